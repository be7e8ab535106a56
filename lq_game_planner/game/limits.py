"""The limits in a game file: speeds, accelerations, bounds, obstacles and the landing."""

import math
from collections.abc import Sequence

import numpy as np

from lq_game_planner.game.fields import Section
from lq_game_planner.game.game import Floats, Landing, Limits
from lq_game_planner.geometry.prism import MAX_CORNERS, Prism, as_complex, from_above

MAX_OBSTACLES = 32
_STRAIGHT = 1e-6  # rad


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
    axes = len(start)
    limits = Limits(speed, acceleration, _bounds(top, axes), _prisms(top, axes), _landing(top))
    places = [(entry, "target", target) for entry, target in zip(types, targets, strict=True)]
    for section, key, point in ((drone, "position", start), *places):
        for index, prism in enumerate(limits.prisms):
            if (depth := -float(prism.distance(from_above(point)))) > 1e-9 * (prism.radius or 1):
                where = f"{depth:.3g} m from its edge"
                if len(prism.corners) == 1:
                    where = f"{prism.radius - depth:.3g} m from its centre"
                    where += f", and its radius is {prism.radius:g} m"
                section.fail(key, f"lies inside obstacles[{index}]: {where}")
    return limits


def _landing(top: Section) -> Landing | None:
    if not top.names("landing"):
        return None
    section = top.section("landing", Landing._fields)
    return Landing(*map(section.not_negative, Landing._fields))


def _bounds(top: Section, axes: int) -> Floats | None:
    if not top.names("bounds"):
        return None
    box = top.section("bounds", ("min", "max"))
    lowest, highest = box.vector("min", axes), box.vector("max", axes)
    for axis, low, high in zip("xyz", lowest, highest, strict=False):
        if low >= high:
            box.fail("min", f"must be below max on every axis, but {axis} has {low:g} and {high:g}")
    return np.array([lowest, highest])


def _prisms(top: Section, axes: int) -> tuple[Prism, ...]:
    if not top.names("obstacles"):
        return ()
    entries = top.sections("obstacles", ("centre", "corners", "radius"), MAX_OBSTACLES, least=0)
    return tuple(_outlined(e) if e.names("corners") else _cylinder(e, axes) for e in entries)


def _cylinder(entry: Section, axes: int) -> Prism:
    """A 1D game is flown along y = 0, so there a centre may be just its x."""
    if not entry.names("centre"):
        entry.fail("centre", "the key is missing; an obstacle has either a centre or corners")
    centre = entry.vector("centre", None)
    if len(centre) not in (min(axes, 2), 2):
        cause = "expected x and y, since an obstacle is an upright cylinder"
        entry.fail("centre", cause + entry.comma_hint("centre"))
    return Prism(from_above(centre)[None], entry.positive("radius"))


def _outlined(entry: Section) -> Prism:
    if entry.names("centre"):
        entry.fail("corners", "an obstacle has either a centre or corners, not both")
    if not 2 <= (count := entry.length("corners")) <= MAX_CORNERS + 1:
        expected = f"expected a list of 2 to {MAX_CORNERS} corners, each [x, y]"
        entry.fail("corners", f"{expected}, found {count}")
    written = entry.matrix("corners", count, 2)
    radius = entry.not_negative("radius") if entry.names("radius") else 0.0
    is_new = (written != np.roll(written, 1, axis=0)).any(axis=1)
    corners, numbers = written[is_new], np.flatnonzero(is_new)
    if len(corners) < 2:
        entry.fail("corners", "all corners are the same point; for a mast, give centre and radius")
    if len(corners) > MAX_CORNERS:
        entry.fail("corners", f"expected at most {MAX_CORNERS} corners, found {len(corners)}")
    points = as_complex(corners - corners[0])
    edges = np.roll(points, -1) - points
    if (abs((edges / edges[0] * abs(edges[0] / edges)).imag) < _STRAIGHT).all():  # It is a wall.
        along = (points / edges[0]).real
        return Prism(corners[[along.argmin(), along.argmax()]], radius)
    turns = np.angle(edges / np.roll(edges, 1))
    side = 1 if (points.conj() * edges).imag.sum() > 0 else -1
    if abs(side * turns.sum() - 2 * math.pi) > 1:
        cause = "the outline crosses itself; list the corners in order round it"
        entry.fail("corners", f"{cause}, or split it into convex obstacles")
    if (side * turns).min() < -_STRAIGHT:
        entry.fail(
            f"corners[{numbers[(side * turns).argmin()]}]",
            "the outline is concave here; split it into convex obstacles, which may overlap",
        )
    return Prism(corners[abs(turns) > _STRAIGHT][::side], radius)
