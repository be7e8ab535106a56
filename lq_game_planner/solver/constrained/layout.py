"""Between a trajectory, which has a row for each leaf and step, and a tree of nodes."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from lq_game_planner.solver.constrained.problem import (
    COLUMNS,
    CONTROL,
    NODE,
    POSITION,
    VELOCITY,
    Node,
    PlayerRecord,
)
from lq_game_planner.support.algebra import Vector, capped, load, norm, plus, store, times
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating, inlined, kernel

ALL_BUT_FULL = 0.999  # of the braking; what is left is too little to choose within
_TRACE = 1e-12  # of every type on every leaf, so that each leaf has an optimum


@intrinsic
def _copy_row(_: Any, source: Any, target: Any) -> Any:
    """As one block, where a loop would take a column at a time. Both rows must be contiguous."""

    def emit(context: Any, builder: Any, signature: Any, rows: list[Any]) -> None:
        pairs = zip(signature.args, rows, strict=True)
        start, place = (context.make_array(kind)(context, builder, row).data for kind, row in pairs)
        cgutils.raw_memcpy(builder, place, start, context.get_constant(types.intp, COLUMNS), 8, 8)

    return (types.none(source, target), emit) if source.is_c_contig and target.is_c_contig else None


@inlined
def state_before(player: PlayerRecord, nodes: Node, node: Node) -> tuple[Vector, Vector]:
    if node.parent < 0:
        return load(player.start), load(player.start, 3)
    return load(nodes[node.parent].row, POSITION), load(nodes[node.parent].row, VELOCITY)


@inlined
def _fly(row: Floats, tau: float, p: Vector, v: Vector, u: Vector) -> None:
    store(row, CONTROL, u)
    store(row, POSITION, plus(plus(p, tau, v), tau * tau / 2, u))
    store(row, VELOCITY, plus(v, tau, u))


@kernel
def brake_to_limit(player: PlayerRecord, start: Floats, trajectory: Floats, step: int) -> int:
    """Set the player's start to the state before ``step``. One that is too fast there has no choice
    but to brake, so it flies on until it has one. Returns that first free step.
    """
    tau, most, step = player.time_step, player.max_acceleration, min(step, trajectory.shape[1])
    while True:
        for index in range(6):
            player.start[index] = (
                trajectory[0, step - 1, POSITION + index] if step else start[index]
            )
        p, v = load(player.start), load(player.start, 3)
        if step == trajectory.shape[1] or norm(v) - player.max_speed <= ALL_BUT_FULL * tau * most:
            return step
        for leaf in range(len(trajectory)):
            for column in range(COLUMNS):
                trajectory[leaf, step, column] = 0.0
            _fly(trajectory[leaf, step], tau, p, v, times(-min(most / norm(v), 1 / tau), v))
        step += 1


@allocating
def nodes_of(
    forks: Integers, ends: Integers, mass: Floats, final: Floats, trajectory: Floats, first: int
) -> tuple[Node, Integers]:
    """The nodes from the step ``first`` on, and each leaf's last node, or −1.

    Where paths share a node, the first one's row is its guess. ``final`` has each type's Q and q.
    The nodes are in the order of time, so that a processor works on several branches at once.
    """
    steps, count, lasts = trajectory.shape[1], 0, np.full(len(forks), -1)
    places = np.empty((len(forks) * steps, 3), np.int64)
    for step in range(first, steps):
        shared = -1
        for leaf in range(len(forks)):
            shared = -1 if forks[leaf] <= step else shared
            if step < ends[leaf]:
                if shared < 0:
                    places[count, 0], places[count, 1], places[count, 2] = leaf, step, lasts[leaf]
                    shared, count = count, count + 1
                lasts[leaf] = shared
    nodes = np.empty(count, NODE)
    for index in range(count):
        node = nodes[index]
        node.parent, node.depth, node.weight = places[index, 2], places[index, 1] - first + 1, 0.0
        _copy_row(trajectory[places[index, 0], places[index, 1]], node.row)
        for at in range(6):
            node.Q[at] = node.q[at] = 0.0
    for leaf in range(len(forks)):
        for kind in range(len(final) if lasts[leaf] >= 0 else 0):
            node, share = nodes[lasts[leaf]], mass[leaf, kind] + _TRACE
            node.weight += share
            for at in range(6):
                node.Q[at] += share * final[kind, at]
                node.q[at] += share * final[kind, 6 + at]
    for index in range(count - 1, -1, -1):
        if nodes[index].parent >= 0:
            nodes[nodes[index].parent].weight += nodes[index].weight
    return nodes, lasts


@allocating
def hulls_of(player: PlayerRecord, nodes: Node, origin: Floats) -> Floats:
    """A step is a quadratic Bézier curve, and so lies in the triangle of its control points."""
    hulls = np.empty((len(nodes), 9))
    for index in range(len(nodes)):
        p, v = state_before(player, nodes, nodes[index])
        p = plus(p, 1.0, load(origin))
        store(hulls[index], 0, p)
        store(hulls[index], 3, plus(p, player.time_step / 2, v))
        store(hulls[index], 6, plus(load(nodes[index].row, POSITION), 1.0, load(origin)))
    return hulls


@kernel
def roll_out(player: PlayerRecord, nodes: Node) -> None:
    """Put the nodes exactly on the dynamics, and within the speed and the acceleration."""
    tau, most = player.time_step, player.max_acceleration
    for node in nodes:
        p, v = state_before(player, nodes, node)
        wanted = plus(v, 1.0, capped(plus(load(node.row, VELOCITY), -1.0, v), tau * most))
        change = plus(capped(wanted, player.max_speed), -1.0, v)
        _fly(node.row, tau, p, v, capped(times(1 / tau, change), most))


@kernel
def write_path(nodes: Node, last: int, end: int, path: Floats) -> None:
    """After its end, a path keeps its last state."""
    for step in range(end - 1, -1, -1):
        if last >= 0:
            _copy_row(nodes[last].row, path[step])
            last = nodes[last].parent
    for column in range(COLUMNS if end < len(path) else 0):
        path[end, column] = path[end - 1, column] * (POSITION <= column < VELOCITY + 3)
    for step in range(end + 1, len(path)):
        _copy_row(path[end], path[step])
