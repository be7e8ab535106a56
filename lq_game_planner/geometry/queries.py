"""Walks through the hierarchy of pieces: the nearest piece, and whether a point is in a solid."""

import math

from lq_game_planner.geometry.pieces import EDGE
from lq_game_planner.geometry.separation import (
    Piece,
    edge_of,
    from_edge,
    level_separation,
    padding,
    separation,
)
from lq_game_planner.support.algebra import Vector, plus
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating, inlined, kernel

_EXIT = 1e-5  # m beyond a solid's core
_DIRECTIONS, _RINGS = 16, 60  # of a search for the way out of solids that overlap


@inlined
def box_distance(boxes: Floats, node: int, a: Vector, b: Vector) -> float:
    """No piece in the box is nearer to the segment, unless this is 0."""
    square = 0.0
    for axis in range(3):
        low, high = min(a[axis], b[axis]), max(a[axis], b[axis])
        square += max(boxes[node, axis] - high, low - boxes[node, 3 + axis], 0.0) ** 2
    x, y = a[1] - b[1], b[0] - a[0]
    left, right = x * (boxes[node, 0] - a[0]), x * (boxes[node, 3] - a[0])
    below, above = y * (boxes[node, 1] - a[1]), y * (boxes[node, 4] - a[1])
    aside = max(min(left, right) + min(below, above), -max(left, right) - max(below, above), 0.0)
    return math.sqrt(max(square, aside * aside / (x * x + y * y + 1e-300)))


@inlined
def _next(node: int) -> int:
    """The first node after all that lie below this one, or 0."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


@inlined
def crosses(piece: Piece, gap: float, normal: Vector) -> bool:
    """Past its core, no force would tell on which side of a piece a path belongs."""
    return gap + padding(piece, normal) <= 0


@kernel
def nearest(
    pieces: Piece, boxes: Floats, a: Vector, b: Vector, within: float, skipped: int
) -> tuple[float, Vector, int]:
    """The least gap, if it is ``within`` that, with its normal and owner. One owner is skipped."""
    size, best = len(boxes) // 2, (within, (0.0, 0.0, 0.0), -1)
    node = 1
    while node < size:  # A greedy descent gives a bound that spares most of the walk.
        left, right = box_distance(boxes, 2 * node, a, b), box_distance(boxes, 2 * node + 1, a, b)
        node = 2 * node + (right < left)
    is_first = True
    while node:
        is_near = box_distance(boxes, node, a, b) <= max(best[0], 0.0)
        if is_near and node < size:
            node *= 2
            continue
        if is_near and node - size < len(pieces) and pieces[node - size].owner != skipped:
            gap, normal = separation(pieces[node - size], a, b)
            if gap < best[0]:
                best = gap, normal, pieces[node - size].owner
        node, is_first = 1 if is_first else _next(node), False
    return best


@kernel
def is_in_sight(pieces: Piece, boxes: Floats, a: Vector, b: Vector, floor: float) -> bool:
    """Whether every gap is at least ``floor``, which is not positive, and no core is crossed."""
    size, node = len(boxes) // 2, 1
    while node:
        is_near = box_distance(boxes, node, a, b) <= 0
        if is_near and node < size:
            node *= 2
            continue
        if is_near:
            gap, normal = separation(pieces[node - size], a, b)
            if gap < floor or crosses(pieces[node - size], gap, normal):
                return False
        node = _next(node)
    return True


@kernel
def _wind(pieces: Piece, boxes: Floats, point: Vector, windings: Integers) -> int:
    """Add up each owner's winding number, along a ray towards +x. Returns the sum of all."""
    size, node, total, (x, y, z) = len(boxes) // 2, 1, 0, point
    while node:
        is_met = boxes[node, 1] <= y <= boxes[node, 4] and x <= boxes[node, 3]
        if is_met and node < size:
            node *= 2
            continue
        if is_met:
            piece = pieces[node - size]
            (x0, y0), (x1, y1) = edge_of(piece, 0)
            if piece.kind == EDGE and (y0 <= y) != (y1 <= y) and piece.bottom < z < piece.top:
                turn = 1 if y1 > y0 else -1
                if x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
                    total += turn
                    if len(windings):
                        windings[piece.owner] += turn
        node = _next(node)
    return total


@kernel
def _nearest_edge(pieces: Piece, boxes: Floats, point: Vector, owner: int) -> tuple[float, int]:
    """Of one owner, and without its radius. The search widens until it finds one."""
    size, least, chosen = len(boxes) // 2, 0.05, -1
    while chosen < 0 and least < 1e12:
        node, least = 1, 4 * least
        while node:
            is_near = box_distance(boxes, node, point, point) <= least
            if is_near and node < size:
                node *= 2
                continue
            if is_near and pieces[node - size].owner == owner and pieces[node - size].kind == EDGE:
                x, y = from_edge((point[0], point[1]), *edge_of(pieces[node - size], 0))
                if math.hypot(x, y) < least:
                    least, chosen = math.hypot(x, y), node - size
            node = _next(node)
    return least, chosen


@allocating
def depth_of(
    pieces: Piece, boxes: Floats, outside: Integers, point: Vector
) -> tuple[float, float, Vector, int]:
    """In a solid's core: the depth in the core and in the whole solid, the way out, and the owner.

    Elsewhere the owner is −1. ``outside`` is 1 for an owner that is solid far away, as a fence is.
    """
    found = 0.0, 0.0, (0.0, 0.0, 0.0), -1
    if _wind(pieces, boxes, point, outside[:0]) + outside[-3:].sum() <= 0:
        return found
    windings = outside.copy()
    _wind(pieces, boxes, point, windings)
    for owner in range(len(outside)):
        if windings[owner] > 0:
            depth, index = _nearest_edge(pieces, boxes, point, owner)
            piece = pieces[index]
            x, y, _ = level_separation(piece, point, point)[1]
            way = (-x, -y, 0.0) if depth > 1e-9 else (x, y, 0.0)
            for rise, sign in ((piece.top - point[2], 1.0), (point[2] - piece.bottom, -1.0)):
                if rise + piece.lift < depth + padding(piece, way):
                    depth, way = rise, (0.0, 0.0, sign)
            if depth + padding(piece, way) >= found[1]:
                found = depth, depth + padding(piece, way), way, owner
    return found


@allocating
def out_of_cores(pieces: Piece, boxes: Floats, outside: Integers, point: Vector) -> Vector:
    """The point itself, or the nearest way out of the solid that it is in."""
    depth, _, way, owner = depth_of(pieces, boxes, outside, point)
    if owner < 0:
        return point
    for trial in range(_RINGS * _DIRECTIONS):
        angle, reach = 2 * math.pi * trial / _DIRECTIONS, depth + _EXIT
        if trial:
            way = math.cos(angle), math.sin(angle), 0.0
            reach = (depth + 0.01) * 1.2 ** (trial // _DIRECTIONS)
        if depth_of(pieces, boxes, outside, plus(point, reach, way))[3] < 0:
            return plus(point, reach, way)
    return point
