"""The obstacles and the fence in a game file."""

import math
import re

import numpy as np
import shapely

from lq_game_planner.game.fields import Section
from lq_game_planner.geometry.prism import Prism, as_complex, in_space, turns_of
from lq_game_planner.support.arrays import Floats

MAX_OBSTACLES = 5_000
MAX_CORNERS = 5_000  # of one outline
_STRAIGHT = 1e-6  # rad


def read_obstacles(top: Section, axes: int) -> tuple[Prism, ...]:
    if not top.names("obstacles"):
        return ()
    keys = "centre", "corners", "radius", "bottom", "top"
    return tuple(
        _obstacle(e, axes) for e in top.sections("obstacles", keys, MAX_OBSTACLES, least=0)
    )


def read_fence(top: Section) -> Prism | None:
    if not top.names("fence"):
        return None
    section = top.section("fence", ("corners", "radius"))
    if len(corners := _corners(section)) < 3:
        section.fail("corners", "they lie on one line, so the fence encloses nothing")
    return Prism(corners, _radius(section))


def _obstacle(entry: Section, axes: int) -> Prism:
    bottom = entry.number("bottom") if entry.names("bottom") else -math.inf
    top = entry.number("top") if entry.names("top") else math.inf
    if bottom >= top:
        entry.fail("bottom", f"must be below top, but they are {bottom:g} and {top:g}")
    if entry.names("corners"):
        if entry.names("centre"):
            entry.fail("corners", "an obstacle has either a centre or corners, not both")
        return Prism(_corners(entry), _radius(entry), bottom, top)
    if not entry.names("centre"):
        entry.fail("centre", "the key is missing; an obstacle has either a centre or corners")
    # A 1D game is flown along y = 0, so there a centre may be just its x.
    if len(centre := entry.vector("centre", None)) not in (min(axes, 2), 2):
        cause = "expected x and y, since an obstacle is an upright cylinder"
        entry.fail("centre", cause + entry.comma_hint("centre"))
    return Prism(in_space(centre)[None, :2], entry.positive("radius"), bottom, top)


def _radius(entry: Section) -> float:
    return entry.not_negative("radius") if entry.names("radius") else 0.0


def _corners(entry: Section) -> Floats:
    """Anticlockwise, and without those that repeat or lie straight on. A wall has two."""
    if not 2 <= (count := entry.length("corners")) <= MAX_CORNERS + 1:
        expected = f"expected a list of 2 to {MAX_CORNERS} corners, each [x, y]"
        entry.fail("corners", f"{expected}, found {count}")
    written = entry.matrix("corners", count, 2)
    corners = written[(written != np.roll(written, 1, axis=0)).any(axis=1)]
    if len(corners) < 2:
        entry.fail("corners", "all corners are the same point; for a mast, give centre and radius")
    points = as_complex(corners - corners[0])
    edges = np.roll(points, -1) - points
    if (abs((edges / edges[0] * abs(edges[0] / edges)).imag) < _STRAIGHT).all():
        along = (points / edges[0]).real
        return corners[[along.argmin(), along.argmax()]]
    if not (outline := shapely.Polygon(corners)).is_valid:
        place = re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(outline))
        where = "".join(f" at [{float(x):.10g}, {float(y):.10g}]" for x, y in place)
        entry.fail(
            "corners", f"the outline crosses itself{where}; list the corners in order round it"
        )
    return corners[abs(turns_of(corners)) > _STRAIGHT][:: 1 if outline.exterior.is_ccw else -1]
