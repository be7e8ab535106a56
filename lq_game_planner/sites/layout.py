"""From a drawing's features to a field in metres, whose origin is the drone."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from lq_game_planner.game.fields import MAX_NAME_LENGTH
from lq_game_planner.game.forms import MAX_TYPES
from lq_game_planner.game.outlines import MAX_OBSTACLES
from lq_game_planner.geometry.geodesy import east_north_up
from lq_game_planner.geometry.pieces import triangles_of
from lq_game_planner.sites.features import Feature, Place, Shape, Warn
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.errors import InputError

MAX_DISTANCE = 5000.0  # m from the drone, as for the links
_MAX_CORNERS = 50_000  # in all
_SAG, _MAX_SIDES = 0.03, 256  # m by which a round fence's edge lies inside its circle
_PLAYERS = ("drone", "adversary")


@dataclass
class Layout:
    origin: Place
    adversary: Floats
    pads: dict[str, Floats]
    obstacles: list[tuple[str, dict[str, Any]]]  # each with its name in the drawing
    fence: Floats | None
    is_adversary_clear: bool  # of the obstacles


def lay_out(features: list[Feature], given: dict[str, Place | None], warn: Warn) -> Layout:
    """``given`` has the vehicles' places from the command line, which prevail."""
    if sum(len(ring) for f in features for ring in (f.places, *f.holes)) > _MAX_CORNERS:
        raise InputError(f"it has more than {_MAX_CORNERS:,} corners")
    origin, start = (_vehicle(features, role, given[role], warn) for role in _PLAYERS)
    if origin is None:
        raise InputError(
            "it has no home and no point named drone; add one, or pass --drone LAT LON"
        )
    origin = round(origin[0], 8), round(math.remainder(origin[1], 360), 8)
    fences, solids, points = (
        list[Any](),
        list[tuple[Feature, Any]](),
        list[tuple[Feature, Floats]](),
    )
    for feature in features:
        if feature.shape is Shape.POINT and feature.role in _PLAYERS:
            continue
        if (shape := _in_metres(feature, origin, warn)) is None:
            continue
        if feature.shape is Shape.POINT and feature.role == "fence":
            warn(f"left out {feature}, since a fence must be an outline")
        elif feature.shape is Shape.POINT:
            points.append((feature, shapely.get_coordinates(shape)[0]))
        elif feature.role == "fence":
            fences.append(_enclosure(feature, shape, warn))
        else:
            solids.append((feature, shape))
    fence = _fence(fences, warn) if fences else None
    hole = Feature("a hole in the fence", Shape.OUTLINE, [])
    solids += [(hole, shapely.Polygon(ring)) for ring in (fence.interiors if fence else ())]
    solids = [(feature, _mended(feature, shape, warn)) for feature, shape in solids]
    pads = _pads(points, fence, solids, warn)
    adversary = _guessed(pads, warn) if start is None else _local([start], origin)[0]
    if start and np.linalg.norm(adversary) > MAX_DISTANCE:
        raise InputError(
            f"the adversary is over {MAX_DISTANCE / 1000:g} km from the drone; "
            "the latitude comes first"
        )
    if blocker := _blocker(np.zeros(2), solids):
        raise InputError(f"the drone starts inside {blocker}")
    obstacles = [(f.name, entry) for f, shape in solids for entry in _obstacles(f, shape)]
    if len(obstacles) > MAX_OBSTACLES:
        raise InputError(f"its outlines and lines make over {MAX_OBSTACLES:,} obstacles")
    corners = None if fence is None else _corners(fence)
    return Layout(origin, adversary, pads, obstacles, corners, not _blocker(adversary, solids))


def _vehicle(features: list[Feature], role: str, given: Place | None, warn: Warn) -> Place | None:
    found = [f.places[0] for f in features if f.shape is Shape.POINT and f.role == role]
    if given and found:
        warn(f"left out the file's {role}, since --{role} is given")
    elif len(found) > 1:
        raise InputError(f"{len(found)} points are named {role}; keep one")
    return given or next(iter(found), None)


def _local(places: list[Place], origin: Place) -> Floats:
    """To the millimetre. A place beyond the horizon must not fold back on to the field."""
    offsets = np.array([east_north_up((*place, 0.0), (*origin, 0.0)) for place in places])
    offsets[offsets[:, 2] < -MAX_DISTANCE] = 1e7
    return offsets[:, :2].round(3) + 0.0


def _in_metres(feature: Feature, origin: Place, warn: Warn) -> Any:
    least = {Shape.OUTLINE: 3, Shape.LINE: 2}.get(feature.shape, 1)
    if len(set(feature.places)) < least:
        if feature.role == "fence":
            raise InputError("the fence has fewer than three corners")
        warn(f"left out {feature}, which has fewer than {least} corners")
        return None
    points = _local(feature.places, origin)
    shape = shapely.Point(points[0]) if least == 1 else shapely.LineString(points)
    if feature.shape is Shape.OUTLINE:
        holes = [_local(hole, origin) for hole in feature.holes if len(set(hole)) > 2]
        shape = shapely.Polygon(points, holes)
    is_far = shape.distance(shapely.Point(0, 0)) - feature.radius > MAX_DISTANCE
    if (is_far or np.abs(points).max() >= 1e7) and feature.role != "fence":
        warn(f"left out {feature}, which reaches over {MAX_DISTANCE / 1000:g} km from the drone")
        return None
    return shape


