"""A lifecycle node around a controller: odometry in; commands and diagnostics out."""

import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ClassVar, Generic, TypeVar

from rcl_interfaces.msg import SetParametersResult
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.task import Future
from std_srvs.srv import Trigger

from lq_game_planner.flight.interface import Controller, Output
from lq_game_planner.flight.state_machine import Level, Phase
from lq_game_planner.flight.worker import Runtime, Worker
from lq_game_planner.nodes.clock import Alarm, create_steady_timer, seconds_now
from lq_game_planner.nodes.diagnostics import Reporter
from lq_game_planner.nodes.intake import Intake
from lq_game_planner.nodes.link import (
    CommandPublisher,
    subscribe_to_obstacle_map,
    subscribe_to_word,
    type_mismatch,
)
from lq_game_planner.nodes.parameters import checked_changes, declare_settings, read_settings
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS

_FINAL_STOPS = 5  # A best-effort link may lose some.
# s. A solve this quick is waited for, which is faster than a trip through the executor.
_QUICK_SOLVE = 0.002
_GRAPH_PERIOD = 1.0  # s
SUCCESS = TransitionCallbackReturn.SUCCESS

Role = TypeVar("Role", bound=Controller)
RoleSettings = TypeVar("RoleSettings", bound=VehicleSettings)


