"""What the drone's and the adversary's controllers share: phases, failsafes and health."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lq_game_planner.flight.record import Event, arena_of
from lq_game_planner.flight.state_machine import READY, Health, Level, Phase, State
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.faults import Cause
from lq_game_planner.vehicle.frames import Reading, Vector3, padded
from lq_game_planner.vehicle.obstacles import NoPath
from lq_game_planner.vehicle.vehicle import STOP, Command, Vehicle

APPROACH_TIMEOUT = 120.0  # s
# PX4 leaves offboard mode below 2 Hz, so a longer step repeats its command.
_MAX_COMMAND_GAP = 0.4
_STOP_TIME = 3.0  # s of zeros after a halt, where there is no idle stream
_SPOOL_UP = 5.0  # s, for which a vehicle may stay on the ground when told to climb


@dataclass(slots=True)
class Output:
    """What is to be published, the events after the command."""

    command: Command | None = None
    events: list[Event] = field(default_factory=list)
    control: tuple[float, Vector3] | None = None  # a noisy adversary's choice, and its step's time


class Controller(ABC):
    """Call ``observe`` for each sample, ``heartbeat`` at a steady rate, and ``tick`` after any
    input and at ``wake_time``. All times are seconds on the ROS clock.
    """

    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        player: int,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
    ) -> None:
        self.game = game
        self.vehicle = Vehicle(game, settings, player, warn, topics)
        self.phase = Phase.IDLE
        self.step = 0
        self.wake_time = math.inf
        self._outcome = READY
        self._output, self._arena = Output(), arena_of(game)
        self._now = self._commanded_at = -math.inf
        self._command, self._phase_start = STOP, 0.0
        self._has_idle_stream, self._stops_owed = settings.idle_stream, 0
        # Counted, not timed, for the clock may be what failed.
        self._stops_after_a_halt = round(_STOP_TIME * settings.setpoint_rate)

    def observe(self, player: int, reading: Reading, now: float) -> None:
        self._watch_clock(now)
        self.vehicle.observe(player, reading, now)

    def tick(self, now: float) -> Output:
        self._guarded(self._advance, now)
        output, self._output = self._output, Output()
        return output

    def heartbeat(self, now: float) -> Output:
        self._guarded(self._stream, now)
        return self.tick(now)

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        """Command zero velocity until the next start, and say why."""
        self._halt(Health(level, State.STOPPED, f"stopped: {cause}"), now)

    def health(self, now: float) -> Health:
        if self.phase is Phase.IDLE:
            fault, (level, state, message) = self.vehicle.fault(now), self._outcome
            if fault is None or fault.message in message:
                return self._outcome
            if state is State.STOPPED:
                return Health(max(level, Level.WARN), state, f"{message}; now {fault.message}")
            state = State.NO_ODOMETRY if fault.cause is Cause.NO_ODOMETRY else State.UNFIT
            return Health(Level.WARN, state, fault.message)
        state = State.PLAYING if self.phase is Phase.PLAYING else State.MANOEUVRING
        if self._command.limited_by:
            limits = ", ".join(self._command.limited_by)
            return Health(Level.WARN, state, f"{self.phase.value}, limited by {limits}")
        return Health(Level.OK, state, self.phase.value)

    def counters(self) -> dict[str, object]:
        return {
            "phase": self.phase.value,
            "step": self.step,
            **{f"dropped_samples {track.topic}": track.dropped for track in self.vehicle.tracks},
            **{f"interventions {name}": n for name, n in self.vehicle.interventions.items()},
        }

    @abstractmethod
    def _advance(self, now: float) -> None:
        """Do what is due by the game's clock."""

    @abstractmethod
    def _manoeuvre(self, now: float) -> None:
        """Command one period of an approach or a landing."""

    def _is_another_game(self, event: Event, now: float) -> bool:
        """Stops if it is, for a plan from one game gives wild commands in another."""
        if is_other := event.get("arena", self._arena) != self._arena:
            cause = f"the planner's game has other steps or zones than {self.game.name}; set game"
            self.stop(cause, now, Level.ERROR)
        return bool(is_other)

    def _enter(self, phase: Phase, now: float) -> None:
        """Begin a phase in which the vehicle moves."""
        if phase is not self.phase:
            self.phase, self._phase_start = phase, now
        self.vehicle.engage()

    def _stream(self, now: float) -> None:
        is_taking_off = self.phase is Phase.APPROACH and now - self._phase_start < _SPOOL_UP
        if fault := self.vehicle.disobedience(is_taking_off or self.phase is Phase.LANDING):
            self.stop(fault.message, now, Level.ERROR)
        elif self.phase in (Phase.APPROACH, Phase.LANDING):
            self._manoeuvre(now)
        elif self.phase is Phase.IDLE and not self._has_idle_stream and self._stops_owed <= 0:
            return
        elif self.phase is not Phase.PLAYING:
            self._stops_owed -= 1
            self._send(self.vehicle.stop(now), now)
        elif now - self._commanded_at >= _MAX_COMMAND_GAP < self.game.time_step:
            self._send(self._command, now)

    def _guarded(self, action: Callable[[float], None], now: float) -> None:
        self._watch_clock(now)
        if self.phase is not Phase.IDLE and (fault := self.vehicle.fault(now)):
            self.stop(fault.message, now, Level.ERROR)
        try:
            action(now)
        except NoPath as error:
            self.stop(str(error), now, Level.ERROR)
        except Exception as error:  # Whatever went wrong, the vehicle must get its stop.
            self.stop(f"solver failure: {type(error).__name__}: {error}", now, Level.ERROR)

    def _watch_clock(self, now: float) -> None:
        if now < self._now:
            for track in self.vehicle.tracks:
                track.forget()
            if self.phase is not Phase.IDLE:
                self.stop("the clock jumped back", now, Level.ERROR)
        self._now = now

    def _halt(self, outcome: Health, now: float) -> None:
        self.phase, self.wake_time, self._outcome = Phase.IDLE, math.inf, outcome
        self._stops_owed = self._stops_after_a_halt
        self.vehicle.release()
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
        self._output.command = self._command = command
        self._commanded_at = now
