"""Whole games on other people's vehicles."""

import numpy as np
import pytest
from rcl_interfaces.msg import ParameterEvent
from std_msgs.msg import Float64MultiArray
from support.rig import Body
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from lq_game_planner.nodes.messages import LATCHED

NORTH_END = (-0.130719, 0.622642)


def fly_hexner(rig, drone=(), adversary=(), **parameters):
    rig.add("drone", Body([-1, 0, 1], **dict(drone)))
    rig.add("adversary", Body([1, 0, 1], **dict(adversary)))
    rig.spawn("planner", game="hexner", true_type="north", **parameters)
    rig.start()
    return rig.finish()


@pytest.mark.parametrize("period", [0.1, 0.01])
def test_a_yawed_drone_with_its_own_origin_flies_the_same_path_in_the_world(rig, period):
    rig.period = period
    drone, adversary = {"yaw": 90, "origin": (-1, 0, 0)}, {"yaw": -30, "origin": (5, 2, 0)}
    setpoints = rig.listen(MultiDOFJointTrajectory, "drone/setpoint")
    end = fly_hexner(rig, drone, adversary, drone_origin=[-1, 0, 0], adversary_origin=[5, 2, 0])
    assert end["state"][:2] == pytest.approx(NORTH_END, abs=0.02)
    assert end["state"][4:6] == pytest.approx([1, 0])
    assert rig.bodies["drone"].position == pytest.approx((*NORTH_END, 1), abs=0.02)
    (point,) = setpoints[0].points
    place, turn = point.transforms[0].translation, point.transforms[0].rotation
    assert (place.x, place.y, place.z) == pytest.approx((0, 0, 1), abs=1e-6)
    assert (turn.z, turn.w) == pytest.approx((0.5**0.5, 0.5**0.5))
    assert point.accelerations[0].linear.x > 0.1


def test_the_planner_holds_still_reports_and_plays_again_with_a_new_type(rig):
    announced = rig.listen(ParameterEvent, "/parameter_events")
    markers = [rig.listen(MarkerArray, topic, qos=LATCHED) for topic in ("plan", "zones")]
    end = fly_hexner(rig, seed=424242, max_speed=200)
    rig.run_until(
        lambda: rig.is_stopped() and rig.says(f"finished: type north, cost {end['cost']:.6g}")
    )
    assert rig.beliefs == [[0.5, 0.5]] * 5 + [[0, 1]] * 5
    assert {"drone paths", "adversary paths"} <= {marker.ns for marker in markers[0][-1].markers}
    assert {"south", "north"} <= {marker.text for marker in markers[1][-1].markers}
    assert "north" not in rig.log().split("finished")[0]

    assert rig.set_parameter("true_type", "south").successful
    assert rig.set_parameter("prior", [0.9, 0.1]).successful
    rig.start()
    assert "during a game" in rig.set_parameter("prior", [0.5, 0.5]).reason
    assert rig.finish()["true_type"] == "south"
    assert rig.beliefs[0] == pytest.approx([0.9, 0.1])
    names = {p.name for e in announced for p in (*e.new_parameters, *e.changed_parameters)}
    assert "prior" in names
    assert not names & {"true_type", "seed"}


def test_the_adversary_answers_a_bare_belief(rig):
    rig.add("drone", Body([-1, 0, 1]))
    rig.add("adversary", adversary := Body([1, 0, 1]))
    rig.node.destroy_subscription(
        next(s for s in rig.node.subscriptions if "steps" in s.topic_name)
    )
    belief = rig.node.create_publisher(Float64MultiArray, "belief", 10)
    rig.spawn("adversary", game="hexner")
    rig.run_until(lambda: rig.says("ready", "adversary") and belief.get_subscription_count() > 1)
    rig.wait(lambda: False, 0.3, must=False, meanwhile=rig.tick)
    rig.period = 0.1
    for _ in range(10):
        belief.publish(Float64MultiArray(data=[0.0, 1.0]))
        last = adversary.commands[-1]
        rig.wait(lambda last=last: adversary.commands[-1] != last)
        rig.tick()
    # Alone with its zone known, a player closes w W / (1 + w W) of its miss, for its Gramian W.
    gramian = 0.1**3 * ((np.arange(10) + 0.5) ** 2).sum() / np.array([0.05, 0.1])
    expected = [1, 0] + gramian / (1 + gramian) * [-1, 1]
    assert adversary.position[:2] == pytest.approx(expected, abs=0.02)


def test_the_flight_path_imports_neither_jax_nor_plotting(rig):
    fly_hexner(rig, python=["-X", "importtime"])
    imported = {line.split("|")[-1].strip().split(".")[0] for line in rig.log().splitlines()}
    assert "numba" in imported
    assert not imported & {"jax", "jaxlib", "optax", "matplotlib", "rosbags", "rotorpy"}
