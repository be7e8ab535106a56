"""The link to a vehicle: odometry in, in whichever form it comes, and commands out."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from lq_game_planner.nodes.messages import stamp_of
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.synchronizer import PoseTwistSynchronizer
from lq_game_planner.vehicle.frames import Reading, seconds_of, vector_of
from lq_game_planner.vehicle.vehicle import Command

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

    source, synchronizer = getattr(settings, f"{player}_odometry_type"), PoseTwistSynchronizer()
    if source == "pose_and_twist":
        subscribe(PoseStamped, "odom", lambda message: synchronizer.add_pose(Reading.of(message)))
        subscribe(
            TwistStamped,
            "twist",
            lambda message: synchronizer.add_twist(
                seconds_of(message), vector_of(message.twist.linear)
            ),
        )
    else:
        kind = PoseStamped if source == "pose" else Odometry
        subscribe(kind, "odom", lambda message: [Reading.of(message)])


class CommandPublisher:
    """``advertise`` makes a publisher from a message type, a topic and a depth."""

    def __init__(
        self, advertise: Callable[[Any, str, int], Any], player: str, settings: VehicleSettings
    ) -> None:
        self._is_stamped = settings.enable_stamped_cmd_vel
        kind = TwistStamped if self._is_stamped else Twist
        self._publisher = advertise(kind, f"{player}/cmd_vel", 10)
        self._message = TwistStamped()
        self._message.header.frame_id = getattr(settings, f"{settings.command_frame}_frame_id")

    def publish(self, command: Command, now: float) -> None:
        message, linear = self._message, self._message.twist.linear
        linear.x, linear.y, linear.z = command.velocity
        if self._is_stamped:
            message.header.stamp = stamp_of(now)
        self._publisher.publish(message if self._is_stamped else message.twist)
