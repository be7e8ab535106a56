"""A field and its plan as KML or GeoJSON, to be checked on a satellite picture."""

import json
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from lq_game_planner.assessment.landing import pad_of, zones_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.geodesy import place_at
from lq_game_planner.geometry.prism import in_space
from lq_game_planner.solver.plan import Plan
from lq_game_planner.support.text import printable

_SIDES = 48  # of a circle
_MAX_PATHS, _MAX_MAP_EDGES = 32, 8_000
_COLOURS = {
    "fence": "#ffd600",
    "obstacle": "#e53935",
    "pad": "#43a047",
    "start": "#ffffff",
    "drone path": "#29b6f6",
    "adversary path": "#ff9800",
}


class Mark(NamedTuple):
    name: str
    role: str  # one of _COLOURS
    kind: str  # as GeoJSON calls it
    points: Floats  # (points, 2), in the game's frame; an outline is closed


def marks_of(game: Game, plan: Plan) -> Iterator[Mark]:
    """``game`` has the obstacles at their true size."""
    homing, field = game.require_homing(), game.limits.field
    for name, start in zip(("drone", "adversary"), game.state.reshape(4, -1)[::2], strict=True):
        yield Mark(name, "start", "Point", _level(start[None]))
    for kind, name in enumerate(game.type_names):
        yield Mark(name, "pad", "Point", centre := _level(homing.targets[[kind]]))
        rim = shapely.Point(centre[0]).buffer(pad_of(game, kind).distance, _SIDES // 4)
        yield Mark(f"edge of {name}", "pad", "LineString", shapely.get_coordinates(rim))
    if field.fence:
        yield _outline("fence", "fence", shapely.Polygon(field.fence.corners))
    if field.bounds is not None and homing.axes > 1:
        yield _outline("bounds", "fence", shapely.box(*field.bounds[:, :2].ravel()))
    for index, prism in enumerate(field.obstacles):
        if (area := prism.footprint(_SIDES)).area:
            yield _outline(field.name_of(index), "obstacle", area)
        else:
            yield Mark(field.name_of(index), "obstacle", "LineString", prism.corners)
    if field.map:
        edges = shapely.multilinestrings(field.map.coarsened(_MAX_MAP_EDGES).edges().round(6))
        for line in shapely.get_parts(shapely.line_merge(edges)):
            yield Mark("map", "obstacle", "LineString", shapely.get_coordinates(line))
    states, weights = plan.trajectories().states, plan.tree.mass.sum(axis=1)
    for leaf in np.argsort(-weights, kind="stable")[:_MAX_PATHS].tolist():
        to = f"to {game.type_names[zones_of(plan, leaf)[0]]} ({weights[leaf]:.0%})"
        paths = np.split(states[leaf, : plan.ends[leaf] + 1], 4, axis=1)[::2]
        for role, path in zip(("drone path", "adversary path"), paths, strict=True):
            yield Mark(f"{role} {to}", role, "LineString", _level(path))


def as_geojson(marks: list[Mark], origin: tuple[float, ...]) -> str:
    features = []
    for name, role, kind, points in marks:
        rows = _degrees(points, origin)
        nested = {"Point": rows[0], "LineString": rows, "Polygon": [rows]}[kind]
        properties = {"name": name, "role": role, "stroke": _COLOURS[role], "fill": _COLOURS[role]}
        properties |= {"fill-opacity": 0.4 * (role == "obstacle")}  # type: ignore[dict-item]
        geometry = {"type": kind, "coordinates": nested}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "features": features})


def as_kml(marks: list[Mark], origin: tuple[float, ...], title: str) -> str:
    def add(parent: ElementTree.Element, path: str, text: str = "") -> ElementTree.Element:
        for tag in path.split("/"):
            parent = ElementTree.SubElement(parent, tag)
        parent.text = printable(text) or None
        return parent

    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", title)
    for name, role, kind, points in marks:
        placemark, colour = (
            add(document, "Placemark"),
            bytes.fromhex(_COLOURS[role][1:])[::-1].hex(),
        )
        add(placemark, "name", name)
        line = add(style := add(placemark, "Style"), "LineStyle")
        add(line, "color", f"ff{colour}")
        add(line, "width", "2")
        add(style, "PolyStyle/color", f"{'66' if role == 'obstacle' else '00'}{colour}")
        path = f"{kind}/{'outerBoundaryIs/LinearRing/' * (kind == 'Polygon')}coordinates"
        add(placemark, path, " ".join(f"{x:.8f},{y:.8f}" for x, y in _degrees(points, origin)))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "us-ascii", xml_declaration=True).decode()


def _level(points: Floats) -> Floats:
    return in_space(points)[:, :2]


def _outline(name: str, role: str, area: shapely.Polygon) -> Mark:
    return Mark(
        name, role, "Polygon", shapely.get_coordinates(shapely.orient_polygons(area).exterior)
    )


def _degrees(points: Floats, origin: tuple[float, ...]) -> list[list[float]]:
    """The longitude first."""
    places = (place_at((x, y, 0.0), (*origin[:2], 0.0)) for x, y in points.tolist())
    return [[round(longitude, 8), round(latitude, 8)] for latitude, longitude, _ in places]