def _enclosure(feature: Feature, shape: Any, warn: Warn) -> Any:
    if feature.shape is Shape.CIRCLE:
        sides = math.pi / math.acos(max(1 - _SAG / feature.radius, 0.9))
        return shape.buffer(feature.radius, quad_segs=math.ceil(min(sides, _MAX_SIDES) / 4))
    if feature.shape is Shape.LINE:
        if len(set(feature.places)) < 3:
            raise InputError("the fence has fewer than three corners")
        if not shape.is_closed:
            warn("the fence is an open line, so its two ends are joined")
        shape = shapely.Polygon(shape.coords)
    if not shape.is_valid:
        raise InputError("the fence crosses itself; draw its corners in order round the field")
    return shape


def _fence(fences: list[Any], warn: Warn) -> Any:
    """The part of all of them that holds the drone."""
    holding = [fence for fence in fences if fence.intersects(shapely.Point(0, 0))]
    common = shapely.get_parts(shapely.intersection_all(holding or [shapely.Polygon()]))
    inside = [p for p in common if p.area > 0 and p.intersects(shapely.Point(0, 0))]
    if not inside:
        raise InputError("the drone starts outside the fence")
    if others := len(fences) - len(holding) + len(common) - 1:
        warn(f"left out {others} fenced areas that do not hold the drone")
    return inside[0]


def _mended(feature: Feature, shape: Any, warn: Warn) -> Any:
    if feature.shape is not Shape.OUTLINE or shape.is_valid:
        return shape
    warn(f"{feature} crosses itself, so its convex hull is the obstacle")
    return shape.convex_hull


def _blocker(point: Floats, solids: list[tuple[Feature, Any]]) -> Feature | None:
    spot = shapely.Point(point)
    return next((f for f, shape in solids if shape.distance(spot) <= f.radius), None)


def _pads(
    points: list[tuple[Feature, Floats]], fence: Any, solids: list[tuple[Feature, Any]], warn: Warn
) -> dict[str, Floats]:
    if len(points) > 4 * MAX_TYPES:
        raise InputError(
            f"it has {len(points)} points, and a game has {MAX_TYPES} pads at the most"
        )
    pads: dict[str, Floats] = {}
    for number, (feature, point) in enumerate(points, 1):
        words = "".join(
            c if c.isprintable() and c != "\ufffd" else " " for c in feature.name
        ).split()
        name = wanted = " ".join(words)[: MAX_NAME_LENGTH - 4].strip() or f"pad_{number}"
        if fence and not fence.intersects(shapely.Point(point)):
            warn(f"left out the pad {name!r}, which lies outside the fence")
        elif blocker := _blocker(point, solids):
            warn(f"left out the pad {name!r}, which lies inside {blocker}")
        else:
            names = (wanted, *(f"{wanted} {count}" for count in range(2, len(points) + 2)))
            name = next(each for each in names if each not in pads)
            if feature.name and name != feature.name.strip():
                warn(f"the pad {feature.name[:60]!r} is named {name!r} in the game")
            pads[name] = point
    if not 1 <= len(pads) <= MAX_TYPES:
        raise InputError(
            f"it has {len(pads)} usable pads, and a game needs 1 to {MAX_TYPES}; "
            "they are a plan's rally points, or any other file's points"
        )
    if len(pads) == 1:
        warn("there is only one pad, so the drone has nothing to hide")
    return pads


def _guessed(pads: dict[str, Floats], warn: Warn) -> Floats:
    warn(
        "no adversary is given, so it is put opposite the drone, as far beyond the pads; "
        "pass --adversary LAT LON"
    )
    return np.asarray(2 * np.mean(list(pads.values()), axis=0)).round(3)


def _corners(area: Any) -> Floats:
    """Anticlockwise from the same corner, however it was drawn."""
    ring = shapely.normalize(shapely.Polygon(area.exterior).simplify(1e-4)).exterior
    return np.asarray(shapely.get_coordinates(ring)[:0:-1].round(3) + 0.0)


def _obstacles(feature: Feature, shape: Any) -> list[dict[str, Any]]:
    points = shapely.get_coordinates(shape)
    if feature.shape is Shape.CIRCLE:
        return [{"centre": points[0].tolist(), "radius": round(feature.radius, 3)}]
    if not shape.area:
        return [{"corners": [a, b]} for a, b in pairwise(points.tolist()) if a != b]
    # An obstacle has no holes, but a courtyard must stay free.
    outlines = list(triangles_of(shape)) if shape.interiors else [_corners(shape)]
    return [{"corners": corners.tolist()} for corners in outlines]
