"""What the link nodes share: the nodes' topics, the stream, the services and the diagnostic."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from lq_game_planner.game.files import load_game
from lq_game_planner.geometry.geodesy import PROJECTIONS
from lq_game_planner.nodes.clock import seconds_now
from lq_game_planner.nodes.links.actions import NO_NODE, Action, Progress
from lq_game_planner.nodes.links.field import FieldFrame
from lq_game_planner.nodes.links.relay import Activity, AutopilotStatus, Relay, Target
from lq_game_planner.nodes.messages import LATCHED, diagnostic_name, stamp_of
from lq_game_planner.nodes.parameters import declare_settings, read_settings
from lq_game_planner.settings.links import LinkSettings, field_origin_of
from lq_game_planner.vehicle.frames import Reading, vector_of, world_to_body

_PERIOD = 0.05  # s, of the stream
_REPORT_PERIOD = 0.5
_FINAL_STOPS = 5  # A best-effort link may lose some.
# s by which word of a touchdown leads the loss of control, which would else read as a fault.
_TOUCHDOWN_LEAD = 0.2

OwnSettings = TypeVar("OwnSettings", bound=LinkSettings)


@dataclass
class _Call:
    progress: Progress
    answer: Future  # the cause of its failure, or an empty text


class LinkNode(Node, Generic[OwnSettings]):
    """A subclass tells the ``_note`` methods what it hears, and has ``_send`` and ``_request``."""

    def __init__(self, name: str, kind: type[OwnSettings]) -> None:
        super().__init__(name)
        declare_settings(self, kind)
        settings = read_settings(self, kind)
        if settings.game:
            of_game = load_game(settings.game).require_homing().field_origin
            settings = replace(
                settings, field_origin=field_origin_of(settings.field_origin, of_game)
            )
        self._settings = settings
        player = settings.player
        autopilot, origin = getattr(settings, "autopilot", "px4"), f"{player}_origin"
        frame = FieldFrame(settings.field_origin, getattr(settings, origin), PROJECTIONS[autopilot])
        self._relay = Relay(frame, needs_stream=autopilot == "px4")
        self._has_reference = False
        self._is_airborne: bool | None = None
        self._call: _Call | None = None
        self._reported: str | None = None
        self._reported_at = 0.0
        self._odometry = Odometry(child_frame_id="base_link")
        self._odometry.header.frame_id = settings.world_frame_id
        self._odometry_out = self.create_publisher(Odometry, f"{player}/odom", 10)
        self._in_control = self.create_publisher(Bool, f"{player}/in_control", LATCHED)
        self._airborne = self.create_publisher(Bool, f"{player}/airborne", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(
            MultiDOFJointTrajectory, f"{player}/setpoint", self._on_setpoint, 1
        )
        command = TwistStamped if settings.enable_stamped_cmd_vel else Twist
        self.create_subscription(command, f"{player}/cmd_vel", self._on_command, 1, raw=True)
        waiting = ReentrantCallbackGroup()  # The other callbacks run while an answer waits.
        for action in Action:
            serve = partial(self._on_call, action)
            self.create_service(Trigger, f"{player}/{action.value}", serve, callback_group=waiting)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_PERIOD, self._on_timer, clock=self._steady)

    def close(self, _: str) -> None:
        self._in_control.publish(Bool(data=False))
        for _stop in range(_FINAL_STOPS):
            if target := self._relay.rest(time.monotonic()):
                self._send(target)
                time.sleep(0.02)

    def _send(self, target: Target) -> None:
        """Give the autopilot a setpoint, and whatever heartbeat goes with it."""
        raise NotImplementedError

    def _request(self, action: Action) -> None:
        """Ask the autopilot, without waiting. This is repeated until its status shows it."""
        raise NotImplementedError

    def _note_refusal(self, refusal: str) -> None:
        """What the autopilot answered, for the caller if the action never begins."""
        if self._call:
            self._call.progress.refusal = refusal

    def _note_status(self, status: AutopilotStatus, heard_at: float) -> None:
        now = time.monotonic()
        self._relay.note_status(status, now, now - heard_at)
        if status.is_airborne is not None and status.is_airborne != self._is_airborne:
            self._is_airborne = status.is_airborne
            self._airborne.publish(Bool(data=status.is_airborne))
        self._report(now)

    def _note_reference(self, latitude: float, longitude: float, height: float) -> None:
        """Where the autopilot's local origin is. The height has field_origin's datum."""
        self._has_reference = True
        jump = self._relay.frame.set_reference((latitude, longitude, height))
        self._relay.note_frame_jump(jump, time.monotonic())

    def _note_odometry(self, reading: Reading) -> None:
        """All in the local frame, east-north-up. The twist goes out in the body's."""
        if not reading.is_finite:
            return
        self._relay.odometry = reading
        if self._relay.frame.fault:
            return
        message = self._odometry
        place, turn = message.pose.pose.position, message.pose.pose.orientation
        linear = message.twist.twist.linear
        message.header.stamp = stamp_of(reading.stamp)
        place.x, place.y, place.z = self._relay.frame.to_field(reading.position)
        turn.x, turn.y, turn.z, turn.w = reading.orientation
        linear.x, linear.y, linear.z = world_to_body(reading.orientation, reading.velocity)
        self._odometry_out.publish(message)

    def _on_command(self, _: Any) -> None:
        self._relay.note_command(time.monotonic())

    def _on_setpoint(self, message: MultiDOFJointTrajectory) -> None:
        point = message.points[0] if message.points else None
        if point and point.transforms and point.velocities and point.accelerations:
            parts = point.transforms[0].translation, point.velocities[0].linear
            setpoint = Target(*map(vector_of, (*parts, point.accelerations[0].linear)))
            now = time.monotonic()
            self._relay.note_setpoint(setpoint, now)
            self._stream(now)

    def _on_timer(self) -> None:
        now = time.monotonic()
        self._relay.frame.recover(_PERIOD)
        self._stream(now)
        self._report(now)
        if call := self._call:
            progress, status = call.progress, self._relay.status(now)
            if self._relay.mismatch:
                self._answer(self._relay.mismatch)
            elif (outcome := progress.outcome(status, self._relay.is_alive(now), now)) is not None:
                self._answer(outcome)
            elif status and progress.is_request_due(now):
                self._step_towards(progress.action, status, now)

    def _step_towards(self, action: Action, status: AutopilotStatus, now: float) -> None:
        """PX4 cannot arm in Land mode. Without a global position it cannot Hold either, which is
        the mode that it boots into, and in which its take-off ends. Offboard mode serves then."""
        relay, settings = self._relay, self._settings
        is_local = relay.odometry and not (self._has_reference or settings.field_origin)
        is_barred = is_local or (action is Action.ARM and status.activity is Activity.LANDING)
        if not (relay.needs_stream and is_barred and action in (Action.ARM, Action.TAKE_OFF)):
            self._request(action)
        elif not relay.is_alive(now):
            self._note_refusal(f"PX4 can do this only in offboard mode for now, but {NO_NODE}")
        elif not relay.is_obeying:
            self._request(Action.OFFBOARD)
        elif action is Action.ARM:
            self._request(action)
        else:
            relay.climb(settings.takeoff_height)

    def _stream(self, now: float) -> None:
        is_asked = self._call is not None and self._call.progress.action is Action.OFFBOARD
        if target := self._relay.target(now, is_asked):
            self._send(target)

    def _answer(self, outcome: str) -> None:
        call, self._call = self._call, None
        if call:
            call.answer.set_result(outcome)

    async def _on_call(self, action: Action, _: Any, response: Any) -> Any:
        self._answer(f"overruled by {action.value}")
        self._call = call = _Call(
            Progress(action, time.monotonic()), Future(executor=self.executor)
        )
        failure = await call.answer
        response.success, response.message = not failure, failure or "done"
        return response

    def _explain(self, fault: str) -> str:
        """A subclass may add what it knows of the cause."""
        return fault

    def _report(self, now: float) -> None:
        fault = self._relay.fault(now)
        is_repeat = fault == self._reported and now < self._reported_at + _REPORT_PERIOD
        if is_repeat or now < self._relay.touched_down_at + _TOUCHDOWN_LEAD:
            return
        self._in_control.publish(Bool(data=not fault))
        player = self._settings.player
        message = f"not in control: {self._explain(fault)}" if fault else "in control"
        if fault != self._reported:
            self.get_logger().info(f"the {player} is {message}")
        self._reported, self._reported_at = fault, now
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if fault else DiagnosticStatus.OK,
            name=f"{diagnostic_name(self)}: {player} link",
            message=message,
            hardware_id=player,
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = stamp_of(seconds_now(self))
        self._diagnostics.publish(report)
