"""The limits that planned paths break, and by how much."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game

TOLERANCE = 1e-3  # m or m/s; a plan keeps its limits to this
_MAX_PLACES = 32  # in one step


class Violation(NamedTuple):
    """The worst breach of one limit, over all of a plan's paths."""

    limit: str  # its key in the game file, such as obstacles[0] or landing.distance
    size: float
    unit: str

    @property
    def is_of_a_solid(self) -> bool:
        return self.limit in ("fence", "map", "obstacle_map") or self.limit.startswith("obstacles")

    def __str__(self) -> str:
        return f"{self.limit} by {self.size:.{2 if self.size >= 0.01 else 3}f} {self.unit}"


def violations_of(
    game: Game, states: Floats, mass: Floats, is_planned: bool = True
) -> list[Violation]:
    """``states`` is (paths, places, n), and ``mass`` says which types fly each path.

    Between its steps a plan flies parabolas, and a flight is taken to fly straight.
    """
    limits, homing, is_flown = game.limits, game.require_homing(), mass.any(axis=1)
    positions, velocities, _, chasing = np.split(states[is_flown], 4, axis=-1)
    found = []
    for name, velocity, most in zip(
        ("drone", "adversary"), (velocities, chasing), limits.max_speed, strict=True
    ):
        found.append((f"{name}.max_speed", _length(velocity[:, 1:]).max() - most, "m/s"))
    if homing.axes == 3:
        found.append(("drone.max_climb", velocities[:, 1:, 2].max() - limits.max_climb, "m/s"))
        found.append(("drone.max_sink", -velocities[:, 1:, 2].min() - limits.max_sink, "m/s"))
    field = limits.field
    if field:
        places = _on_curves(positions, velocities, game.time_step) if is_planned else positions
        beyond = field.beyond_bounds(places)
        # A start outside the bounds is not the plan's doing.
        beyond[:, : (places.shape[1] - 1) // (positions.shape[1] - 1)] *= not beyond[0, 0]
        found.append(("bounds", beyond.max(), "m"))
    if field.has_solids:
        gaps, _, owners = field.clearance(places[:, :-1], places[:, 1:], within=0.0)
        for owner in np.unique(owners[gaps < 0]).tolist():
            found.append((field.name_of(owner), -gaps[owners == owner].min(), "m"))
    if limits.landing:
        misses = _length(positions[:, -1, None] - homing.targets)[mass[is_flown] > 0]
        speeds = _length(velocities[:, -1])
        found.append(("landing.distance", misses.max() - limits.landing.distance, "m"))
        found.append(("landing.speed", speeds.max() - limits.landing.speed, "m/s"))
    return [Violation(limit, float(size), unit) for limit, size, unit in found if size > TOLERANCE]


def _on_curves(positions: Floats, velocities: Floats, time_step: float) -> Floats:
    """With as many places in each step as keep the lines between them near its parabola."""
    bends = np.diff(velocities, axis=1)[:, :, None] * time_step / 2
    count = min(1 + int(np.sqrt(np.abs(bends).max() / (2 * TOLERANCE))), _MAX_PLACES)
    shares = np.arange(count)[:, None] / count
    lines = positions[:, :-1, None] + shares * np.diff(positions, axis=1)[:, :, None]
    places = (lines - shares * (1 - shares) * bends).reshape(len(positions), -1, positions.shape[2])
    return np.concatenate([places, positions[:, -1:]], axis=1)


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
