"""The recorder node: writes the game's topics to an MCAP bag."""

import sys
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped, PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool, Float64MultiArray, String
from trajectory_msgs.msg import MultiDOFJointTrajectory

from lq_game_planner.flight import record
from lq_game_planner.nodes.messages import EVERY_STEP, LATCHED
from lq_game_planner.nodes.parameters import declare_settings, read_settings
from lq_game_planner.nodes.process import run
from lq_game_planner.settings.parameters import RecorderSettings
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.vehicle.frames import PLAYERS

_TOPICS = {
    "drone/odom": (Odometry, PoseStamped),
    "adversary/odom": (Odometry, PoseStamped),
    "drone/twist": (TwistStamped,),
    "adversary/twist": (TwistStamped,),
    "drone/cmd_vel": (Twist, TwistStamped),
    "adversary/cmd_vel": (Twist, TwistStamped),
    "drone/setpoint": (MultiDOFJointTrajectory,),
    "adversary/setpoint": (MultiDOFJointTrajectory,),
    **{f"{name}/{word}": (Bool,) for name in PLAYERS for word in ("in_control", "airborne")},
    record.CONTROL_TOPIC: (AccelStamped,),
    "belief": (Float64MultiArray,),
    record.READING_TOPIC: (Float64MultiArray,),
    "/diagnostics": (DiagnosticArray,),
    record.GAME_TOPIC: (String,),
    record.STEPS_TOPIC: (String,),
}
_BEST_EFFORT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


class RecorderNode(Node):
    def __init__(self) -> None:
        super().__init__("recorder")
        declare_settings(self, RecorderSettings)
        directory = read_settings(self, RecorderSettings).directory
        if not directory:
            raise InputError("directory: expected the name of a new folder")
        self._bag = import_extra("lq_game_planner.bags.writer", "bags").BagWriter(directory)
        self._missing = dict(_TOPICS)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(0.1, self._discover, clock=steady)
        self.create_timer(1.0, self._bag.sync, clock=steady)

    def close(self, _: str) -> None:
        self._bag.close()

    def _discover(self) -> None:
        """Subscribe once a topic is published, since only then are its type and QoS known."""
        for name, kinds in list(self._missing.items()):
            topic = self.resolve_topic_name(name)
            by_name = {
                f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}": kind for kind in kinds
            }
            offers = [
                o for o in self.get_publishers_info_by_topic(topic) if o.topic_type in by_name
            ]
            if not offers:
                continue
            del self._missing[name]
            is_latched, type_name = name == record.GAME_TOPIC, offers[0].topic_type
            qos = LATCHED if is_latched else EVERY_STEP
            if any(o.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for o in offers):
                qos = _BEST_EFFORT
            write = partial(self._write, self._bag.add_topic(topic, type_name, latched=is_latched))
            self.create_subscription(by_name[type_name], name, write, qos, raw=True)

    def _write(self, channel: int, data: Any) -> None:
        self._bag.write(channel, self.get_clock().now().nanoseconds, data)


def main() -> int:
    return run(RecorderNode)


if __name__ == "__main__":
    sys.exit(main())
