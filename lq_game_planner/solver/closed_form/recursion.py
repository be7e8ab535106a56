"""The value of a sparse belief tree, and its gradient in the leaf masses.

``mass[leaf, i]`` is P(type i, leaf), and ``forks[leaf]`` is the step at which a leaf's path parts
from the path of the leaf before it. Any such array is a tree. Its *edges* are runs of steps at
one belief: edge 2l ends at leaf l, and edge 2l − 1 ends at fork l. A split into more than two
branches has edges of no length.

The backward pass is the paper's Riccati recursion, an edge at a time. By the envelope theorem,
∂V/∂mass[leaf, i] is what type i expects to pay on that path, which the forward pass adds up.
"""

from typing import NamedTuple

import numpy as np

from lq_game_planner.solver.closed_form.dense_chain import (
    DenseScratch,
    new_dense_scratch,
    pull_back_dense,
    push_forward_dense,
)
from lq_game_planner.solver.closed_form.model import Chains
from lq_game_planner.solver.closed_form.tabled_chain import pull_back_tabled, push_forward_tabled
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating, always_inline, inlined, kernel

# Columns of Edges.links. ORDER lists the edges with children before parents.
START, END, LEAD, PARENT, ORDER, STACK = range(6)
# The row after the last edge stands for the root's parent, and holds the situation at the root.
ORIGIN = -1


class Leaves(NamedTuple):
    """A tree that can be edited in place. ``forks[0]`` is the step at its root."""

    used: Integers  # (1,): the number of leaves
    forks: Integers  # (capacity,)
    mass: Floats  # (capacity, types)


class Edges(NamedTuple):
    """What the passes work out for each edge. Values are per unit of mass."""

    links: Integers  # (edges, 6)
    weight: Floats  # (edges,): the probability of the edge
    belief: Floats  # (edges, types)
    early_value: Floats  # (edges, coefficients), at the edge's start
    late_value: Floats  # (edges, coefficients), at its end
    moments: Floats  # (edges, coefficients), at its end
    spent: Floats  # (edges, types): cost paid up to its end; for a leaf, with the final cost
    dense: DenseScratch
    kinds: Integers  # (1 + types,): how many types the passes work on, and then which


@allocating
def new_leaves(capacity: int, types: int) -> Leaves:
    return Leaves(np.zeros(1, np.int64), np.zeros(capacity, np.int64), np.zeros((capacity, types)))


@allocating
def new_edges(chains: Chains, capacity: int) -> Edges:
    rows = 2 * capacity
    types, width = chains.terminal.shape
    kinds = np.empty(1 + types, np.uint32)  # Unsigned indices need no check for wrapping.
    for kind in range(types):
        kinds[0], kinds[1 + kind] = types, kind
    return Edges(
        np.zeros((rows, 6), np.int64),
        np.empty(rows),
        np.empty((rows, types)),
        np.empty((rows, width)),
        np.empty((rows, width)),
        np.empty((rows, width)),
        np.zeros((rows, types)),
        new_dense_scratch(chains),
        kinds,
    )


@inlined
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def narrow(chains: Chains, leaves: Leaves, edges: Edges) -> None:
    """Have the passes skip the types that have no mass, as most have none in a trial."""
    count = 0
    for kind in range(len(chains.terminal)):
        is_needed = len(chains.dense_dynamics) > 0
        for leaf in range(leaves.used[0]):
            is_needed |= leaves.mass[leaf, kind] > 0
        edges.kinds[1 + count] = kind
        count += is_needed
    edges.kinds[0] = count


@inlined
def final_step(chains: Chains) -> int:
    return int(chains.gramian.shape[1] - 1)


