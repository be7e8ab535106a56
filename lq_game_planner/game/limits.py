"""The limits in a game file: speeds, accelerations, the field and the landing."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lq_game_planner.game.fields import Section
from lq_game_planner.game.game import Floats, Landing, Limits
from lq_game_planner.game.map_file import read_map
from lq_game_planner.game.outlines import read_fence, read_obstacles
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.pieces import Margin

_ADVERSARY_MARGIN = Margin(0.1)  # m; it has no obstacle_margin, and its noise is part of the game


def read_limits(
    top: Section,
    players: tuple[Section, Section],
    types: Sequence[Section],
    starts: Floats,
    targets: Floats,
    folder: Path,
) -> Limits:
    (drone, adversary), axes = players, starts.shape[1]
    speed, acceleration = (
        (drone.positive(key, math.inf), adversary.positive(key, math.inf))
        for key in ("max_speed", "max_acceleration")
    )
    for key in ("max_climb", "max_sink"):
        if drone.names(key) and axes < 3:
            drone.fail(key, f"only a 3D game has a vertical speed, and this one is in {axes}D")
    climb, sink = drone.positive("max_climb", math.inf), drone.positive("max_sink", math.inf)
    landing, is_time_free = _landing(top)
    bounds, obstacles = _bounds(top, axes), read_obstacles(top, axes)
    fence, grid = read_fence(top), read_map(top, folder)
    field = Field(np.vstack([starts[0], targets]), obstacles, fence, grid, bounds)
    _require_free(field, field.places, [(drone, "position"), *((e, "target") for e in types)])
    theirs = Limits().adversary_field
    if adversary.flag("avoids_obstacles"):
        _require_free(field, starts[1:], [(adversary, "position")], skipped=len(obstacles))
        places = np.vstack([starts[1], targets])
        theirs = Field(places, obstacles, map=grid, margin=_ADVERSARY_MARGIN)
    return Limits(speed, acceleration, field, landing, climb, sink, theirs, is_time_free)


def _require_free(
    field: Field, points: Floats, keys: list[tuple[Section, str]], skipped: int = -1
) -> None:
    if not field.has_solids:
        return
    gaps, _, owners = field.clearance(points, within=0.0, skipped=skipped)
    for (section, key), gap, owner in zip(keys, gaps.tolist(), owners.tolist(), strict=True):
        if gap >= -1e-9:
            continue
        name, where = field.name_of(owner), f"{-gap:.3g} m from its edge"
        if name == "fence":
            section.fail(key, f"lies {-gap:.3g} m outside the fence, counting the fence's radius")
        if name == "map":
            cause = "unknown cells and all outside the map are not free"
            section.fail(
                key, f"lies {-gap:.3g} m too near a cell of the map that is not free; {cause}"
            )
        if len((prism := field.obstacles[owner]).corners) == 1:
            where = (
                f"{math.dist(np.r_[points[keys.index((section, key))], 0][:2], prism.centre):.3g}"
            )
            where += f" m from its centre, and its radius is {prism.radius:g} m"
        section.fail(key, f"lies inside {name}: {where}")


def _landing(top: Section) -> tuple[Landing | None, bool]:
    """And whether its time is free."""
    if not top.names("landing"):
        return None, False
    section = top.section("landing", (*Landing._fields, "time"))
    landing = Landing(*map(section.not_negative, Landing._fields))
    return landing, section.choice("time", ("fixed", "free")) == "free"


def _bounds(top: Section, axes: int) -> Floats | None:
    if not top.names("bounds"):
        return None
    box = top.section("bounds", ("min", "max"))
    lowest, highest = box.vector("min", axes), box.vector("max", axes)
    for axis, low, high in zip("xyz", lowest, highest, strict=False):
        if low >= high:
            box.fail("min", f"must be below max on every axis, but {axis} has {low:g} and {high:g}")
    return np.array([lowest, highest])
