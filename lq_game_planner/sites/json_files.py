"""QGroundControl's plans, and GeoJSON."""

import json
import re
from itertools import accumulate
from typing import Any

from lq_game_planner.sites.features import MAX_NESTING, Drawing, Feature, Place, Shape, place_of
from lq_game_planner.support.errors import InputError

_STRINGS = re.compile(r'"(?:[^"\\]|\\.)*+"')
_WGS_84 = re.compile(r"CRS84|\b4326\b|\b4979\b", re.IGNORECASE)
_SHAPES = {"Point": Shape.POINT, "LineString": Shape.LINE, "Polygon": Shape.OUTLINE}


def read_json(text: str) -> Drawing:
    brackets = re.findall(r"[\[\]{}]", _STRINGS.sub("", text))
    if max(accumulate(1 if b in "[{" else -1 for b in brackets), default=0) > MAX_NESTING:
        raise InputError(f"it is nested more than {MAX_NESTING} deep")
    try:
        document, drawing = json.loads(text), Drawing()
    except ValueError as error:
        raise InputError(f"it is not valid JSON: {error}") from None
    try:
        is_plan = "fileType" in document or "geoFence" in document
        (_read_plan if is_plan else _read_geojson)(document, drawing)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"it is neither a sound .plan nor sound GeoJSON: {cause}") from None
    return drawing


def _read_plan(plan: dict[str, Any], drawing: Drawing) -> None:
    mission, fence, add = (
        plan.get("mission") or {},
        plan.get("geoFence") or {},
        drawing.features.append,
    )
    home = mission.get("plannedHomePosition")
    homes = (
        _places([home["coordinate"] if isinstance(home, dict) else home], "home") if home else []
    )
    if homes:
        add(Feature("drone", Shape.POINT, homes))
    if items := mission.get("items"):
        drawing.left_out.append(
            f"the mission's {len(items)} items, since the planner finds the way"
        )
    if fence.get("breachReturn"):
        drawing.left_out.append("the fence's return point")
    if fence.get("polygon"):  # Version 1 has one polygon, which is the fence.
        add(Feature("fence", Shape.OUTLINE, _places(fence["polygon"], "geoFence.polygon")))
    for entry in fence.get("polygons") or ():
        places = _places(entry["polygon"], "geoFence.polygons")
        add(Feature("fence" * bool(entry["inclusion"]), Shape.OUTLINE, places))
    for entry in fence.get("circles") or ():
        circle = entry["circle"]
        is_at_home = (entry.get("homeCentered") or circle.get("homeCentered")) and homes
        centre = homes if is_at_home else _places([circle["center"]], "geoFence.circles")
        if not 0 < (radius := float(circle["radius"])) < 1e7:
            raise InputError(f"geoFence.circles: {radius} is no radius")
        add(Feature("fence" * bool(entry["inclusion"]), Shape.CIRCLE, centre, radius=radius))
    for point in (plan.get("rallyPoints") or {}).get("points") or ():
        place = point["coordinate"] if isinstance(point, dict) else point
        add(Feature("", Shape.POINT, _places([place], "rallyPoints")))


def _places(rows: Any, where: str, latitude: int = 0) -> list[Place]:
    return [
        place_of(row[latitude], row[1 - latitude], where)
        for row in ([*r, None, None] for r in rows)
    ]


def _read_geojson(node: dict[str, Any], drawing: Drawing, name: str = "") -> None:
    if (system := node.get("crs")) and not _WGS_84.search(json.dumps(system)):
        raise InputError(f"its crs is {json.dumps(system)[:120]}; save it in WGS 84 (EPSG:4326)")
    kind, label = node["type"], repr(name[:60]) if name else "an unnamed feature"
    if kind in ("FeatureCollection", "GeometryCollection"):
        for part in node["features" if kind == "FeatureCollection" else "geometries"]:
            _read_geojson(part, drawing, name)
    elif kind == "Feature":
        properties = {key.lower(): value for key, value in (node.get("properties") or {}).items()}
        names = (properties.get(key) for key in ("name", "title"))
        name = next((str(value) for value in names if value not in (None, "")), "")
        _read_geojson(node.get("geometry") or {"type": None}, drawing, name)
        if "radius" in properties:
            drawing.left_out.append(f"the radius of {name[:60]!r}, since GeoJSON has no circles")
    elif not node.get("coordinates") or (shape := _SHAPES.get(kind.removeprefix("Multi"))) is None:
        drawing.left_out.append(f"{label}, which has no point, line or polygon")
    else:
        for part in node["coordinates"] if kind.startswith("Multi") else [node["coordinates"]]:
            rings = {Shape.POINT: [[part]], Shape.LINE: [part], Shape.OUTLINE: part}[shape]
            outer, *holes = (_places(ring, label, latitude=1) for ring in rings)
            drawing.features.append(Feature(name, shape, outer, tuple(holes)))
