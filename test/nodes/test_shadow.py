"""A recording played into the planner on simulated time."""

from pathlib import Path

import pytest
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from lq_game_planner.bags.contents import read_bag
from lq_game_planner.bags.reader import stored_messages
from lq_game_planner.flight import record

BAG = Path(__file__).parent.parent / "data" / "record_1.mcap"
PLAYED = {"/drone/odom": Odometry, "/adversary/odom": Odometry, "/record/steps": String}


def test_a_shadow_replans_each_recorded_step_and_commands_nothing(rig):
    publishers = {name: rig.node.create_publisher(kind, name, 100) for name, kind in PLAYED.items()}
    events = rig.listen(String, "shadow/record/steps", lambda message: record.decode(message.data))
    rig.spawn("planner", game="hexner", shadow=True)
    rig.wait(lambda: rig.says("no odometry") and rig.node.count_publishers("shadow/record/steps"))
    rig.wait(lambda: all(p.get_subscription_count() for p in (rig.clock, *publishers.values())))
    rig.wait(lambda: "/record/steps" in rig.endpoints("planner", "subscriber"))
    rig.spin(1.0)
    recorded = read_bag(BAG, pytest.fail).events["/record/steps"]
    for _ in range(2):  # The second time, the clock jumps back.
        events.clear()
        for topic, nanoseconds, data in stored_messages(
            BAG, lambda t: t.name in PLAYED, pytest.fail
        ):
            seconds, rest = divmod(nanoseconds, 10**9)
            rig.clock.publish(Clock(clock=Time(sec=seconds, nanosec=rest)))
            rig.let_catch_up()
            publishers[topic.name].publish(data)
            rig.let_catch_up()
        rig.wait(lambda: events and events[-1]["event"] == "end")
        assert len(events) == len(recorded)
        for ours, theirs in zip(events[:-1], recorded, strict=False):
            for key in ("step", "belief", "value", "command"):
                assert ours[key] == pytest.approx(theirs[key], abs=1e-6)
    assert rig.node.count_publishers("drone/cmd_vel") == rig.node.count_publishers("belief") == 0
