"""Pricing branches that the tree does not have yet.

Let each type pay its present mean cost, its *price*. A light new branch that leaves a path at some
step changes the value by its weight times its *reduced cost*: what its types would pay on it,
less their prices. That needs only the state where it leaves, not the rest of the tree. A tree
from which no branch of any shape has a negative reduced cost is optimal.
"""

import numpy as np

from lq_game_planner.solver.closed_form.model import Chains
from lq_game_planner.solver.closed_form.recursion import (
    END,
    LEAD,
    ORIGIN,
    PARENT,
    START,
    Edges,
    Leaves,
    pull_back,
    push_forward,
)
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import kernel


@kernel
def attach(
    chains: Chains, edges: Edges, prices: Floats, leaf: int, step: int, trial_edges: Edges
) -> None:
    """Root a trial on ``leaf``'s path at ``step``, so that its value is its reduced cost."""
    edge = 2 * leaf
    while edges.links[edge, START] >= step and edges.links[edge, PARENT] != ORIGIN:
        edge = edges.links[edge, PARENT]
    # Cut a copy of the edge: a spare row is the part after it, then the part before.
    parent, cut, spare = edges.links[edge, PARENT], trial_edges, len(trial_edges.weight) - 2
    for i in range(edges.moments.shape[1]):
        cut.late_value[spare, i] = edges.late_value[edge, i]
        cut.moments[ORIGIN, i] = edges.moments[parent, i]
    for kind in range(len(prices)):
        cut.belief[spare, kind] = edges.belief[edge, kind]
        cut.spent[ORIGIN, kind] = edges.spent[parent, kind] - prices[kind]
    if step == edges.links[edge, START] and edges.links[edge, LEAD] == 0:
        return
    cut.links[spare, PARENT] = ORIGIN
    for is_before in range(2):
        cut.links[spare, START] = edges.links[edge, START] if is_before else step
        cut.links[spare, END] = step if is_before else edges.links[edge, END]
        cut.links[spare, LEAD] = edges.links[edge, LEAD] * is_before
        pull_back(chains, cut, spare)
        for i in range(0 if is_before else edges.moments.shape[1]):
            cut.late_value[spare, i] = cut.early_value[spare, i]
    push_forward(chains, cut, spare)
    for i in range(edges.moments.shape[1]):
        cut.moments[ORIGIN, i] = cut.moments[spare, i]
    for kind in range(len(prices)):
        cut.spent[ORIGIN, kind] = cut.spent[spare, kind]


@kernel
def admit_cheaper_types(
    tree: Leaves, edges: Edges, belief: Floats, prices: Floats, margin: float
) -> bool:
    """Seed a mass wherever an absent type would pay less than its price. True if there is any.

    A descent in square roots cannot leave zero by itself.
    """
    found = False
    for leaf in range(tree.used[0]):
        for kind in range(len(belief)):
            saving = prices[kind] - edges.spent[2 * leaf, kind]
            seed = 1e-3 * min(edges.weight[2 * leaf], belief[kind])
            if saving > margin and tree.mass[leaf, kind] < 0.1 * seed and np.isfinite(saving):
                tree.mass[leaf, kind] = seed
                found = True
    return found
