"""The limits that planned paths break, and by how much."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import clearances

TOLERANCE = 1e-3  # m or m/s; a plan keeps its limits to this


class Violation(NamedTuple):
    """The worst breach of one limit, over all of a plan's paths."""

    limit: str  # its key in the game file, such as obstacles[0] or landing.distance
    size: float
    unit: str

    def __str__(self) -> str:
        return f"{self.limit} by {self.size:.{2 if self.size >= 0.01 else 3}f} {self.unit}"


def violations_of(game: Game, states: Floats, mass: Floats) -> list[Violation]:
    """``states`` is (paths, places, n), and ``mass`` says which types fly each path."""
    limits, homing, is_flown = game.limits, game.require_homing(), mass.any(axis=1)
    positions, velocities, _, chasing = np.split(states[is_flown], 4, axis=-1)
    found = []
    for name, velocity, most in zip(
        ("drone", "adversary"), (velocities, chasing), limits.max_speed, strict=True
    ):
        found.append((f"{name}.max_speed", _length(velocity[:, 1:]).max() - most, "m/s"))
    if limits.bounds is not None:
        outside = positions[:, 1:] - np.clip(positions[:, 1:], *limits.bounds)
        found.append(("bounds", _length(outside).max(), "m"))
    for index, least in enumerate(clearances(limits.prisms, positions).min(axis=(0, 1))):
        found.append((f"obstacles[{index}]", -least, "m"))
    if limits.landing:
        misses = _length(positions[:, -1, None] - homing.targets)[mass[is_flown] > 0]
        speeds = _length(velocities[:, -1])
        found.append(("landing.distance", misses.max() - limits.landing.distance, "m"))
        found.append(("landing.speed", speeds.max() - limits.landing.speed, "m/s"))
    return [Violation(limit, float(size), unit) for limit, size, unit in found if size > TOLERANCE]


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
