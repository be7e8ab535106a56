"""KML, under any of its namespaces."""

import re
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from lq_game_planner.sites.features import MAX_NESTING, Drawing, Feature, Place, Shape, place_of
from lq_game_planner.support.errors import InputError

_SHAPES = {"Point": Shape.POINT, "LineString": Shape.LINE, "LinearRing": Shape.OUTLINE}
_UNREAD = ("NetworkLink", "GroundOverlay", "PhotoOverlay", "ScreenOverlay", "Tour")


def read_kml(data: bytes) -> Drawing:
    root, drawing = _parsed(data), Drawing()
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"it is XML, but not KML, for it begins with <{root.tag[:40]}>")
    for element in root.iter():
        if element.tag in _UNREAD:
            drawing.left_out.append(f"the {element.tag} {_name_of(element)[:60]!r}")
        elif element.tag == "Placemark":
            _read_shapes(element, _name_of(element), drawing)
    return drawing


def _name_of(element: Element) -> str:
    return (element.findtext("name") or "").strip()


def _read_shapes(parent: Element, name: str, drawing: Drawing) -> None:
    label = repr(name[:60]) if name else "an unnamed placemark"
    before = len(drawing.features) + len(drawing.left_out)
    for element in parent:
        if element.tag == "MultiGeometry":
            _read_shapes(element, name, drawing)
        elif element.tag in ("Model", "Track", "MultiTrack"):
            drawing.left_out.append(f"the {element.tag} of {label}")
        elif element.tag in _SHAPES and (places := _places(element.find("coordinates"), label)):
            drawing.features.append(Feature(name, _SHAPES[element.tag], places))
        elif outer := _places(element.find("outerBoundaryIs//coordinates"), label):
            inner = element.findall("innerBoundaryIs//coordinates")
            holes = tuple(_places(ring, label) for ring in inner)
            drawing.features.append(Feature(name, Shape.OUTLINE, outer, holes))
    if len(drawing.features) + len(drawing.left_out) == before:
        drawing.left_out.append(f"{label}, which has no point, line or polygon")


def _places(element: Element | None, where: str) -> list[Place]:
    """Google Earth takes spaces after the commas, so files have them."""
    text = " ".join(("" if element is None else element.text or "").split())
    rows = (f"{word},".split(",") for word in re.sub(r" ?, ?", ",", text).split())
    return [place_of(row[1], row[0], where) for row in rows]


def _parsed(data: bytes) -> Element:
    """Without prefixes. An entity could grow without end, or name a file."""
    builder, parser, open_tags = TreeBuilder(), expat.ParserCreate(), list[str]()

    def start(tag: str, _: object) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep")
        builder.start(open_tags[-1], {})

    def refuse(*_: object) -> NoReturn:
        raise InputError("it declares XML entities, which no map needs; save it again as KML")

    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError) as error:
        raise InputError(f"it is not valid XML: {error}") from None
    return builder.close()