@kernel
def link(leaves: Leaves, links: Integers, steps: int) -> None:
    """Find each edge's steps and parent: an earlier fork is the ancestor of a later one."""
    count = 2 * leaves.used[0] - 1
    depth = finished = 0
    for edge in range(count + 1):
        end = -1 if edge == count else leaves.forks[(edge + 1) // 2] if edge % 2 else steps
        while depth > 0 and links[links[depth - 1, STACK], END] > end:
            depth -= 1
            child = links[depth, STACK]
            parent = links[depth - 1, STACK] if depth > 0 else ORIGIN
            if edge < count and (depth == 0 or links[parent, END] <= end):
                parent = edge
            links[child, PARENT] = parent
            links[finished, ORDER] = child
            finished += 1
        links[edge, END] = end
        links[depth, STACK] = edge
        depth += 1
    links[ORIGIN, END] = leaves.forks[0]
    for edge in range(count):
        links[edge, START] = links[links[edge, PARENT], END]
        links[edge, LEAD] = links[ORIGIN, LEAD] if links[edge, PARENT] == ORIGIN else 0


@kernel
def pull_back(chains: Chains, edges: Edges, edge: int) -> bool:
    """From the value at an edge's end to that at its start. False without a saddle point."""
    start, end = edges.links[edge, START], edges.links[edge, END]
    late, early = edges.late_value[edge], edges.early_value[edge]
    pull_back_tabled(chains, (start, end, edges.links[edge, LEAD]), late, early)
    if len(chains.dense_dynamics) == 0:
        return True
    return pull_back_dense(chains, edges.dense, start, end, edges.belief[edge], late, early)


@kernel
def push_forward(chains: Chains, edges: Edges, edge: int) -> None:
    """Carry the moments and the cost paid from an edge's start to its end."""
    links = edges.links
    start, end, parent = links[edge, START], links[edge, END], links[edge, PARENT]
    early, late, spent = edges.moments[parent], edges.moments[edge], edges.spent[edge]
    value, belief = edges.late_value[edge], edges.belief[edge]
    push_forward_tabled(chains, (start, end, links[edge, LEAD]), value, early, late)
    if len(chains.dense_dynamics) == 0:
        shared = dot(edges.early_value[edge], early) - dot(value, late)
        for kind in edges.kinds[1 : 1 + edges.kinds[0]]:
            spent[kind] = edges.spent[parent, kind] + shared
        return
    for kind in range(len(spent)):
        spent[kind] = 0.0
    pull_back_dense(chains, edges.dense, start, end, belief, value, edges.early_value[edge])
    push_forward_dense(chains, edges.dense, start, end, early, late, spent)
    # The mean effort over types is the fall in expected value; only dense blocks differ by type.
    shared = dot(edges.early_value[edge], early) - dot(value, late) - dot(belief, spent)
    for kind in range(len(spent)):
        spent[kind] += edges.spent[parent, kind] + shared


@kernel
def backward(chains: Chains, leaves: Leaves, edges: Edges) -> float:
    """The value of a linked tree, or infinity if one of its steps has no saddle point."""
    kinds, width = edges.kinds[1 : 1 + edges.kinds[0]], chains.terminal.shape[1]
    links, count = edges.links, 2 * leaves.used[0] - 1
    edge = 0
    for position in range(count):
        edge = links[position, ORDER]
        belief, late = edges.belief[edge], edges.late_value[edge]
        if edge % 2 == 0:
            weight = 0.0
            for kind in kinds:
                weight += leaves.mass[edge // 2, kind]
            is_first = True
            for kind in kinds:
                share = leaves.mass[edge // 2, kind] / weight if weight > 1e-300 else 1 / len(kinds)
                belief[kind], terminal = share, chains.terminal[kind]
                if share > 0:
                    for i in range(width):
                        late[i] = share * terminal[i] + (0.0 if is_first else late[i])
                    is_first = False
        else:
            left, right = links[edge, STACK], links[position - 1, ORDER]
            weight = edges.weight[left] + edges.weight[right]
            a = edges.weight[left] / weight if weight > 1e-300 else 0.5
            b = edges.weight[right] / weight if weight > 1e-300 else 0.5
            for kind in kinds:
                belief[kind] = a * edges.belief[left, kind] + b * edges.belief[right, kind]
            for i in range(width):
                late[i] = a * edges.early_value[left, i] + b * edges.early_value[right, i]
        edges.weight[edge] = weight
        if links[edge, PARENT] > edge:
            links[links[edge, PARENT], STACK] = edge  # The left child; the right one comes last.
        if not pull_back(chains, edges, edge):
            return np.inf
    to_pay = dot(edges.early_value[edge], edges.moments[ORIGIN])
    for kind in kinds:
        to_pay += edges.belief[edge, kind] * edges.spent[ORIGIN, kind]
    value = edges.weight[edge] * to_pay
    return value if np.isfinite(value) else np.inf


@kernel
def forward(chains: Chains, leaves: Leaves, edges: Edges) -> None:
    """After ``backward``, leave the gradient for leaf l in ``edges.spent[2 l]``."""
    for position in range(2 * leaves.used[0] - 2, -1, -1):
        edge = edges.links[position, ORDER]
        push_forward(chains, edges, edge)
        if edge % 2 == 0:
            for kind in edges.kinds[1 : 1 + edges.kinds[0]]:
                edges.spent[edge, kind] += dot(chains.terminal[kind], edges.moments[edge])


@always_inline
def value_of(chains: Chains, leaves: Leaves, edges: Edges) -> float:
    """The value of a tree whose forks may have changed."""
    link(leaves, edges.links, final_step(chains))
    return backward(chains, leaves, edges)
