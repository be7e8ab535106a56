"""What all roles' controllers share: failsafes, health and counters."""

import math
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from lq_game_planner.flight.approach import Approach
from lq_game_planner.flight.hold import Hold
from lq_game_planner.flight.interface import Output
from lq_game_planner.flight.obstacle_map import GridMessage, LiveObstacles
from lq_game_planner.flight.record import Event, arena_of
from lq_game_planner.flight.solves import SolveError, SolverTooLate, Solves
from lq_game_planner.flight.state_machine import (
    READY,
    Health,
    Level,
    Mode,
    Phase,
    State,
    StateMachine,
    Trigger,
    idle_health,
)
from lq_game_planner.flight.watchdog import ClockWatchdog
from lq_game_planner.flight.worker import Runtime
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.faults import Cause, Fault, ManoeuvreFailed, StrategyFailed
from lq_game_planner.vehicle.frames import ZERO, Reading, padded
from lq_game_planner.vehicle.vehicle import STOP, Command, Vehicle

# PX4 leaves offboard mode below 2 Hz, so a longer step repeats its command.
_MAX_COMMAND_GAP = 0.4
_STOP_TIME = 3.0  # s of zeros after a halt, where there is no idle stream


class BaseController(ABC):
    """A role adds its decisions, and fires the state machine's triggers through ``_fire``."""

    publish: Callable[[Command, float], None] | None = None  # sends each command as it is made

    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        vehicle: Vehicle,
        runtime: Runtime,
        initial: Mode = Mode.IDLE,
    ) -> None:
        self.game, self.vehicle, self.estimator = game, vehicle, vehicle.estimator
        self._machine = StateMachine(initial)
        self.step = 0
        self._due_time = math.inf  # of the role's next action
        self._solves = Solves(runtime, game.time_step, self._log_error)
        self._watchdog = ClockWatchdog(runtime.steady_clock, game.time_step)
        self._approach, self._settings = Approach(game, settings, vehicle), settings
        self._hold: Hold | None = None
        self._obstacles = LiveObstacles(game, settings, vehicle, runtime)
        self._late_solves = 0
        self._is_solver_late, self._last_traceback = False, ""
        self._idle_health = READY  # how the last game ended
        self._output, self._arena = Output(), arena_of(game)
        self._now = self._commanded_at = -math.inf
        self._command = STOP
        self._has_idle_stream, self._stops_owed = settings.idle_stream, 0
        # Counted, not timed, for the clock may be what failed.
        self._stops_after_a_halt = round(_STOP_TIME * settings.setpoint_rate)

    @property
    def mode(self) -> Mode:
        return self._machine.mode

    @property
    def phase(self) -> Phase:
        return self._machine.phase

    @property
    def wake_time(self) -> float:
        return self._solves.deadline if self._solves.owes_a_command else self._due_time

    @property
    def awaits_a_solve(self) -> bool:
        return self._solves.owes_a_command

    @property
    def is_preparing(self) -> bool:
        return self.phase is Phase.ARMED and self._solves.is_busy

    def let_go(self) -> None:
        """From now on, a stop is a plain zero."""
        self._hold = None
        self.vehicle.brake.disarm()

    def observe(self, player: int, reading: Reading, now: float) -> None:
        self._watch_clock(now)
        self._watchdog.note_sample(player, reading)
        self.estimator.observe(player, reading, now, self._machine.is_under_way)

    def on_obstacle_map(self, read: Callable[[], GridMessage]) -> None:
        self._obstacles.offer(read)

    def tick(self, now: float) -> Output:
        self._guarded(self._cycle, now)
        output, self._output = self._output, Output()
        return output

    def heartbeat(self, now: float) -> Output:
        self._guarded(self._stream, now)
        return self.tick(now)

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        self._halt(
            self._stop_trigger(level), Health(level, State.STOPPED, f"stopped: {cause}"), now
        )

    def health(self, now: float) -> Health:
        if self.phase is Phase.IDLE:
            return idle_health(self._idle_health, self._fault(now))
        state = State.PLAYING if self.phase is Phase.PLAYING else State.MANOEUVRING
        if self._command.limited_by:
            limits = ", ".join(self._command.limited_by)
            return Health(Level.WARN, state, f"{self.phase.value}, limited by {limits}")
        if self._is_solver_late and self.phase is Phase.PLAYING:
            return Health(Level.WARN, state, "playing on an earlier plan, as the solver is late")
        return Health(Level.OK, state, self.phase.value)

    def counters(self) -> dict[str, object]:
        return {
            "phase": self.phase.value,
            "step": self.step,
            "late_solves": self._late_solves,
            **{f"position {track.topic}": track.place for track in self.estimator.tracks},
            **{f"dropped_samples {track.topic}": track.dropped for track in self.estimator.tracks},
            **{f"interventions {name}": n for name, n in self.vehicle.interventions.items()},
            **self._role_counters(),
        }

    @abstractmethod
    def _advance(self, now: float) -> None:
        """Do what is due by the game's clock."""

    @abstractmethod
    def _manoeuvre(self, now: float) -> None:
        """Command one period of an approach or a landing."""

    def _cycle(self, now: float) -> None:
        if self._obstacles.is_busy and (text := self._obstacles.poll(self._may_build_ways())):
            self._output.warnings.append(text)
        self._solves.poll(now)
        self._advance(now)
        self._solves.poll(now)  # An inline solve has ended already.

    def _may_build_ways(self) -> bool:
        """Not while something more urgent is being built."""
        return True

    def _note_lateness(self, is_late: bool) -> None:
        self._is_solver_late = is_late
        self._late_solves += is_late

    def _is_another_game(self, event: Event, now: float) -> bool:
        """Stops if it is, for a plan from one game gives wild commands in another."""
        if is_other := event.get("arena", self._arena) != self._arena:
            cause = f"the planner's game has other steps or zones than {self.game.name}; set game"
            self.stop(cause, now, Level.ERROR)
        return bool(is_other)

    def _stop_trigger(self, level: Level) -> Trigger:
        return Trigger.STOP

    def _role_counters(self) -> dict[str, object]:
        return {}

    def _reset_counters(self) -> None:
        self.step = self._late_solves = 0
        self._is_solver_late = False
        self.vehicle.interventions.clear()

    def _fault(self, now: float) -> Fault | None:
        is_alone = self.phase is Phase.LANDING
        return self._watchdog.fault or self.vehicle.fault(now, self._machine.is_under_way, is_alone)

    def _fire(self, trigger: Trigger, now: float) -> None:
        was_under_way = self._machine.is_under_way
        if self.phase is Phase.IDLE and not self._hold:
            self.vehicle.observer.reset()
        self._hold = None
        if trigger is Trigger.APPROACH:
            self._approach.restart()
        was_playing = self.phase is Phase.PLAYING
        self._machine.fire(trigger, now)
        if was_playing or self.phase is Phase.IDLE:
            self._solves.abandon()
        # A descent is judged apart from the game before it.
        if trigger is Trigger.LAND or (self._machine.is_under_way and not was_under_way):
            self.estimator.restart_checks()

    def _stream(self, now: float) -> None:
        if self._machine.is_under_way and (fault := self._following_fault()):
            # Its frame may be wrong, or a pilot may have it.
            is_turned = fault.cause is Cause.FRAME
            self.vehicle.brake.disarm(self.estimator.commanded_velocity if is_turned else ZERO)
            self.stop(fault.message, now, Level.ERROR)
        elif self.phase in (Phase.APPROACH, Phase.LANDING):
            self._manoeuvre(now)
        elif command := self._holding(now):
            self._send(command, now)
            self._stops_owed = self._stops_after_a_halt
        elif self.phase is Phase.IDLE and not self._has_idle_stream and self._stops_owed <= 0:
            return
        elif self.phase is not Phase.PLAYING:
            self._stops_owed -= 1
            self._send(self.vehicle.stop(now), now)
        elif (
            now - self._commanded_at >= _MAX_COMMAND_GAP and self.game.time_step > _MAX_COMMAND_GAP
        ):
            setpoint = self._command.setpoint
            setpoint = setpoint and setpoint.after(now - self._commanded_at)
            self._send(self._command._replace(setpoint=setpoint), now)

    def _following_fault(self) -> Fault | None:
        is_taking_off = self.phase is Phase.APPROACH and self._approach.is_taking_off
        return self.estimator.following_fault(is_taking_off or self.phase is Phase.LANDING)

    def _holding(self, now: float) -> Command | None:
        """A hold ends for good at any doubt, and leaves the zeros of a stop."""
        if self.estimator.own.in_control is False:
            self._approach.forget_height()
        if not self._hold:
            return None
        fault = self._watchdog.fault or self.vehicle.fault(now, False, is_alone=True)
        if fault or self._hold.is_lost or self.estimator.own.airborne is False:
            self.let_go()
            return None
        return self._hold.command(now)

    def _rest(self, health: Health, now: float, pad: Sequence[float] = ()) -> None:
        """End a flight in the air, with nothing wrong with the vehicle."""
        hold = Hold(self.vehicle, self._settings, now, pad) if self.vehicle.is_commanded else None
        self._halt(Trigger.FINISH if health.state is State.FINISHED else Trigger.STOP, health, now)
        self._hold = hold

    def _guarded(self, action: Callable[[float], None], now: float) -> None:
        self._watch_clock(now)
        if self.phase is not Phase.IDLE and (fault := self._fault(now)):
            self.stop(fault.message, now, Level.ERROR)
        try:
            action(now)
        except (ManoeuvreFailed, SolverTooLate, StrategyFailed) as error:
            self.stop(str(error), now, Level.ERROR)
        except SolveError as error:
            if isinstance(cause := error.__cause__ or error, StrategyFailed):
                self._log_error(cause)
                self.stop(str(cause), now, Level.ERROR)
            else:
                self._fail("solver failure", cause, now)
        except InputError as error:
            self._fail("unusable input", error, now)
        except Exception as error:  # Whatever went wrong, the vehicle must get its stop.
            self._fail("internal error", error, now)

    def _fail(self, kind: str, error: BaseException, now: float) -> None:
        self._log_error(error)
        self.stop(f"{kind}: {type(error).__name__}: {error}", now, Level.ERROR)

    def _log_error(self, error: BaseException) -> None:
        text = "".join(traceback.format_exception(error)).rstrip()
        # A stream of bad messages must not flood the log of a node that has stopped.
        if text != self._last_traceback or self.phase is not Phase.IDLE:
            self._output.tracebacks.append(text)
        self._last_traceback = text

    def _watch_clock(self, now: float) -> None:
        if self._now == 0 < now and self.phase is Phase.IDLE:
            self.estimator.forget()  # Samples from before the first /clock would seem stale.
        self._now = now
        if jump := self._watchdog.note_time(now):
            self.estimator.forget()
            self._hold = None
            if self.phase is not Phase.IDLE:
                self.stop(jump, now, Level.ERROR)

    def _halt(self, trigger: Trigger, health: Health, now: float) -> None:
        self._fire(trigger, now)
        self._due_time, self._idle_health = math.inf, health
        self._stops_owed = self._stops_after_a_halt
        self._send(self.vehicle.stop(now), now)

    def _send_with_noise(
        self, time: float, control: Floats, random: np.random.Generator, now: float
    ) -> None:
        """A vehicle cannot jump in velocity, so the adversary flies its noise during the step."""
        deviation = self.game.require_homing().velocity_noise
        noisy = control + random.normal(0, deviation) / self.game.time_step
        self._send(self.vehicle.accelerate(time, noisy), now)
        if deviation.any():
            self._output.control = time, padded(control.tolist())

    def _send(self, command: Command, now: float) -> None:
        if self.publish:
            self.publish(command, now)
        self._output.command = self._command = command
        self._commanded_at = now
