"""Cuts a convex cell of free space round one step of a path, as safe flight corridors do.

Take the nearest piece, add the plane that separates it from the step, forget all that lies behind
that plane, and repeat.
"""

import heapq
import math

import numpy as np

from lq_game_planner.geometry.queries import box_distance, crosses
from lq_game_planner.geometry.separation import Piece, separation, support
from lq_game_planner.support.algebra import Vector, dot, load, store
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import allocating, inlined, kernel

# A plane is a row of its unit normal, its offset and its piece. Free space has normal · x ≥ offset.
OFFSET, SOURCE, PLANE_COLUMNS = 3, 4, 5
MAX_PLANES = 64  # of one cell
# A round wall would take a plane for each of its corners. So after this many, each is moved half
# way to the step, where it hides far more. After twice as many, it is moved further still.
_EXACT_PLANES = 6
_ROUNDING = 1e-8  # m

Hull = tuple[Vector, Vector, Vector]


@inlined
def _least(normal: Vector, hull: Hull) -> float:
    return min(dot(normal, hull[0]), dot(normal, hull[1]), dot(normal, hull[2]))


@kernel
def _is_hidden(pieces: Piece, boxes: Floats, node: int, planes: Floats) -> bool:
    for index in range(len(planes)):
        normal, furthest = load(planes[index]), 0.0
        if node >= len(boxes) // 2:
            furthest = support(pieces[node - len(boxes) // 2], normal)
        else:
            for axis in range(3):
                furthest += normal[axis] * boxes[node, axis + 3 * (normal[axis] > 0)]
        if furthest <= planes[index, OFFSET] + _ROUNDING:
            return True
    return False


@kernel
def _plane(piece: Piece, hull: Hull, chord: Vector) -> Vector:
    """The chord's normal serves, unless the curve bends towards the piece and nearly meets it."""
    best, edge = chord, support(piece, chord)
    if dot(chord, hull[1]) - edge < min(dot(chord, hull[0]) - edge, dot(chord, hull[2]) - edge) / 2:
        for end in (hull[0], hull[2]):
            normal = separation(piece, end, hull[1])[1]
            if _least(normal, hull) - support(piece, normal) > _least(best, hull) - edge:
                best, edge = normal, support(piece, normal)
    return best


@allocating
def cut_cell(
    pieces: Piece, boxes: Floats, box: Floats, hull: Hull, reach: float, planes: Floats
) -> tuple[int, float]:
    """Fill ``planes``, nearest first, for the triangle that holds a step, and for the bounds.

    Returns their number, or −1 if the step crosses a core. All that is further off than ``reach``
    is left out, so it also returns how far the step may move before it could meet any of that.
    """
    size, (a, middle, b), count, room = len(boxes) // 2, hull, 0, math.inf
    for side in range(6):
        sign = 1.0 if side < 3 else -1.0
        normal = sign * (side % 3 == 0), sign * (side % 3 == 1), sign * (side % 3 == 2)
        if _least(normal, hull) - sign * box[side] > reach:
            room = min(room, _least(normal, hull) - sign * box[side])
        elif abs(box[side]) < 1e29:
            store(planes[count], 0, normal)
            planes[count, OFFSET], planes[count, SOURCE] = sign * box[side], -1
            count += 1
    bend = math.sqrt(sum([(middle[i] - (a[i] + b[i]) / 2) ** 2 for i in range(3)]))
    queue, walls = [(0.0, 1)], count
    while len(queue) and len(pieces):
        distance, node = heapq.heappop(queue)
        if _is_hidden(pieces, boxes, node, planes[:count]):
            continue
        if distance - bend > reach:
            return count, min(room, distance - bend)
        for child in range(2 * node, 2 * node + 2 if node < size else 0):
            if boxes[child, 0] > boxes[child, 3]:
                continue
            distance = box_distance(boxes, child, a, b)
            if child >= size and distance - bend <= reach:
                distance = separation(pieces[child - size], a, b)[0]
            heapq.heappush(queue, (distance, child))
        if node < size:
            continue
        piece = pieces[node - size]
        gap, normal = separation(piece, a, b)
        if crosses(piece, gap, normal) and a != b:
            return -1, room
        if count == MAX_PLANES:
            return count, min(room, max(gap - bend, 0.0))
        normal = _plane(piece, hull, normal)
        offset, level = support(piece, normal), (count - walls) // _EXACT_PLANES
        offset += (1 - 0.5 ** (level * level)) * max(_least(normal, hull) - offset, 0.0)
        store(planes[count], 0, normal)
        planes[count, OFFSET], planes[count, SOURCE] = offset, node - size
        count += 1
    return count, room


@allocating
def enlarged(planes: Floats, used: int) -> Floats:
    """With room for another cell."""
    if used + MAX_PLANES <= len(planes):
        return planes
    larger = np.empty((2 * len(planes) + MAX_PLANES, PLANE_COLUMNS))
    for row in range(used):
        for column in range(PLANE_COLUMNS):
            larger[row, column] = planes[row, column]
    return larger
