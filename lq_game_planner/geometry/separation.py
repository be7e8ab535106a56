"""The plane that best separates a segment from one piece, in compiled code.

The *gap* along a unit normal is how far the segment lies beyond the piece in that direction. The
widest gap is their distance. Where they overlap it is negative, and says how deeply.
"""

import math
from typing import Any

from lq_game_planner.geometry.pieces import LID
from lq_game_planner.support.algebra import Vector, dot, plus
from lq_game_planner.support.compiled import inlined, kernel

Piece = Any
Point = tuple[float, float]
_GOLDEN = (math.sqrt(5) - 1) / 2
_SEARCH_STEPS = 36  # which find the nearest point to a part in 10⁷


@inlined
def padding(piece: Piece, normal: Vector) -> float:
    """How far the piece reaches beyond its core in that direction."""
    level = math.sqrt(normal[0] ** 2 + normal[1] ** 2)
    return float(piece.radius * level + piece.lift * abs(normal[2]) + piece.skin)


@inlined
def support(piece: Piece, normal: Vector) -> float:
    """The greatest normal · x in the piece."""
    corners, (x, y, z) = piece.corners, normal
    level = max(x * corners[0, 0] + y * corners[0, 1], x * corners[1, 0] + y * corners[1, 1])
    level = max(level, x * corners[2, 0] + y * corners[2, 1])
    return float(level + max(z * piece.top, z * piece.bottom) + padding(piece, normal))


@inlined
def _wider(
    piece: Piece, a: Vector, b: Vector, best: tuple[float, Vector], way: Vector
) -> tuple[float, Vector]:
    """``best``, or the gap along ``way`` if that is wider."""
    square = dot(way, way)
    if square < 1e-24:
        return best
    scale = 1 / math.sqrt(square)
    normal = scale * way[0], scale * way[1], scale * way[2]
    gap = min(dot(normal, a), dot(normal, b)) - support(piece, normal)
    return (gap, normal) if gap > best[0] else best


@inlined
def from_edge(point: Point, start: Point, end: Point) -> Point:
    """To the point, from the nearest point of the edge."""
    x, y, dx, dy = point[0] - start[0], point[1] - start[1], end[0] - start[0], end[1] - start[1]
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    return x - share * dx, y - share * dy


@inlined
def _shorter(first: Point, second: Point) -> Point:
    return first if first[0] ** 2 + first[1] ** 2 <= second[0] ** 2 + second[1] ** 2 else second


@inlined
def edge_of(piece: Piece, index: int) -> tuple[Point, Point]:
    corners, after = piece.corners, (index + 1) % 3
    return (corners[index, 0], corners[index, 1]), (corners[after, 0], corners[after, 1])


@kernel
def level_separation(piece: Piece, a: Vector, b: Vector) -> tuple[float, Vector]:
    """Among the upright planes."""
    best, first, last = (-math.inf, (1.0, 0.0, 0.0)), (a[0], a[1]), (b[0], b[1])
    for index in range(3 if piece.kind == LID else 1):
        start, end = edge_of(piece, index)
        x, y = _shorter(from_edge(start, first, last), from_edge(end, first, last))
        ours = _shorter(from_edge(first, start, end), from_edge(last, start, end))
        x, y = _shorter(ours, (-x, -y))
        best = _wider(piece, a, b, best, (x, y, 0.0))
        if best[0] + padding(piece, best[1]) < 1e-9:  # They cross, so try each one's sides.
            for x, y in ((end[1] - start[1], start[0] - end[0]), (b[1] - a[1], a[0] - b[0])):
                best = _wider(piece, a, b, _wider(piece, a, b, best, (x, y, 0.0)), (-x, -y, 0.0))
    return best if best[0] > -math.inf else _wider(piece, a, b, best, best[1])


@kernel
def _from_piece(piece: Piece, point: Vector) -> tuple[float, Vector]:
    """The distance without the skin, and the way out. It is convex in the point."""
    away, is_over = (math.inf, 0.0), piece.kind == LID
    for index in range(3 if piece.kind == LID else 1):
        start, end = edge_of(piece, index)
        offset = from_edge((point[0], point[1]), start, end)
        is_over &= (end[0] - start[0]) * offset[1] >= (end[1] - start[1]) * offset[0]
        away = _shorter(offset, away)
    apart = 0.0 if is_over else math.sqrt(away[0] ** 2 + away[1] ** 2)
    over, under = point[2] - piece.top, piece.bottom - point[2]
    beside, above = apart - piece.radius, max(over, under) - piece.lift
    level, rise = max(beside, 0.0) / (apart + 1e-300), max(above, 0.0)
    way = level * away[0], level * away[1], rise if over > under else -rise
    return math.sqrt(dot(way, way)) + min(max(beside, above), 0.0), way


@kernel
def separation(piece: Piece, a: Vector, b: Vector) -> tuple[float, Vector]:
    """The widest gap, and its normal, which points away from the piece."""
    best = level_separation(piece, a, b)
    if best[0] > 0 and piece.bottom <= min(a[2], b[2]) and max(a[2], b[2]) <= piece.top:
        return best
    best = _wider(piece, a, b, _wider(piece, a, b, best, (0.0, 0.0, 1.0)), (0.0, 0.0, -1.0))
    if piece.top - piece.bottom > 1.5e30:
        return best
    line, low, high = plus(b, -1.0, a), 0.0, 1.0
    inner, least = _GOLDEN, _from_piece(piece, plus(a, _GOLDEN, line))
    for _ in range(_SEARCH_STEPS if dot(line, line) else 0):
        is_left = inner - low > high - inner
        trial = inner + (1 - _GOLDEN) * ((low if is_left else high) - inner)
        found = _from_piece(piece, plus(a, trial, line))
        if found[0] < least[0]:
            inner, trial, least, is_left = trial, inner, found, not is_left
        low, high = (trial, high) if is_left else (low, trial)
    return _wider(piece, a, b, best, least[1])