def _logged(transition: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """rclpy drops an exception from a lifecycle transition without a word."""

    @wraps(transition)
    def logged(node: Any, state: Any) -> Any:
        try:
            return transition(node, state)
        except Exception:
            node.get_logger().error(traceback.format_exc())
            raise

    return logged


class VehicleNode(LifecycleNode, Generic[Role, RoleSettings]):
    """Subclasses make the controller, and add their own topics in ``_connect``."""

    settings_type: type[RoleSettings]
    player: ClassVar[str]
    adjustable: ClassVar[tuple[str, ...]] = ()  # once configured

    def __init__(self, name: str) -> None:
        super().__init__(name)
        declare_settings(self, self.settings_type)
        self._settings = read_settings(self, self.settings_type)
        self.add_on_set_parameters_callback(self._check_parameters)
        self._reporter = Reporter(self, self.player, self._values)
        # In a group of its own, so that the other callbacks run while its answer waits.
        self.create_service(
            Trigger, "~/start", self._on_start, callback_group=ReentrantCallbackGroup()
        )
        self.create_service(Trigger, "~/stop", self._on_stop)
        self._worker = Worker(self._wake)
        self._runtime = Runtime(self._worker.submit, aside=self._worker.aside)
        self._prepared: Future | None = None
        self._configured: Role | None = None
        self._is_active = False
        self._own_publishers: list[Any] = []
        if self._settings.auto_activate:
            self._configured = self._make_controller()  # Here an error can still end the process.
            self.trigger_configure()
            self.trigger_activate()

    @property
    def _controller(self) -> Role:
        assert self._configured is not None, "the node is not configured"
        return self._configured

    def _make_controller(self) -> Role:
        raise NotImplementedError

    def _connect(self) -> None:
        raise NotImplementedError

    def _has_found_peer(self) -> bool:
        """Whether DDS has discovered the other player's node."""
        raise NotImplementedError

    def _connect_first(self) -> None:
        """Subscribe to what must be heard before odometry that arrives with it."""

    def _may_wait(self) -> bool:
        """Whether no sample can make anything due before the next heartbeat."""
        return False

    def _announce(self, output: Output) -> None:
        """Publish whatever follows the command."""

    def _adjust(self, settings: RoleSettings) -> None:
        """Apply a change to the ``adjustable`` parameters, or raise ``InputError``."""

    @_logged
    def on_configure(self, _: Any) -> Any:
        settings = self._settings = read_settings(self, self.settings_type)
        try:
            self._configured = self._configured or self._make_controller()
        except InputError as error:
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        self._connect_first()
        for player, name in enumerate(PLAYERS):
            for word in ("airborne", "in_control"):
                subscribe_to_word(self, f"{name}/{word}", partial(self._on_word, player, word))
        self._intake = Intake(self, self._controller, settings, self._may_wait, self._tick_now)
        if self.player == "drone" or self._controller.game.document["adversary"].get(
            "avoids_obstacles"
        ):
            subscribe_to_obstacle_map(self, self._on_obstacle_map)
        self._commands: CommandPublisher | None = None
        if self._controller.vehicle.is_commanded:
            self._commands = CommandPublisher(self._publisher, self.player, settings)
        self._heart = create_steady_timer(self, 1 / settings.setpoint_rate, self._on_heartbeat)
        create_steady_timer(self, _GRAPH_PERIOD, self._check_types)
        self._alarm = Alarm(self, self._tick_now)
        self._connect()
        return SUCCESS

    def on_activate(self, _: Any) -> Any:
        self._is_active = True
        self._reporter.note_activation()
        self.get_logger().info("ready")
        return SUCCESS

    @_logged
    def on_deactivate(self, _: Any) -> Any:
        self.close("deactivated")
        return SUCCESS

    @_logged
    def on_cleanup(self, _: Any) -> Any:
        for timer in list(self.timers):
            self.destroy_timer(timer)
        for subscription in list(self.subscriptions):
            if subscription.topic_name != "/clock":
                self.destroy_subscription(subscription)
        while self._own_publishers:
            self.destroy_publisher(self._own_publishers.pop())
        self._configured = None
        return SUCCESS

    @_logged
    def on_shutdown(self, state: Any) -> Any:
        self.close("shut down")
        return self.on_cleanup(state)

    def destroy_node(self) -> None:
        self._worker.close()
        super().destroy_node()

    def close(self, cause: str) -> None:
        """Stop the vehicle and fall silent. Gazebo would keep the last command for ever."""
        if self._is_active:
            is_idle = self._controller.phase is Phase.IDLE
            self._controller.let_go()  # The last command must be a zero.
            # Without an idle stream, the autopilot may be in the middle of its own take-off.
            if not is_idle or self._settings.idle_stream:
                self._controller.stop(cause, self._caught_up(), Level.OK if is_idle else Level.WARN)
            for _ in range(_FINAL_STOPS):
                self._stream()
                time.sleep(0.02)
            self._is_active = False

    def _publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        self._own_publishers.append(self.create_publisher(kind, topic, qos))
        return self._own_publishers[-1]

    def _topics(self) -> dict[str, str]:
        names = {name: f"{name}/odom" for name in PLAYERS} | {"command": f"{self.player}/cmd_vel"}
        return {role: self.resolve_topic_name(name) for role, name in names.items()}

    def _caught_up(self) -> float:
        return self._intake.caught_up() if self._is_active else seconds_now(self)

    def _on_word(self, player: int, word: str, is_true: bool) -> None:
        setattr(self._controller.vehicle.estimator.tracks[player], word, is_true)
        self._tick_now()

    def _on_obstacle_map(self, read: Callable[[], Any]) -> None:
        self._controller.on_obstacle_map(read)
        self._tick_now()

    def _check_types(self) -> None:
        vehicle = self._controller.vehicle
        if self._controller.phase is Phase.IDLE and vehicle.is_commanded:
            vehicle.link_fault = type_mismatch(self, self.player, self._settings)

    def _wake(self) -> None:
        """From the worker's thread. The EventsExecutor takes no guard conditions."""
        if executor := self.executor:
            executor.create_task(self._tick_now)

    def _tick_now(self) -> None:
        self._tick(self._caught_up())

    def _tick(self, now: float) -> None:
        if self._is_active:
            output = self._controller.tick(now)
            if (
                self._controller.awaits_a_solve
                and output == Output()
                and self._worker.finishes_within(_QUICK_SOLVE)
            ):
                now = self._caught_up()
                output = self._controller.tick(now)
            self._emit(output, now)

    def _on_heartbeat(self) -> None:
        self._stream()
        if self._may_wait():
            self._intake.doze(self._heart.time_until_next_call() / 1e9)

    def _stream(self) -> None:
        if self._is_active:
            now = self._caught_up()
            self._emit(self._controller.heartbeat(now), now)

    def _emit(self, output: Output, now: float) -> None:
        if output.command is not None and self._commands and not self._controller.publish:
            self._commands.publish(output.command, now)
        self._announce(output)
        for text in output.warnings:
            self.get_logger().warning(text)
        for text in output.tracebacks:
            self.get_logger().error(text)
        if self._prepared and not self._controller.is_preparing:
            prepared, self._prepared = self._prepared, None
            is_stopped = self._controller.phase is Phase.IDLE
            prepared.set_result(self._controller.health(now).message if is_stopped else None)
        self._alarm.set(self._controller.wake_time)
        if output.command is not None or self._reporter.is_overdue:
            self._reporter.report(self._controller.health(now), now)

    def _values(self) -> dict[str, object]:
        peer = "found" if self._has_found_peer() else "not found"
        return self._controller.counters() | {"peer": peer}

    async def _on_start(self, _: Any, response: Any) -> Any:
        if self._is_active:
            self._check_types()
        now = self._caught_up()
        refusal = self._controller.start(now) if self._is_active else "the node is not active"
        if refusal is None and self._controller.is_preparing:
            self._prepared = prepared = Future(executor=self.executor)
            self._tick(now)
            refusal = await prepared
        else:
            self._tick(now)
        response.success, response.message = refusal is None, refusal or "started"
        return response

    def _on_stop(self, _: Any, response: Any) -> Any:
        if self._is_active:
            now = self._caught_up()
            self._controller.stop("stop requested", now)
            self._tick(now)
        response.success, response.message = True, "stopped"
        return response

    def _check_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            changes = checked_changes(
                self, self.settings_type, parameters, self.adjustable if self._configured else None
            )
            if changes and self._configured:
                settings = replace(self._settings, **changes)
                self._adjust(settings)
                self._settings = settings
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
