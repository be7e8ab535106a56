"""Subscribes to one drone's odometry, in whichever form it comes."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.synchronizer import PoseTwistSynchronizer
from lq_game_planner.vehicle.frames import Reading, seconds_of, vector_of

_DEPTH = 30  # The checks need every sample of a burst, and the command needs only the last.


def subscribe_to_odometry(
    node: Node, player: str, settings: VehicleSettings, deliver: Callable[[list[Reading]], None]
) -> None:
    """``deliver`` gets all the samples that have come, the oldest first."""
    reliability = ReliabilityPolicy[settings.odometry_reliability.upper()]
    qos = QoSProfile(depth=_DEPTH, reliability=reliability)

    def subscribe(kind: Any, topic: str, read: Callable[[Any], list[Reading]]) -> None:
        def take_all(first: Any) -> None:
            readings, handle = read(first), subscription.handle
            with handle:
                while len(readings) <= _DEPTH and (taken := handle.take_message(kind, False)):
                    readings += read(taken[0])
            deliver(readings)

        subscription = node.create_subscription(kind, f"{player}/{topic}", take_all, qos)

    source, pairing = getattr(settings, f"{player}_odometry_type"), PoseTwistSynchronizer()
    if source == "pose_and_twist":
        subscribe(PoseStamped, "odom", lambda message: pairing.add_pose(Reading.of(message)))
        subscribe(
            TwistStamped,
            "twist",
            lambda message: pairing.add_twist(seconds_of(message), vector_of(message.twist.linear)),
        )
    else:
        kind = PoseStamped if source == "pose" else Odometry
        subscribe(kind, "odom", lambda message: [Reading.of(message)])
