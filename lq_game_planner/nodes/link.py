"""The link to a vehicle: odometry in, in whichever form it comes, and commands out."""

import os
import struct
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Transform, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Bool
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from lq_game_planner.flight.obstacle_map import GridMessage
from lq_game_planner.nodes.messages import LATCHED, stamp_of
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.synchronizer import PoseTwistSynchronizer
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import PLAYERS, Reading, seconds_of, vector_of
from lq_game_planner.vehicle.tracking import Setpoint
from lq_game_planner.vehicle.vehicle import Command

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_PLAIN_CDR = b"\x00\x01"  # little-endian
_STAMP, _LENGTH, _MOTION = map(struct.Struct, ("<iII", "<I", "<7d288x3d"))
_DEPTH = 30  # The checks need every sample of a burst, and the command needs only the last.


def subscribe_to_odometry(
    node: Node, player: str, settings: VehicleSettings, deliver: Callable[[list[Reading]], None]
) -> Callable[[], list[Reading]]:
    """Returns a function that takes the samples that wait, ahead of the executor."""
    takers: list[Callable[[], list[Reading]]] = []
    reliability = ReliabilityPolicy[settings.odometry_reliability.upper()]
    qos = QoSProfile(depth=_DEPTH, reliability=reliability)

    def subscribe(kind: Any, topic: str, read: Callable[[Any], list[Reading]]) -> None:
        is_raw = kind is Odometry

        def take() -> list[Reading]:
            readings: list[Reading] = []
            with subscription.handle:
                while len(readings) <= _DEPTH and (
                    taken := subscription.handle.take_message(kind, is_raw)
                ):
                    readings += read(taken[0])
            return readings

        subscription = node.create_subscription(
            kind, f"{player}/{topic}", lambda first: deliver(read(first)), qos, raw=is_raw
        )
        takers.append(take)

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
    elif source == "pose":
        subscribe(PoseStamped, "odom", lambda message: [Reading.of(message)])
    else:
        subscribe(Odometry, "odom", lambda data: [reading_in(data)])
    return lambda: [reading for take in takers for reading in take()]


def reading_in(data: bytes) -> Reading:
    """From a serialised nav_msgs/Odometry. rclpy takes longer to build the message than all the
    checks of a sample take, and most of that goes on covariances that are never read.
    """
    if data[:2] == _PLAIN_CDR:
        with suppress(struct.error):
            seconds, nanoseconds, length = _STAMP.unpack_from(data, 4)
            at = 16 + length + -length % 4
            at += 4 + _LENGTH.unpack_from(data, at)[0]
            x, y, z, a, b, c, d, u, v, w = _MOTION.unpack_from(data, at + (4 - at) % 8)
            return Reading(seconds + 1e-9 * nanoseconds, (x, y, z), (a, b, c, d), (u, v, w))
    return Reading.of(deserialize_message(data, Odometry))


def subscribe_to_word(node: Node, topic: str, deliver: Callable[[bool], None]) -> None:
    """No one QoS both matches every publisher and gets a latched word, so this takes two."""
    for qos in (
        QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
        QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    ):
        node.create_subscription(
            Bool,
            topic,
            lambda message: deliver(message.data),
            qos,
            # By default, rclpy would warn that a volatile publisher is not heard.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )


def subscribe_to_obstacle_map(
    node: Node, deliver: Callable[[Callable[[], GridMessage]], None]
) -> None:
    """The bytes are decoded later, and in another thread, since there may be a million cells."""

    def read(data: bytes) -> GridMessage:
        grid = deserialize_message(data, OccupancyGrid)
        info, place, q = grid.info, grid.info.origin.position, grid.info.origin.orientation
        size = info.height, info.width, info.resolution
        turn = q.x, q.y, q.z, q.w
        return GridMessage(grid.header.frame_id, *size, (place.x, place.y), turn, grid.data)

    node.create_subscription(
        OccupancyGrid, "obstacle_map", lambda data: deliver(partial(read, data)), LATCHED, raw=True
    )


def type_mismatch(node: Node, player: str, settings: VehicleSettings) -> Fault | None:
    """DDS delivers nothing between two types on one topic, and says nothing either."""
    is_stamped = settings.enable_stamped_cmd_vel
    command = f"geometry_msgs/msg/Twist{'Stamped' * is_stamped}"
    advice = f"set enable_stamped_cmd_vel to {str(not is_stamped).lower()}"
    checks = [(f"{player}/cmd_vel", command, node.get_subscriptions_info_by_topic, advice)]
    for name in PLAYERS:
        is_pose = getattr(settings, f"{name}_odometry_type") != "odometry"
        kind = "geometry_msgs/msg/PoseStamped" if is_pose else "nav_msgs/msg/Odometry"
        advice = f"check {name}_odometry_type"
        checks.append((f"{name}/odom", kind, node.get_publishers_info_by_topic, advice))
    for name, ours, peers_on, advice in checks:
        kinds, topic = dict[str, set[str]](), node.resolve_topic_name(name)
        for peer in peers_on(topic):
            kinds.setdefault(peer.node_namespace + peer.node_name, set()).add(peer.topic_type)
        odd = [min(theirs) for theirs in kinds.values() if ours not in theirs]
        # A recorder takes any command, but one source of the right odometry is enough.
        if odd and (ours == command or len(odd) == len(kinds)):
            message = f"{topic} is {ours} here, but {odd[0]} at its other end; {advice}"
            return Fault(Cause.MESSAGE_TYPE, message)
    return None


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
        self._setpoints = advertise(MultiDOFJointTrajectory, f"{player}/setpoint", 10)
        point = MultiDOFJointTrajectoryPoint(
            transforms=[Transform()], velocities=[Twist()], accelerations=[Twist()]
        )
        self._trajectory = MultiDOFJointTrajectory(
            joint_names=[settings.body_frame_id], points=[point]
        )
        self._trajectory.header.frame_id = settings.world_frame_id

    def publish(self, command: Command, now: float) -> None:
        message, linear = self._message, self._message.twist.linear
        linear.x, linear.y, linear.z = command.velocity
        if self._is_stamped:
            message.header.stamp = stamp_of(now)
        self._publisher.publish(message if self._is_stamped else message.twist)
        if command.setpoint and self._setpoints.get_subscription_count():
            self._publish_setpoint(command.setpoint, now)
        # A receiver on this computer may have been woken on our core.
        os.sched_yield()

    def _publish_setpoint(self, setpoint: Setpoint, now: float) -> None:
        (point,) = self._trajectory.points
        place, turn = point.transforms[0].translation, point.transforms[0].rotation
        velocity, acceleration = point.velocities[0].linear, point.accelerations[0].linear
        place.x, place.y, place.z = setpoint.position
        turn.x, turn.y, turn.z, turn.w = setpoint.heading
        velocity.x, velocity.y, velocity.z = setpoint.velocity
        acceleration.x, acceleration.y, acceleration.z = setpoint.acceleration
        self._trajectory.header.stamp = stamp_of(now)
        self._setpoints.publish(self._trajectory)
