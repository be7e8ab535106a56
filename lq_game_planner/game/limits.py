"""The limits in a game file: speeds, accelerations, bounds and obstacles."""

import math
from collections.abc import Sequence

import numpy as np

from lq_game_planner.game.fields import Section
from lq_game_planner.game.game import Floats, Limits

MAX_OBSTACLES = 32


def read_limits(
    top: Section,
    players: tuple[Section, Section],
    types: Sequence[Section],
    start: Floats,
    targets: Floats,
) -> Limits:
    drone, adversary = players
    speed, acceleration = (
        (drone.positive(key, math.inf), adversary.positive(key, math.inf))
        for key in ("max_speed", "max_acceleration")
    )
    limits = Limits(speed, acceleration, _bounds(top, len(start)), _obstacles(top, len(start)))
    places = [(entry, "target", target) for entry, target in zip(types, targets, strict=True)]
    for section, key, point in ((drone, "position", start), *places):
        for index, (x, y, radius) in enumerate(limits.obstacles):
            if (distance := math.dist((*point, 0.0)[:2], (x, y))) < radius * (1 - 1e-9):
                section.fail(
                    key,
                    f"lies inside obstacles[{index}]: {distance:.3g} m from its centre, and its "
                    f"radius is {radius:g} m",
                )
    return limits


def _bounds(top: Section, axes: int) -> Floats | None:
    if not top.names("bounds"):
        return None
    box = top.section("bounds", ("min", "max"))
    lowest, highest = box.vector("min", axes), box.vector("max", axes)
    for axis, low, high in zip("xyz", lowest, highest, strict=False):
        if low >= high:
            box.fail("min", f"must be below max on every axis, but {axis} has {low:g} and {high:g}")
    return np.array([lowest, highest])


def _obstacles(top: Section, axes: int) -> Floats:
    """A 1D game is flown along y = 0, so there a centre may be just its x."""
    if not top.names("obstacles"):
        return np.empty((0, 3))
    rows = []
    for entry in top.sections("obstacles", ("centre", "radius"), MAX_OBSTACLES, least=0):
        centre = entry.vector("centre", None)
        if len(centre) not in (min(axes, 2), 2):
            cause = "expected x and y, since an obstacle is an upright cylinder"
            entry.fail("centre", cause + entry.comma_hint("centre"))
        rows.append([*(*centre, 0.0)[:2], entry.positive("radius")])
    return np.array(rows).reshape(-1, 3)
