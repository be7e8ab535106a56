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

from lq_game_planner.nodes.clock import seconds_now
from lq_game_planner.nodes.links import px4
from lq_game_planner.nodes.links.actions import Action
from lq_game_planner.nodes.links.node import LinkNode
from lq_game_planner.nodes.links.relay import Target
from lq_game_planner.nodes.process import run
from lq_game_planner.settings.links import Px4LinkSettings
from lq_game_planner.support.errors import InputError

_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_ACKNOWLEDGEMENTS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_ODOMETRY_PERIOD = 0.028  # s. PX4 sends 100 a second; a third of that saves the nodes much work.
_REFERENCE_PERIOD = 0.5  # s; the origin moves only with a reset
_VERSION_CHECK_PERIOD = 1.0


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
        self._px4_status: Any = None
        self._status_at, self._asked = -math.inf, Action.ARM
        self._is_landed: bool | None = None
        self._reset_counter: int | None = None
        self._origin_group = _Throttled()
        self._versions: dict[str, int] = {}
        self._heartbeats = self._advertise(types.OffboardControlMode, "offboard_control_mode")
        self._setpoints = self._advertise(types.TrajectorySetpoint, "trajectory_setpoint")
        self._commands = self._advertise(types.VehicleCommand, "vehicle_command")
        self._listen(types.VehicleStatus, "vehicle_status", self._on_status)
        self._listen(types.VehicleOdometry, "vehicle_odometry", self._on_odometry)
        self._listen(types.VehicleLandDetected, "vehicle_land_detected", self._on_land_detected)
        self._listen(types.VehicleCommandAck, "vehicle_command_ack", self._on_acknowledgement)
        self._listen(types.VehicleLocalPosition, "vehicle_local_position", self._on_origin)
        self.create_timer(_VERSION_CHECK_PERIOD, self._check_versions, clock=self._steady)

    def _topic(self, kind: Any, name: str) -> str:
        """Only our own version: another has other fields, and PX4's translation node bridges it."""
        self._versions[name] = getattr(kind, "MESSAGE_VERSION", 0)
        return px4.topic_name(self._prefix, name, self._versions[name])

    def _advertise(self, kind: Any, name: str) -> Any:
        try:
            return self.create_publisher(kind, self._topic(kind, f"in/{name}"), _QOS)
        except InvalidTopicNameException:
            parameter = f"{self._settings.player}_px4_namespace"
            raise InputError(f"{parameter}: {self._prefix!r} is no ROS namespace") from None

    def _listen(self, kind: Any, name: str, callback: Callable[[Any], None]) -> None:
        qos = _ACKNOWLEDGEMENTS if name == "vehicle_command_ack" else _QOS
        group = self._origin_group if name == "vehicle_local_position" else None
        topic = self._topic(kind, f"out/{name}")
        self.create_subscription(kind, topic, callback, qos, callback_group=group)

    def _check_versions(self) -> None:
        count_peers = {"in": self.count_subscribers, "out": self.count_publishers}
        mismatches = (
            px4.mismatch(self._prefix, name, version, count_peers[name.split("/")[0]])
            for name, version in self._versions.items()
        )
        # A vehicle that obeys is understood, and a monitor's stray topic must not stop it.
        is_understood = not self._relay.fault(time.monotonic())
        self._relay.mismatch = "" if is_understood else next(filter(None, mismatches), "")

    def _explain(self, fault: str) -> str:
        if self._relay.status(time.monotonic()) is None and not self._relay.mismatch:
            name = "out/vehicle_status"
            topic = px4.topic_name(self._prefix, name, self._versions[name])
            return f"{fault} on {topic}; check the agent, the namespace and px4_msgs's version"
        return fault

    def _on_status(self, status: Any) -> None:
        self._px4_status, self._status_at = status, time.monotonic()
        self._note_status(px4.status_of(status, self._is_landed), self._status_at)

    def _on_land_detected(self, detected: Any) -> None:
        self._is_landed = detected.landed
        if self._px4_status:
            self._note_status(px4.status_of(self._px4_status, self._is_landed), self._status_at)

    def _on_acknowledgement(self, acknowledgement: Any) -> None:
        status = self._px4_status
        if status and (refusal := px4.refusal_in(acknowledgement, self._asked, status)):
            self._note_refusal(refusal)

    def _on_origin(self, local: Any) -> None:
        self._origin_group.due = time.monotonic() + _REFERENCE_PERIOD
        self._has_reference = local.xy_global and local.z_global
        if self._has_reference:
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

    def _send(self, target: Target) -> None:
        has_position = target.position is not None
        self._heartbeats.publish(
            self._types.OffboardControlMode(position=has_position, velocity=True, acceleration=True)
        )
        # PX4's other modes write to this same topic, and ours would be flown between theirs.
        if self._relay.is_obeying:
            self._setpoints.publish(self._types.TrajectorySetpoint(**px4.setpoint_fields(target)))

    def _request(self, action: Action) -> None:
        status, self._asked = self._px4_status, action
        fields = px4.command_fields(action, status.system_id, status.component_id)
        self._commands.publish(self._types.VehicleCommand(**fields))


def main() -> int:
    return run(Px4LinkNode)


if __name__ == "__main__":
    sys.exit(main())
