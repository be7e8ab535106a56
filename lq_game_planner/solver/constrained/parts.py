"""The unknowns of a ``TreeProblem`` while it is solved, laid out for SIMD.

Each node has three *parts*: its control, its position and its velocity. The start comes before the
first node. A part's vector fills three lanes, and its matrix is three such rows. Constraints come
in *batches* of four, one to a lane, so their vectors are transposed on the way to and from a part.
"""

from typing import Any

import numpy as np

from lq_game_planner.solver.constrained.problem import Node, PlayerRecord
from lq_game_planner.support.algebra import Vector, plus
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import allocating, inlined, kernel
from lq_game_planner.support.lanes import WIDTH, Lanes, lanes, record_of_lanes, transposed

# The cost is ½ curvature · value² + slope · value. Constraints add to the gradient and the Hessian,
# and a sweep turns those into the cost to go.
PART = record_of_lanes("", value=1, change=1, curvature=1, slope=1, gradient=1, hessian=3)
Part = Any
Rows = tuple[Lanes, Lanes, Lanes]
Indices = tuple[Any, Any, Any, Any]


@inlined
def part_of(node: int, column: int) -> Any:
    """Where that quantity of a row is among the parts. The start is the node −1."""
    return np.uint64(3 * (node + 1) + column // 3)


@inlined
def vector_at(row: Floats, at: int) -> Lanes:
    return lanes(row[at], row[at + 1], row[at + 2], 0.0)


@inlined
def columns(rows: Rows) -> Rows:
    return transposed(rows[0], rows[1], rows[2], 0.0)[:3]


@inlined
def diagonal(x: Lanes) -> Rows:
    return (
        x * lanes(1.0, 0.0, 0.0, 0.0),
        x * lanes(0.0, 1.0, 0.0, 0.0),
        x * lanes(0.0, 0.0, 1.0, 0.0),
    )


@inlined
def outer(x: Lanes) -> Rows:
    return x[0] * x, x[1] * x, x[2] * x


@allocating
def parts_of(player: PlayerRecord, nodes: Node) -> Part:
    parts = np.empty(3 * len(nodes) + 3, PART)
    for index in range(3):
        part = parts[index]
        part.value = vector_at(player.start, max(3 * index - 3, 0))
        part.change = part.curvature = part.slope = 0.0
    for index in range(3, len(parts)):
        part, node, at = parts[index], nodes[index // 3 - 1], 3 * (index % 3)
        part.value, part.change = vector_at(node.row, at), 0.0
        if at:
            part.curvature, part.slope = vector_at(node.Q, at - 3), vector_at(node.q, at - 3)
        else:
            part.curvature, part.slope = node.weight * vector_at(player.effort, 0), 0.0
    return parts


@inlined
def reset_gradient(part: Part) -> None:
    part.gradient = part.slope + part.curvature * part.value


@kernel
def advance(parts: Part, length: float) -> None:
    """Take that share of the step, and begin the next one's model with the cost alone."""
    for part in parts:
        part.value += length * part.change
        part.hessian = diagonal(part.curvature)
        reset_gradient(part)


@kernel
def write_back(parts: Part, nodes: Node) -> None:
    for index in range(3, len(parts)):
        row, at, value = nodes[index // 3 - 1].row, 3 * (index % 3), parts[index].value
        row[at], row[at + 1], row[at + 2] = value[0], value[1], value[2]


@inlined
def batch_at(items: Any, batch: int) -> tuple[Any, Any, Any, Any]:
    """The last constraint fills up the last batch. ``weights_at`` gives its copies no weight."""
    first, last = WIDTH * batch, len(items) - 1
    a, b, c = items[first], items[min(first + 1, last)], items[min(first + 2, last)]
    return a, b, c, items[min(first + 3, last)]


@inlined
def weights_at(items: Any, batch: int) -> Lanes:
    (a, b, c, d), left = batch_at(items, batch), len(items) - WIDTH * batch
    return lanes(a.weight, b.weight * (left > 1), c.weight * (left > 2), d.weight * (left > 3))


@inlined
def values_of(parts: Part, at: Indices) -> Vector:
    a, b, c, d = parts[at[0]], parts[at[1]], parts[at[2]], parts[at[3]]
    return transposed(a.value, b.value, c.value, d.value)[:3]


@inlined
def changes_of(parts: Part, at: Indices) -> Vector:
    a, b, c, d = parts[at[0]], parts[at[1]], parts[at[2]], parts[at[3]]
    return transposed(a.change, b.change, c.change, d.change)[:3]


@inlined
def push(parts: Part, at: Indices, scale: Lanes, force: Vector) -> None:
    """Take each lane's force, times its scale, off its part's gradient."""
    a, b, c, d = transposed(scale * force[0], scale * force[1], scale * force[2], 0.0)
    parts[at[0]].gradient -= a
    parts[at[1]].gradient -= b
    parts[at[2]].gradient -= c
    parts[at[3]].gradient -= d


@inlined
def stiffen(part: Part, scale: float, rows: Rows) -> None:
    part.hessian = plus(part.hessian, scale, rows)
