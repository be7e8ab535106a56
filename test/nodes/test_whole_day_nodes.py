"""The ground and the topics' types, on real topics."""

import pytest
from geometry_msgs.msg import Twist
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support.ground_to_ground import fly, is_good
from support.rig import Body

from lq_game_planner.nodes.messages import LATCHED


@pytest.mark.slow
def test_two_games_go_from_the_ground_to_the_ground_in_wind(rig):
    messages = [message for message, _ in fly(rig, "intercept", 2)]
    assert all(map(is_good, messages)), messages


def test_a_vehicle_that_listens_for_another_type_is_named_before_the_start(rig):
    for player, x in (("drone", -1), ("adversary", 1)):
        rig.add(player, Body([x, 0, 1]))
    rig.node.create_subscription(Twist, "drone/cmd_vel", print, 1)
    rig.spawn("planner", game="hexner", enable_stamped_cmd_vel=True)
    rig.run_until(lambda: rig.says("at its other end"))
    answer = rig.call(Trigger, "planner/start")
    assert not answer.success
    assert "geometry_msgs/msg/TwistStamped here, but geometry_msgs/msg/Twist at" in answer.message


def test_a_drone_that_stands_at_its_start_by_its_autopilots_word_first_climbs(rig):
    rig.add("drone", drone := Body([-1, 0, 1.5]))
    rig.add("adversary", Body([1, 0, 1.5]))
    word = rig.node.create_publisher(Bool, "drone/airborne", LATCHED)
    word.publish(Bool(data=False))
    rig.spawn("planner", game="hexner", approach=True)
    rig.run_until(lambda: rig.says("ready") and word.get_subscription_count() == 2)
    assert rig.call(Trigger, "planner/start").success
    rig.run_until(lambda: drone.position[2] > 2.2)
    assert drone.position[:2] == pytest.approx([-1, 0], abs=1e-6)
    word.publish(Bool(data=True))
    rig.run_until(lambda: any(event["event"] == "step" for event in rig.events))
    assert drone.position[2] == pytest.approx(1.5, abs=0.15)
