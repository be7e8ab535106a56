"""A field as small convex pieces, in a bounding volume hierarchy.

A piece is a point, an edge or a triangle, between two heights and grown by a radius. Outlines, the
fence and the map all become edges, with the solid on their left. Triangles close the top and the
bottom of an obstacle that has them.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from lq_game_planner.geometry.prism import Prism, core_of, turns_of
from lq_game_planner.support.arrays import Floats

FAR = 1e30  # m; finite, since it is multiplied by zero
EDGE, LID, LOOSE = range(3)  # Only an edge tells the inside of its owner from the outside.
PIECE = np.dtype(
    [
        ("corners", "f8", (3, 2)),  # An edge repeats its end.
        ("bottom", "f8"),
        ("top", "f8"),
        ("radius", "f8"),  # by which it grows sideways,
        ("lift", "f8"),  # up and down,
        ("skin", "f8"),  # and then in every direction
        ("turn", "f8"),  # the angle through which a way may bend round its end
        ("kind", "i8"),
        ("owner", "i8"),
    ]
)
_SKIRT_SLOPE = 0.7  # m of margin for each m from a place
_SKIRT_SIDES = 8  # of a quarter circle


class Margin(NamedTuple):
    """A further distance from every solid. It shrinks where it would cover a start or a pad."""

    size: float = 0.0
    share: float = 1.0  # of the room at such a place, that it may take
    is_local: bool = True  # A skirt of pieces gives it back away from there, or else none does.


def edge_pieces(ends: Floats, radius: float, owner: int, turn: Floats | float) -> np.ndarray:
    """``ends`` is (edges, 2, 2)."""
    pieces = np.zeros(len(ends), PIECE)
    pieces["corners"], pieces["bottom"], pieces["top"] = ends[:, [0, 1, 1]], -FAR, FAR
    pieces["radius"], pieces["turn"], pieces["owner"] = radius, turn, owner
    return pieces


def outline_pieces(corners: Floats, radius: float, owner: int) -> np.ndarray:
    """The solid lies inside anticlockwise corners, and outside clockwise ones."""
    turn = 2 * math.pi / len(corners) if len(corners) < 3 else np.roll(turns_of(corners), -1)
    return edge_pieces(np.stack([corners, np.roll(corners, -1, axis=0)], 1), radius, owner, turn)


def prism_pieces(prism: Prism, owner: int, has_heights: bool) -> np.ndarray:
    pieces = outline_pieces(prism.corners, prism.radius, owner)
    if not (has_heights and prism.has_heights):
        return pieces
    if len(prism.corners) > 2:
        triangles = triangles_of(prism.core)
        lids = edge_pieces(triangles, prism.radius, owner, 0.0)
        lids["corners"], lids["kind"] = triangles, LID
        pieces = np.concatenate([pieces, lids])
    pieces["bottom"], pieces["top"] = max(prism.bottom, -FAR), min(prism.top, FAR)
    return pieces


def triangles_of(area: shapely.Geometry) -> Floats:
    """(triangles, 3, 2), each anticlockwise."""
    triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(area))
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]


def rooms_of(pieces: np.ndarray, places: Floats, within: float) -> Floats:
    """How far each piece may grow before it meets one of the places, up to ``within``."""
    rooms, corners = np.full(len(pieces), within), pieces["corners"]
    low, high = corners.min(axis=1), corners.max(axis=1)
    for place in places:
        apart = np.maximum(low - place[:2], place[:2] - high).max(axis=1)
        near = pieces[rows := np.flatnonzero(apart < pieces["radius"] + within)]
        cores = shapely.convex_hull(shapely.multipoints(near["corners"]))
        beside = shapely.distance(cores, shapely.Point(place[:2])) - near["radius"]
        above = np.maximum(near["bottom"] - place[2], place[2] - near["top"]) - near["lift"]
        rooms[rows] = np.minimum(rooms[rows], np.maximum(beside, above).clip(0))
    return rooms


def with_margins(pieces: np.ndarray, margin: Margin, places: Floats) -> np.ndarray:
    rooms = margin.share * rooms_of(pieces, places, margin.size / margin.share)
    if not margin.is_local:
        least = np.full(pieces["owner"].max() + 1, margin.size, float)
        np.minimum.at(least, pieces["owner"], rooms)
        return _grown(pieces, least[pieces["owner"]])
    pieces = _grown(pieces, rooms)
    slope = _SKIRT_SLOPE * margin.share
    cramped = np.flatnonzero((rooms < margin.size - 1e-9) & (pieces["kind"] == EDGE))
    skirts = [_skirt(pieces[row], margin.size - rooms[row], places, slope) for row in cramped]
    return np.concatenate([pieces, *skirts])


def with_skins(pieces: np.ndarray, skin: float, places: Floats) -> np.ndarray:
    """Each at least ``skin`` thick, since a sharp edge has no direction in which to push."""
    pieces, corners = pieces.copy(), pieces["corners"]
    has_rim = (pieces["bottom"] > -FAR) | (pieces["top"] < FAR)
    is_round = (corners[:, 0] == corners[:, 1]).all(axis=1) & ~has_rim
    wanted = np.where(has_rim, skin, (skin - pieces["radius"]).clip(0) * ~is_round)
    pieces["skin"] = np.minimum(wanted, rooms_of(pieces, places, skin).clip(skin / 200))
    pieces["radius"] = (pieces["radius"] - has_rim * pieces["skin"]).clip(0)
    return pieces


def in_order(pieces: np.ndarray) -> np.ndarray:
    """Along a Morton curve, which keeps neighbours together and forgets the order in the file."""
    corners = pieces["corners"]
    middles = corners.mean(axis=1) - corners.min(axis=(0, 1), initial=FAR)
    cells = (middles * (0xFFFF / (middles.max(initial=0) + 1e-9))).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << shift) & mask
    ties = pieces["top"], pieces["radius"], corners[:, 0, 0], corners[:, 0, 1]
    return pieces[np.lexsort((*ties, cells[:, 0] | cells[:, 1] << 1))]


def hierarchy_of(pieces: np.ndarray) -> Floats:
    """(nodes, 6): the lowest and highest corner of each box in a complete binary tree.

    Node n holds nodes 2 n and 2 n + 1, and the second half of the nodes hold one piece each.
    """
    size, reach = 1 << max(len(pieces) - 1, 0).bit_length(), pieces["skin"][:, None]
    reach = reach + np.c_[pieces["radius"], pieces["radius"], pieces["lift"]]
    boxes = np.tile(np.repeat([FAR, -FAR], 3), (2 * size, 1))
    leaves = boxes[size : size + len(pieces)]
    leaves[:, :3] = np.c_[pieces["corners"].min(axis=1), pieces["bottom"]] - reach
    leaves[:, 3:] = np.c_[pieces["corners"].max(axis=1), pieces["top"]] + reach
    while size := size // 2:
        pairs = boxes[2 * size : 4 * size].reshape(size, 2, 6)
        boxes[size : 2 * size] = np.c_[pairs[..., :3].min(axis=1), pairs[..., 3:].max(axis=1)]
    return boxes


def _grown(pieces: np.ndarray, by: Floats) -> np.ndarray:
    pieces = pieces.copy()
    pieces["radius"] += by
    pieces["lift"] += by
    return pieces


def _skirt(piece: np.void, missing: float, places: Floats, slope: float) -> np.ndarray:
    """Short pieces along the piece's boundary, which grow with their distance from the places."""
    boundary = core_of(piece["corners"][:2]).buffer(max(piece["radius"], 1e-6), _SKIRT_SIDES)
    ring = shapely.get_coordinates(boundary)
    ends, found = np.stack([ring[:-1], ring[1:]], axis=1), []
    while len(ends):
        parts = np.full(len(ends), piece)
        parts["corners"], parts["radius"] = ends[:, [0, 1, 1]], 0.0
        parts["kind"], parts["turn"] = LOOSE, 2 * math.pi
        growth = slope * rooms_of(parts, places, missing / slope)
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        is_done = (growth > missing - 1e-9) | (lengths < missing / 3)
        found.append(_grown(parts[is_done], growth[is_done]))
        first, last = ends[~is_done].swapaxes(0, 1)
        middle = (first + last) / 2
        ends = np.concatenate([np.stack([first, middle], 1), np.stack([middle, last], 1)])
    return np.concatenate(found)
