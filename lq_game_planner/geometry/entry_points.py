"""The calls from ``Field`` into compiled code. Points are rows of three."""

import math

import numpy as np

from lq_game_planner.geometry.cells import PLANE_COLUMNS, cut_cell, enlarged
from lq_game_planner.geometry.queries import depth_of, is_in_sight, nearest, out_of_cores
from lq_game_planner.geometry.separation import Piece
from lq_game_planner.support.algebra import load, norm, plus, store
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import entry_point


@entry_point
def measure(
    pieces: Piece,
    boxes: Floats,
    outside: Integers,
    starts: Floats,
    ends: Floats,
    within: float,
    skipped: int,
) -> tuple[Floats, Floats, Integers]:
    """Each segment's signed distance up to ``within``, the way out, and the nearest owner.

    With an empty ``outside`` only the pieces count, and not the inside of their owners.
    """
    gaps, normals = np.empty(len(starts)), np.empty((len(starts), 3))
    owners = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        a, b = load(starts[row]), load(ends[row])
        gap, normal, owner = nearest(pieces, boxes, a, b, within, skipped)
        # A segment that meets no piece lies wholly inside a solid, or wholly outside.
        for end in range(1 + (gap <= 0 and a != b) if len(outside) else 0):
            _, depth, way, solid = depth_of(pieces, boxes, outside, b if end else a)
            if solid >= 0 and solid != skipped and -depth <= gap + 1e-9:
                gap, normal, owner = -depth, way, solid
        gaps[row], owners[row] = gap, owner
        store(normals[row], 0, normal)
    return gaps, normals, owners


@entry_point
def lines_of_sight(
    pieces: Piece, boxes: Floats, points: Floats, floors: Floats, pairs: Integers
) -> np.ndarray:
    """Whether each pair of points see each other, going no deeper than the lower one's floor."""
    is_seen = np.empty(len(pairs), np.bool_)
    for row in range(len(pairs)):
        a, b = pairs[row, 0], pairs[row, 1]
        floor = min(floors[a], floors[b])
        is_seen[row] = is_in_sight(pieces, boxes, load(points[a]), load(points[b]), floor)
    return is_seen


@entry_point
def cut_corridor(
    pieces: Piece,
    boxes: Floats,
    outside: Integers,
    box: Floats,
    hulls: Floats,
    parents: Integers,
    reach: float,
) -> tuple[Floats, Integers, Floats]:
    """The planes of all cells, where each cell's begin, and each cell's room.

    A step that crosses a wall gets the cell of the last point before the wall. So do the steps
    after it, until they are in sight of that point again.
    """
    planes, firsts = np.empty((0, PLANE_COLUMNS)), np.zeros(len(hulls) + 1, np.int64)
    rooms, anchors = np.empty(len(hulls)), np.empty((len(hulls), 3))
    heap = np.empty((len(boxes), 2))
    for node in range(len(hulls)):
        a, middle, b = load(hulls[node], 0), load(hulls[node], 3), load(hulls[node], 6)
        parent, planes = parents[node], enlarged(planes, firsts[node])
        anchor = load(anchors[parent]) if parent >= 0 else out_of_cores(pieces, boxes, outside, a)
        is_held, hull = anchor != a, (a, middle, b) if anchor == a else (anchor, anchor, b)
        if parent >= 0 and not is_held and firsts[parent] == firsts[parent + 1]:
            # Far from everything, a step's room follows from that of the step before.
            rooms[node] = rooms[parent] - max(norm(plus(middle, -1.0, a)), norm(plus(b, -1.0, a)))
            if rooms[node] > reach:
                firsts[node + 1] = firsts[node]
                store(anchors[node], 0, b)
                continue
        for _ in range(2):
            free = planes[firsts[node] :]
            count, rooms[node] = cut_cell(
                pieces, boxes, box, hull, math.inf if is_held else reach, free, heap
            )
            if count >= 0:
                firsts[node + 1] = firsts[node] + count
                break
            is_held, hull = True, (anchor, anchor, anchor)
        store(anchors[node], 0, hull[2])
    return planes[: firsts[-1]], firsts, rooms
