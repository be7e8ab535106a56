"""What the drone's and the adversary's controllers share: phases, failsafes and health."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import NamedTuple

from lq_game_planner.flight.record import Event, arena_of
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import Reading
from lq_game_planner.vehicle.vehicle import STOP, Command, Vehicle

# PX4 leaves offboard mode below 2 Hz, so a longer step repeats its command.
_MAX_COMMAND_GAP = 0.4


class Phase(Enum):
    IDLE = "idle"
    APPROACH = "approach"
    ARMED = "armed"  # waiting for the odometry sample that starts the game's clock
    PLAYING = "playing"
    LANDING = "landing"


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class Health(NamedTuple):
    level: Level
    message: str


@dataclass(slots=True)
class Output:
    """What is to be published, the command first."""

    command: Command | None = None
    events: list[Event] = field(default_factory=list)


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
        self._outcome = Health(Level.OK, "ready")
        self._output, self._arena = Output(), arena_of(game)
        self._now = self._commanded_at = -math.inf
        self._command = STOP

    def observe(self, player: int, reading: Reading, now: float) -> None:
        self._watch_clock(now)
        self.vehicle.tracks[player].update(reading, now)

    def tick(self, now: float) -> Output:
        self._guarded(self._advance, now)
        output, self._output = self._output, Output()
        return output

    def heartbeat(self, now: float) -> Output:
        self._guarded(self._stream, now)
        return self.tick(now)

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        """Command zero velocity until the next start, and say why."""
        self._halt(Health(level, f"stopped: {cause}"), now)

    def health(self, now: float) -> Health:
        if self.phase is Phase.IDLE:
            fault = self.vehicle.fault(now)
            if fault is None or fault in self._outcome.message:
                return self._outcome
            if self._outcome.level is Level.OK and not self._outcome.message.startswith("stopped"):
                return Health(Level.WARN, fault)
            level = max(self._outcome.level, Level.WARN)
            return Health(level, f"{self._outcome.message}; now {fault}")
        if self._command.limited_by:
            limits = ", ".join(self._command.limited_by)
            return Health(Level.WARN, f"{self.phase.value}, limited by {limits}")
        return Health(Level.OK, self.phase.value)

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

    def _stream(self, now: float) -> None:
        if self.phase in (Phase.APPROACH, Phase.LANDING):
            self._manoeuvre(now)
        elif self.phase is not Phase.PLAYING:
            self._send(self.vehicle.stop(now), now)
        elif now - self._commanded_at >= _MAX_COMMAND_GAP < self.game.time_step:
            self._send(self._command, now)

    def _guarded(self, action: Callable[[float], None], now: float) -> None:
        self._watch_clock(now)
        if self.phase is not Phase.IDLE and (fault := self.vehicle.fault(now)):
            self.stop(fault, now, Level.ERROR)
        try:
            action(now)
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
        self._send(self.vehicle.stop(now), now)

    def _send(self, command: Command, now: float) -> None:
        self._output.command = self._command = command
        self._commanded_at = now
