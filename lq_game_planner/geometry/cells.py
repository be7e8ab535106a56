"""Cuts a convex cell of free space round one step of a path, as safe flight corridors do.

Take the nearest piece, add the plane that separates it from the step, forget all that lies behind
that plane, and repeat.
"""

import math

import numpy as np

from lq_game_planner.geometry.queries import box_distance, crosses
from lq_game_planner.geometry.separation import Piece, separation, support
from lq_game_planner.support.algebra import Vector, dot, load, norm, plus, store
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


@inlined
def _is_hidden(pieces: Piece, boxes: Floats, node: int, planes: Floats, count: int) -> bool:
    for index in range(count):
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


@inlined
def _push(heap: Floats, count: int, distance: float, node: int) -> None:
    """A binary heap in an array that is made once, since ``heapq``'s list is slow to make."""
    while count and heap[(count - 1) // 2, 0] > distance:
        above = (count - 1) // 2
        heap[count, 0], heap[count, 1], count = heap[above, 0], heap[above, 1], above
    heap[count, 0], heap[count, 1] = distance, node


@inlined
def _drop_first(heap: Floats, left: int) -> None:
    at = 0
    while 2 * at + 1 < left:
        below = 2 * at + 1
        below += below + 1 < left and heap[below + 1, 0] < heap[below, 0]
        if heap[below, 0] >= heap[left, 0]:
            break
        heap[at, 0], heap[at, 1], at = heap[below, 0], heap[below, 1], below
    heap[at, 0], heap[at, 1] = heap[left, 0], heap[left, 1]


@kernel
def cut_cell(
    pieces: Piece,
    boxes: Floats,
    box: Floats,
    hull: Hull,
    reach: float,
    planes: Floats,
    heap: Floats,
) -> tuple[int, float]:
    """Fill ``planes``, nearest first, for the triangle that holds a step, and for the bounds.

    Returns their number, or −1 if the step crosses a core. All that is further off than ``reach``
    is left out, so it also returns how far the step may move before it could meet any of that.
    ``heap`` is room for two numbers for each of the ``boxes``.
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
    bend, walls, waiting = norm(plus(plus(middle, -0.5, a), -0.5, b)), count, min(len(pieces), 1)
    heap[0, 0], heap[0, 1], far = 0.0, 1, len(heap)
    while waiting:
        node, waiting = int(heap[0, 1]), waiting - 1
        _drop_first(heap, waiting)
        if _is_hidden(pieces, boxes, node, planes, count):
            continue
        for child in range(2 * node, 2 * node + 2 if node < size else 0):
            if boxes[child, 0] > boxes[child, 3]:
                continue
            distance = box_distance(boxes, child, a, b)
            if distance - bend <= reach and _is_hidden(pieces, boxes, child, planes, count):
                continue
            if child >= size and distance - bend <= reach:
                distance = separation(pieces[child - size], a, b)[0]
            if distance - bend > reach:  # It bears only on the room, and needs no order.
                far -= 1
                heap[far, 0], heap[far, 1] = distance - bend, child
            else:
                _push(heap, waiting, distance, child)
                waiting += 1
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
    for at in range(len(heap) - 1, far - 1, -1):
        if heap[at, 0] < room and not _is_hidden(pieces, boxes, int(heap[at, 1]), planes, count):
            room = heap[at, 0]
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
