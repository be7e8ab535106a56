"""The link to PX4's own ROS 2 topics, which the uXRCE-DDS agent bridges."""

import importlib
import math
import sys
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile, ReliabilityPolicy

from lq_game_planner.nodes.links import px4
from lq_game_planner.nodes.links.actions import Action
from lq_game_planner.nodes.links.node import LinkNode
from lq_game_planner.nodes.links.relay import Activity, AutopilotStatus, Target
from lq_game_planner.nodes.messages import seconds_now
from lq_game_planner.nodes.process import run
from lq_game_planner.settings.links import Px4LinkSettings
from lq_game_planner.support.errors import InputError

_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_VERSIONS = range(10)
_ODOMETRY_PERIOD = 0.028  # s. PX4 sends 100 a second; a third of that saves the nodes much work.
_REFERENCE_PERIOD = 0.5  # s; the origin moves only with a reset


def _px4_messages() -> Any:
    try:
        return importlib.import_module("px4_msgs.msg")
    except ModuleNotFoundError:
        raise InputError(
            "px4_link_node needs px4_msgs: clone https://github.com/PX4/px4_msgs into your"
            " workspace, on the branch of your PX4 release, then build it and source it"
        ) from None


class _Throttled(ReentrantCallbackGroup):
    """Until it is due, its messages do not even wake the executor."""

    due = -math.inf

    def can_execute(self, _: Any) -> bool:
        return time.monotonic() >= self.due


class Px4LinkNode(LinkNode[Px4LinkSettings]):
    def __init__(self) -> None:
        self._types = types = _px4_messages()
        super().__init__("px4_link", Px4LinkSettings)
        self._prefix = getattr(self._settings, f"{self._settings.player}_px4_namespace")
        self._samples = px4.SampleClock()
        self._is_streaming = False
        self._px4_status: Any = None
        self._reset_counter: int | None = None
        self._origin_group = _Throttled()
        self._heartbeats = self._advertise(types.OffboardControlMode, "offboard_control_mode")
        self._setpoints = self._advertise(types.TrajectorySetpoint, "trajectory_setpoint")
        self._commands = self._advertise(types.VehicleCommand, "vehicle_command")
        self._missing: dict[str, tuple[Any, Callable[[Any], None]]] = {
            "vehicle_status": (types.VehicleStatus, self._on_status),
            "vehicle_odometry": (types.VehicleOdometry, self._on_odometry),
        }
        if self._settings.field_origin:
            self._missing["vehicle_local_position"] = types.VehicleLocalPosition, self._on_origin
        self._discovery = self.create_timer(0.2, self._discover, clock=self._steady)

    def _advertise(self, kind: Any, name: str) -> Any:
        topic = px4.topic_name(self._prefix, f"in/{name}", getattr(kind, "MESSAGE_VERSION", 0))
        try:
            return self.create_publisher(kind, topic, _QOS)
        except InvalidTopicNameException:
            parameter = f"{self._settings.player}_px4_namespace"
            raise InputError(f"{parameter}: {self._prefix!r} is no ROS namespace") from None

    def _discover(self) -> None:
        for name, (kind, callback) in list(self._missing.items()):
            own = getattr(kind, "MESSAGE_VERSION", 0)
            topics = [px4.topic_name(self._prefix, f"out/{name}", v) for v in (own, *_VERSIONS)]
            if topic := next(filter(self.count_publishers, topics), None):
                if topic != topics[0]:
                    self.get_logger().warning(
                        f"PX4 publishes {topic}, but px4_msgs is for {topics[0]};"
                        " build the branch of px4_msgs that matches the firmware"
                    )
                group = self._origin_group if name == "vehicle_local_position" else None
                self.create_subscription(kind, topic, callback, _QOS, callback_group=group)
                del self._missing[name]
        if not self._missing:
            self._discovery.cancel()

    def _explain(self, fault: str) -> str:
        if self._relay.status(time.monotonic()) is None:
            topic = px4.topic_name(self._prefix, "out/vehicle_status", 0)
            return f"{fault} on {topic}; check the agent, the namespace and px4_msgs's version"
        return fault

    def _on_status(self, status: Any) -> None:
        self._px4_status = status
        self._note_status(px4.status_of(status))

    def _on_origin(self, local: Any) -> None:
        self._origin_group.due = time.monotonic() + _REFERENCE_PERIOD
        if local.xy_global and local.z_global:
            self._note_reference(local.ref_lat, local.ref_lon, float(local.ref_alt))

    def _on_odometry(self, odometry: Any) -> None:
        stamp = self._samples.stamp(odometry.timestamp_sample, seconds_now(self))
        last, is_reset = self._relay.odometry, odometry.reset_counter != self._reset_counter
        if last and not is_reset and abs(stamp - last.stamp) < _ODOMETRY_PERIOD:
            return
        if reading := px4.reading_of(odometry, stamp):
            if last and is_reset:
                self._relay.note_reset(*px4.jumps_between(last, reading), time.monotonic())
                self._origin_group.due = -math.inf
            self._reset_counter = odometry.reset_counter
            self._note_odometry(reading)

    def close(self, cause: str) -> None:
        self._come_to_rest()
        super().close(cause)

    def _stream(self, now: float) -> None:
        if not self._relay.is_alive(now):
            self._come_to_rest()
        super()._stream(now)

    def _come_to_rest(self) -> None:
        """PX4 flies the last setpoint, with its velocity, until its failsafe acts."""
        status = self._relay.status(time.monotonic())
        if self._is_streaming and status and status.activity is Activity.OBEYING:
            fields = px4.setpoint_fields(self._relay.hold)
            self._setpoints.publish(self._types.TrajectorySetpoint(**fields))
        self._is_streaming = False

    def _send(self, target: Target, status: AutopilotStatus) -> None:
        has_position = target.position is not None
        self._heartbeats.publish(
            self._types.OffboardControlMode(position=has_position, velocity=True, acceleration=True)
        )
        # PX4's other modes write to this same topic, and ours would be flown between theirs.
        self._is_streaming = status.activity is Activity.OBEYING
        if self._is_streaming:
            self._setpoints.publish(self._types.TrajectorySetpoint(**px4.setpoint_fields(target)))

    def _request(self, action: Action) -> None:
        status = self._px4_status
        if action is Action.ARM and not status.pre_flight_checks_pass:
            self._note_refusal("PX4's preflight checks fail; its console says which")
        fields = px4.command_fields(action, status.system_id, status.component_id)
        self._commands.publish(self._types.VehicleCommand(**fields))


def main() -> int:
    return run(Px4LinkNode)


if __name__ == "__main__":
    sys.exit(main())
