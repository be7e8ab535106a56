"""The link to PX4 or ArduCopter through MAVROS."""

import math
import sys
import time
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from lq_game_planner.nodes.clock import seconds_now
from lq_game_planner.nodes.links import mavros
from lq_game_planner.nodes.links.actions import Action, refusal_of
from lq_game_planner.nodes.links.node import LinkNode
from lq_game_planner.nodes.links.relay import Target
from lq_game_planner.nodes.links.telemetry import Telemetry
from lq_game_planner.nodes.messages import LATCHED, stamp_of
from lq_game_planner.nodes.process import run
from lq_game_planner.settings.links import MavrosLinkSettings
from lq_game_planner.support.errors import InputError

_UPKEEP_PERIOD = 0.5
_ANSWER_TIME = 10.0  # s; MAVROS gives up on a command after 5


class MavrosLinkNode(LinkNode[MavrosLinkSettings]):
    def __init__(self) -> None:
        try:
            from geographic_msgs.msg import GeoPointStamped
            from mavros_msgs.msg import ExtendedState, PositionTarget, State
            from mavros_msgs.srv import CommandBool, CommandLong, CommandTOL, SetMode
        except ImportError as error:
            raise InputError(
                f"mavros_link_node cannot import {error.name}; install MAVROS, with"
                " `sudo apt install ros-$ROS_DISTRO-mavros`, and source ROS again"
            ) from None
        super().__init__("mavros_link", MavrosLinkSettings)
        settings = self._settings
        self._mavros = prefix = getattr(settings, f"{settings.player}_mavros_namespace").rstrip("/")
        self._state: Any = None
        self._state_at, self._landed_state, self._is_lifting = -math.inf, mavros.UNKNOWN, False
        self._telemetry = Telemetry(settings.odometry_rate)
        self._asked_at: dict[str, float] = {}
        self._target = PositionTarget(coordinate_frame=mavros.FRAME_LOCAL_NED)
        self._targets = self.create_publisher(
            PositionTarget, f"{prefix}/setpoint_raw/local", qos_profile_sensor_data
        )
        self._cmd_vel = self.resolve_topic_name(f"{prefix}/setpoint_velocity/cmd_vel")
        # The state is latched, but an old one must not pass for news.
        for kind, topic, callback, qos in (
            (State, "state", self._on_state, qos_profile_sensor_data),
            (ExtendedState, "extended_state", self._on_landed_state, qos_profile_sensor_data),
            (Odometry, "local_position/odom", self._on_odometry, qos_profile_sensor_data),
            (GeoPointStamped, "global_position/gp_origin", self._on_origin, LATCHED),
        ):
            self.create_subscription(kind, f"{prefix}/{topic}", callback, qos)
        self._services_of_mavros = {
            name: (self.create_client(kind, f"{prefix}/{name}"), kind.Request)
            for name, kind in (
                ("set_mode", SetMode),
                ("cmd/arming", CommandBool),
                ("cmd/takeoff", CommandTOL),
                ("cmd/command", CommandLong),
            )
        }
        self.create_timer(_UPKEEP_PERIOD, self._review_telemetry, clock=self._steady)

    def _on_state(self, state: Any) -> None:
        self._state, self._state_at = state if state.connected else None, time.monotonic()
        if not state.connected:
            self._landed_state, self._has_reference = mavros.UNKNOWN, False
            self._telemetry.reset()
        self._update_status()

    def _on_landed_state(self, message: Any) -> None:
        self._telemetry.note_landed_state()
        if message.landed_state != self._landed_state:
            self._landed_state, self._is_lifting = message.landed_state, False
            self._update_status()

    def _update_status(self) -> None:
        if self._state is None:
            self._relay.forget_status()
            return
        # ArduCopter still reads as landed while its motors spool up.
        self._is_lifting &= self._state.armed and self._state.mode == "GUIDED"
        landed_state = mavros.TAKING_OFF if self._is_lifting else self._landed_state
        self._note_status(mavros.status_of(self._state, landed_state), self._state_at)

    def _on_odometry(self, message: Odometry) -> None:
        self._telemetry.note_odometry()
        if (reading := mavros.reading_of(message)).has_rotation:
            self._note_odometry(reading)

    def _on_origin(self, message: Any) -> None:
        place = message.position
        if fault := mavros.height_fault(place.altitude, self._settings.field_origin):
            self._relay.frame.fault = fault
        else:
            self._note_reference(place.latitude, place.longitude, place.altitude)

    def _send(self, target: Target) -> None:
        if self.count_publishers(self._cmd_vel):
            warning = f"{self._cmd_vel} has a publisher, so the link sends no setpoints"
            self.get_logger().warning(warning, throttle_duration_sec=30.0)
            return
        message = self._target
        message.header.stamp = stamp_of(seconds_now(self))
        message.type_mask = mavros.type_mask(target)
        vectors = message.position, message.velocity, message.acceleration_or_force
        for vector, values in zip(vectors, target, strict=True):
            vector.x, vector.y, vector.z = values or (0.0, 0.0, 0.0)
        self._targets.publish(message)

    def _request(self, action: Action) -> None:
        settings = self._settings
        if self._state:
            self._ask(
                mavros.request_for(action, settings.autopilot, self._state, settings.takeoff_height)
            )

    def _review_telemetry(self) -> None:
        if self._state:
            # Without field_origin, PX4's origin still tells whether it has a global position.
            is_unknown = self._relay.needs_stream and not (self._has_reference or self._state.armed)
            self._telemetry.review(time.monotonic(), bool(self._relay.frame.fault) or is_unknown)
            self._ask_for_telemetry()

    def _ask_for_telemetry(self) -> None:
        if request := self._telemetry.next_request:
            self._ask(request)

    def _ask(self, request: mavros.Request) -> None:
        """One at a time, since MAVROS throws if a command is sent again before its answer."""
        (client, kind), now = self._services_of_mavros[request.service], time.monotonic()
        is_waiting = now - self._asked_at.get(request.service, -math.inf) < _ANSWER_TIME
        if is_waiting or not client.service_is_ready():
            return
        self._asked_at[request.service] = now
        answer = client.call_async(kind(**request.fields))
        answer.add_done_callback(partial(self._on_answer, request))

    def _on_answer(self, request: mavros.Request, future: Any) -> None:
        self._asked_at.pop(request.service, None)
        answer = future.result()
        if request.service == "set_mode":
            if not answer.mode_sent:
                self._note_refusal(
                    f"MAVROS knows no mode {request.fields['custom_mode']} on this vehicle;"
                    f" check autopilot, which is {self._settings.autopilot}"
                )
        elif request.service == "cmd/command":
            self._telemetry.note_answer(request, answer.success)
            if answer.success:
                self._ask_for_telemetry()
        elif not answer.success:
            result = refusal_of(answer.result) or "no answer"
            self._note_refusal(
                f"the autopilot refused {request.service} ({result}); MAVROS's log says why"
            )
        elif request.service == "cmd/takeoff":
            self._is_lifting = self._landed_state == mavros.ON_GROUND
            self._update_status()

    def _explain(self, fault: str) -> str:
        if self._relay.status(time.monotonic()) is None:
            return f"{fault}, by {self.resolve_topic_name(f'{self._mavros}/state')}"
        return fault


def main() -> int:
    return run(MavrosLinkNode)


if __name__ == "__main__":
    sys.exit(main())
