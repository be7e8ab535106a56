"""Whether a flight left the drone on its pad, at the game's end and at touchdown."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lq_game_planner.assessment.landing import ending_at, endings_of, pad_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan

TOUCHDOWN_HEIGHT = 0.03  # m above ground_level


class PadVerdict(NamedTuple):
    """By the odometry, which is all that a planner knows."""

    on_pad: bool | None  # None if the game is not meant to land
    distance: float  # from the zone's centre
    missed_by: float  # m beyond the pad's edge
    speed: float | None  # None at touchdown

    @property
    def is_miss(self) -> bool:
        return self.on_pad is False

    def __str__(self) -> str:
        place = f"{self.distance:.2f} m from the centre"
        if self.on_pad is None:
            return f"{self.distance:.2f} m from its zone, which has no pad"
        if self.on_pad:
            return f"on its pad, {place}"
        if self.missed_by:
            return f"off its pad: missed by {max(self.missed_by, 0.01):.2f} m, {place}"
        return f"too fast for its pad: missed at {self.speed:.2f} m/s, {place}"


def verdict_at_end(game: Game, kind: int, state: Floats, opening: Plan) -> PadVerdict:
    """Only the game's axes count. A game that asks for no landing is held to one if its
    ``opening`` plan made one.
    """
    _, distance, speed, is_landing = ending_at(game, kind, state)
    if not (game.limits.landing or game.require_homing().radii[kind] or _lands(opening, kind)):
        return PadVerdict(None, distance, 0.0, speed)
    beyond = 0.0 if is_landing else max(0.0, distance - pad_of(game, kind).distance)
    return PadVerdict(is_landing, distance, beyond, speed)


def verdict_at_touchdown(game: Game, kind: int, position: Sequence[float]) -> PadVerdict:
    """The height does not count, for the zone of a 3D game may lie above its pad."""
    centre = game.require_homing().targets[kind][:2]
    distance = math.dist(position[: len(centre)], centre)
    beyond = max(0.0, distance - pad_of(game, kind).distance)
    return PadVerdict(not beyond, distance, beyond, None)


def _lands(plan: Plan, kind: int) -> bool:
    zone = plan.game.type_names[kind]
    landings = [end.is_landing for path in endings_of(plan) for end in path if end.zone == zone]
    return bool(landings) and all(landings)
