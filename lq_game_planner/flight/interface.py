"""What a node needs of a controller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from lq_game_planner.flight.obstacle_map import GridMessage
from lq_game_planner.flight.record import Event
from lq_game_planner.flight.state_machine import (
    Health,
    Level,
    Phase,
)
from lq_game_planner.game.game import Game
from lq_game_planner.vehicle.frames import Reading, Vector3
from lq_game_planner.vehicle.vehicle import Command, Vehicle


@dataclass(slots=True)
class Output:
    """What is to be published, the events after the command."""

    command: Command | None = None
    events: list[Event] = field(default_factory=list)
    control: tuple[float, Vector3] | None = None  # a noisy adversary's choice, and its step's time
    warnings: list[str] = field(default_factory=list)
    tracebacks: list[str] = field(default_factory=list)


class Controller(Protocol):
    """Call ``observe`` for each sample, ``heartbeat`` at a steady rate, and ``tick`` after any
    input, after each solve, and at ``wake_time``. All times are seconds on the ROS clock.
    """

    game: Game
    vehicle: Vehicle
    publish: Callable[[Command, float], None] | None

    @property
    def wake_time(self) -> float: ...

    @property
    def awaits_a_solve(self) -> bool: ...

    @property
    def is_preparing(self) -> bool:
        """It was started, and has yet to find its opening plan."""

    @property
    def phase(self) -> Phase: ...

    def let_go(self) -> None: ...

    def observe(self, player: int, reading: Reading, now: float) -> None: ...

    def on_obstacle_map(self, read: Callable[[], GridMessage]) -> None: ...

    def tick(self, now: float) -> Output: ...

    def heartbeat(self, now: float) -> Output: ...

    def start(self, now: float) -> str | None:
        """Returns the reason if it cannot start."""

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        """Command zero velocity until the next start, and say why."""

    def health(self, now: float) -> Health: ...

    def counters(self) -> dict[str, object]: ...
