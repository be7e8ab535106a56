"""The adversary node: answers the public belief or reads the motion, with the game's noise."""

import sys
from functools import partial

from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool

from lq_game_planner.assessment.collisions import (
    approach_warnings,
    collision_warnings,
    obstacle_warnings,
)
from lq_game_planner.assessment.filtering import vehicle_warnings
from lq_game_planner.assessment.preflight import limit_mismatches
from lq_game_planner.flight import record
from lq_game_planner.flight.adversary import AdversaryController
from lq_game_planner.flight.interceptor import InterceptorController
from lq_game_planner.flight.interface import Output
from lq_game_planner.flight.state_machine import Phase, State
from lq_game_planner.flight.user_adversary import UserAdversaryController
from lq_game_planner.game.files import load_game
from lq_game_planner.nodes.messages import EVERY_STEP, belief_message, stamp_of
from lq_game_planner.nodes.process import run
from lq_game_planner.nodes.vehicle_node import VehicleNode
from lq_game_planner.settings.parameters import POLICIES, AdversarySettings
from lq_game_planner.solver.feasibility import require_landable
from lq_game_planner.solver.solving import solve
from lq_game_planner.vehicle.frames import ADVERSARY

_REHEARSAL_TIME = 5.0  # s, for the plan that the warnings are about


class AdversaryNode(VehicleNode[AdversaryController | InterceptorController, AdversarySettings]):
    settings_type = AdversarySettings
    player = "adversary"

    def __init__(self) -> None:
        self._checked_phase: Phase | None = None
        super().__init__("adversary")
        self.create_service(SetBool, record.HOLD_SERVICE, self._on_hold)

    def _make_controller(self) -> AdversaryController | InterceptorController:
        game, warn = load_game(self._settings.game), self.get_logger().warning
        require_landable(game)
        policy = self._settings.policy
        follower = AdversaryController if policy in POLICIES else UserAdversaryController
        kind = InterceptorController if policy == "intercept" else follower
        controller = kind(game, self._settings, warn, self._topics(), self._runtime)
        for mismatch in limit_mismatches(game, self._settings, ADVERSARY):
            warn(mismatch)
        settings, plan = self._settings, solve(game, deadline=_REHEARSAL_TIME)
        if game.require_homing().axes == 3:
            found = collision_warnings(plan, game, settings.min_separation)
        else:
            found = obstacle_warnings(plan, game, settings.altitude)
        for warning in found + vehicle_warnings(plan, settings, ADVERSARY):
            warn(warning)
        return controller

    def _connect(self) -> None:
        if self._controller.game.noise_covariance.any():
            self._control = self._publisher(AccelStamped, record.CONTROL_TOPIC, EVERY_STEP)
        controller = self._controller
        if isinstance(controller, InterceptorController):
            self._reading = self._publisher(Float64MultiArray, record.READING_TOPIC, EVERY_STEP)
            if self._settings.self_start:
                on_start = partial(self._on_game_start, controller)
                self.create_subscription(Time, record.START_TOPIC, on_start, 1)
            return
        self._record = self.create_subscription(
            String, record.STEPS_TOPIC, partial(self._on_record, controller), EVERY_STEP
        )
        self.create_subscription(
            Float64MultiArray, "belief", partial(self._on_belief, controller), EVERY_STEP
        )

    def _has_found_peer(self) -> bool:
        topics = record.START_TOPIC, "zones"  # Either may have been remapped.
        return any(self.count_publishers(self.resolve_topic_name(topic)) for topic in topics)

    def _emit(self, output: Output, now: float) -> None:
        # Before the command, on which a simulator in lockstep may end the game at once.
        if output.control:
            message, (time, control) = AccelStamped(), output.control
            message.header.stamp = stamp_of(time)
            message.header.frame_id = self._settings.world_frame_id
            linear = message.accel.linear
            linear.x, linear.y, linear.z = control
            self._control.publish(message)
        super()._emit(output, now)
        if self._settings.approach and self._controller.phase is not self._checked_phase:
            self._check_approach(now)

    def _check_approach(self, now: float) -> None:
        """On the first odometry, and again as each approach begins."""
        controller = self._controller
        if controller.health(now).state is State.NO_ODOMETRY:
            return
        if self._checked_phase is None or controller.phase is Phase.APPROACH:
            position = controller.estimator.own.motion.position
            for warning in approach_warnings(controller.game, position, self._settings.altitude):
                self.get_logger().warning(warning)
        self._checked_phase = controller.phase

    def _announce(self, output: Output) -> None:
        for event in output.events:
            self._reading.publish(belief_message(event["belief"]))

    def _on_hold(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        """The other policies hear of the planner's stop from its record."""
        if self._is_active and isinstance(self._controller, InterceptorController):
            now = self._caught_up()
            self._controller.on_planner_stop(request.data, now)
            self._tick(now)
        response.success = True
        return response

    def _on_game_start(self, controller: InterceptorController, message: Time) -> None:
        if self._is_active:
            controller.on_game_start(message.sec + message.nanosec / 1e9)
            self._tick_now()

    def _on_record(self, controller: AdversaryController, message: String) -> None:
        if self._is_active:
            now = self._caught_up()
            controller.on_record(message.data, now)
            self._tick(now)

    def _on_belief(self, controller: AdversaryController, message: Float64MultiArray) -> None:
        if self._is_active and not self.count_publishers(self._record.topic_name):
            now = self._caught_up()
            controller.on_belief(message.data, now)
            self._tick(now)


def main() -> int:
    return run(AdversaryNode)


if __name__ == "__main__":
    sys.exit(main())
