"""The planner node: re-solves the game each cycle, and flies the drone."""

import math
import sys
import time
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from lq_game_planner.assessment.collisions import collision_warnings
from lq_game_planner.assessment.envelope import envelope_of
from lq_game_planner.assessment.preflight import logged_warnings
from lq_game_planner.flight import record
from lq_game_planner.flight.drone import DroneController
from lq_game_planner.flight.informed import InformedController
from lq_game_planner.flight.interface import Output
from lq_game_planner.flight.shadow import ShadowController
from lq_game_planner.flight.state_machine import Mode, Phase
from lq_game_planner.flight.user_drone import UserDroneController
from lq_game_planner.game.files import load_game
from lq_game_planner.nodes.clock import seconds_now
from lq_game_planner.nodes.markers import plan_markers, zone_markers
from lq_game_planner.nodes.messages import (
    EVERY_STEP,
    LATCHED,
    belief_message,
    stamp_of,
)
from lq_game_planner.nodes.process import run
from lq_game_planner.nodes.vehicle_node import VehicleNode
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.solving import make_solver

_MARKER_PERIOD = 0.09  # s; no screen needs the tree more often


class PlannerNode(VehicleNode[InformedController, PlannerSettings]):
    settings_type = PlannerSettings
    player = "drone"
    adjustable = ("true_type", "prior", "seed")

    def __init__(self) -> None:
        self._drawn_at = -math.inf
        self._wants_hold = False
        self._told_hold: bool | None = None
        super().__init__("planner")
        self._hold = self.create_client(SetBool, record.HOLD_SERVICE)

    def _make_controller(self) -> InformedController:
        settings, logger = self._settings, self.get_logger()
        game = load_game(settings.game)
        game.require_homing()
        logger.info(f"preparing the {settings.solver} solver; the first start compiles it")
        planner = ShadowController if settings.shadow else DroneController
        kind = UserDroneController if settings.strategy else planner
        controller = kind(
            make_solver(game, settings.solver),
            settings,
            logger.warning,
            self._topics(),
            self._runtime,
        )
        envelope = envelope_of(controller.plan)
        logger.info(f"{game.name}: value {controller.plan.value:.6g}, {envelope}")
        collisions = collision_warnings(controller.plan, game, settings.min_separation)
        for warning in logged_warnings(controller.plan, settings) + collisions:
            logger.warning(warning)
        return controller

    def _connect_first(self) -> None:
        if self._controller.game.noise_covariance.any():
            self.create_subscription(
                AccelStamped, record.CONTROL_TOPIC, self._on_control, EVERY_STEP
            )

    def _connect(self) -> None:
        # A shadow must not be mistaken for the planner in a bag, least of all by an adversary.
        prefix = "shadow/" if self._settings.shadow else ""
        self._belief = self._publisher(Float64MultiArray, f"{prefix}belief", EVERY_STEP)
        self._game_record = self._publisher(String, prefix + record.GAME_TOPIC, LATCHED)
        self._step_record = self._publisher(String, prefix + record.STEPS_TOPIC, EVERY_STEP)
        self._start_time = self._publisher(Time, prefix + record.START_TOPIC, 1)
        self._plan_markers = self._publisher(MarkerArray, f"{prefix}plan", LATCHED)
        self._zone_markers = self._publisher(MarkerArray, f"{prefix}zones", LATCHED)
        game = self._controller.game
        # The command goes out before the record of its step is put together.
        self._controller.publish = self._commands.publish if self._commands else None
        self._belief_message = belief_message(game.prior.tolist())
        self._zone_markers.publish(zone_markers(game, self._settings))
        self._draw_plan([self._settings.altitude] * 2)
        if self._settings.shadow:
            self.create_subscription(String, record.STEPS_TOPIC, self._on_recorded, EVERY_STEP)

    def _has_found_peer(self) -> bool:
        return bool(self._hold.service_is_ready())

    def _adjust(self, settings: PlannerSettings) -> None:
        self._controller.reconfigure(settings)

    def _may_wait(self) -> bool:
        return self._is_active and self._controller.mode is Mode.IDLE and not self._settings.shadow

    def _on_control(self, message: AccelStamped) -> None:
        stamp, linear = message.header.stamp, message.accel.linear
        control = (linear.x, linear.y, linear.z)
        self._controller.cost_meter.note_control(stamp.sec + stamp.nanosec / 1e9, control)

    def _on_recorded(self, message: String) -> None:
        now = seconds_now(self)
        if self._is_active and isinstance(self._controller, ShadowController):
            self._controller.on_record(message.data, now)
            self._tick(now)

    def _on_stop(self, request: Any, response: Any) -> Any:
        self._wants_hold, self._told_hold = self._is_active, None
        return super()._on_stop(request, response)

    def _tell_adversary(self, output: Output) -> None:
        """An interceptor reads no record, so it is told when we stop short, and start again."""
        if any(event["event"] == "end" and not event["finished"] for event in output.events):
            self._wants_hold = True
        elif self._controller.phase is not Phase.IDLE:
            self._wants_hold = False
        is_news = self._wants_hold != self._told_hold and not self._settings.shadow
        # A planner that has just come up has no reason to end a hold.
        is_meant = self._wants_hold or self._controller.phase is not Phase.IDLE
        if is_news and is_meant and self._hold.service_is_ready():
            self._hold.call_async(SetBool.Request(data=self._wants_hold))
            self._told_hold = self._wants_hold

    def _announce(self, output: Output) -> None:
        self._tell_adversary(output)
        for event in output.events:
            if event["event"] == "start":
                self._start_time.publish(stamp_of(event["start_time"]))
            publisher = self._game_record if event["event"] == "start" else self._step_record
            publisher.publish(String(data=record.encode(event)))
            if event["event"] == "step":
                self._belief_message.data = event["belief"]
                self._belief.publish(self._belief_message)
                is_due = time.monotonic() - self._drawn_at >= _MARKER_PERIOD
                if is_due and self._plan_markers.get_subscription_count():
                    tracks = self._controller.estimator.tracks
                    self._draw_plan([track.motion.position[2] for track in tracks])

    def _draw_plan(self, altitudes: list[float]) -> None:
        frame = self._settings.world_frame_id
        self._plan_markers.publish(plan_markers(self._controller.plan, frame, altitudes))
        self._drawn_at = time.monotonic()


def main() -> int:
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
