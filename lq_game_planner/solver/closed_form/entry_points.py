"""The three calls from Python into compiled code."""

import numpy as np

from lq_game_planner.solver.closed_form.edits import copy_tree, rescale
from lq_game_planner.solver.closed_form.model import Chains, Model
from lq_game_planner.solver.closed_form.progress import Progress
from lq_game_planner.solver.closed_form.recursion import (
    END,
    ORIGIN,
    PARENT,
    START,
    Edges,
    Leaves,
    final_step,
    forward,
    new_edges,
    value_of,
)
from lq_game_planner.solver.closed_form.reference import by_reference, keep_alive
from lq_game_planner.solver.closed_form.rollout import roll_edge, set_origin
from lq_game_planner.solver.closed_form.search import improve, new_workspace, seed_single_reveal
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating, entry_point


@allocating
def _load(forks: Integers, mass: Floats, step: int, tree: Leaves) -> None:
    """Root a tree at ``step``. Splits that were due earlier happen now."""
    tree.used[0] = len(forks)
    for leaf in range(len(forks)):
        tree.forks[leaf] = max(forks[leaf], step) if leaf else step
        for kind in range(mass.shape[1]):
            tree.mass[leaf, kind] = mass[leaf, kind]


@allocating
def _first_moves(model: Model, tree: Leaves, edges: Edges, state: Floats) -> Floats:
    """A row per branch at the root: its probability, its posterior, then the controls (u, v)."""
    step, types = tree.forks[0], tree.mass.shape[1]
    count = 0
    for leaf in range(tree.used[0]):
        count += tree.forks[leaf] == step
    moves = np.empty((count, 1 + types + model.steering.shape[1]))
    states, controls = np.empty((2, len(state))), np.empty((1, model.steering.shape[1]))
    for i in range(len(state)):
        states[0, i] = state[i]
    branch = 0
    for edge in range(2 * tree.used[0] - 1):
        if edges.links[edge, START] == step < edges.links[edge, END]:
            roll_edge(model, edges, edge, states, controls)
            moves[branch, 0] = edges.weight[edge]
            for kind in range(types):
                moves[branch, 1 + kind] = edges.belief[edge, kind]
            for i in range(controls.shape[1]):
                moves[branch, 1 + types + i] = controls[0, i]
            branch += 1
    return moves


@entry_point
def search_tree(
    tables: Model,
    approximate_noise: Floats,
    step: int,
    lead: int,
    state: Floats,
    belief: Floats,
    prices: Floats,
    forks: Integers,
    mass: Floats,
    capacity: int,
    record: Progress,
) -> tuple[float, Integers, Floats, Floats]:
    """Value, forks, masses and first moves of the best tree found from the given one, if any.

    The search runs with the ``approximate_noise``. Each type's price is taken off what it pays.
    """
    model, progress, exact = by_reference(tables), record[0], tables.chains
    quick = by_reference(
        Chains(
            exact.scalars,
            exact.pairs,
            exact.lag,
            exact.terminal,
            exact.gramian,
            approximate_noise,
            exact.dense_dynamics,
            exact.dense_effort,
            exact.dense_noise,
        )
    )
    storage = new_workspace(model.chains, capacity, belief)
    work = by_reference(storage)
    set_origin(model, step, lead, state, work.edges)
    for kind in range(len(prices)):
        work.edges.spent[ORIGIN, kind] = -prices[kind]
    inherited = np.inf
    if len(forks):
        _load(forks, mass, step, work.tree)
        rescale(work.tree, belief, progress.is_free)
        inherited = value_of(model.chains, work.tree, work.edges)
    if inherited == np.inf:
        progress.best = seed_single_reveal(quick, work, progress, step)
    if inherited == np.inf and approximate_noise.shape[1] == 1:
        progress.left_out = value_of(model.chains, work.tree, work.edges) - progress.best
        progress.best += progress.left_out
    improve(quick, work, progress)
    copy_tree(work.best, work.tree)
    value = value_of(model.chains, work.tree, work.edges)
    # Holding on to a plan that is as good keeps an undisturbed flight on its planned path.
    if inherited < value + 0.01 * progress.tolerance and not progress.is_free:
        _load(forks, mass, step, work.tree)
        rescale(work.tree, belief, progress.is_free)
        value = value_of(model.chains, work.tree, work.edges)
    moves = _first_moves(model, work.tree, work.edges, state) if value < np.inf else mass[:0].copy()
    forks, mass = work.tree.forks[: work.tree.used[0]], work.tree.mass[: work.tree.used[0]]
    keep_alive(storage)
    return value, forks.copy(), mass.copy(), moves


@entry_point
def evaluate_tree(
    tables: Model, lead: int, state: Floats, forks: Integers, mass: Floats
) -> tuple[float, Floats, Floats]:
    """Value, gradient in the masses, and first moves of exactly the given tree."""
    model = by_reference(tables)
    storage = Leaves(np.ones(1, np.int64), forks, mass), new_edges(model.chains, len(forks))
    tree, edges = by_reference(storage[0]), by_reference(storage[1])
    tree.used[0] = len(forks)
    set_origin(model, forks[0], lead, state, edges)
    value = value_of(model.chains, tree, edges)
    if value == np.inf:
        return value, mass[:0].copy(), mass[:0].copy()
    forward(model.chains, tree, edges)
    gradient, moves = edges.spent[::2].copy(), _first_moves(model, tree, edges, state)
    keep_alive(storage)
    return value, gradient, moves


@entry_point
def roll_out_tree(
    tables: Model, state: Floats, forks: Integers, mass: Floats
) -> tuple[Floats, Floats, Floats]:
    """States, controls and beliefs along each leaf's path, without noise or lag."""
    model = by_reference(tables)
    storage = Leaves(np.ones(1, np.int64), forks, mass), new_edges(model.chains, len(forks))
    tree, edges = by_reference(storage[0]), by_reference(storage[1])
    tree.used[0] = count = len(forks)
    set_origin(model, forks[0], 0 * count, state, edges)
    value_of(model.chains, tree, edges)
    steps = final_step(model.chains) - forks[0]
    states = np.empty((count, steps + 1, len(state)))
    controls = np.empty((count, steps, model.steering.shape[1]))
    beliefs = np.empty((count, steps, mass.shape[1]))
    lineage = np.empty(2 * count, np.int64)
    for leaf in range(count):
        for i in range(len(state)):
            states[leaf, 0, i] = state[i]
        depth, edge = 0, 2 * leaf
        while edge != ORIGIN:
            lineage[depth], edge = edge, edges.links[edge, PARENT]
            depth += 1
        for edge in lineage[:depth][::-1]:
            start, end = edges.links[edge, START] - forks[0], edges.links[edge, END] - forks[0]
            roll_edge(model, edges, edge, states[leaf, start:], controls[leaf, start:])
            for k in range(start, end):
                for kind in range(mass.shape[1]):
                    beliefs[leaf, k, kind] = edges.belief[edge, kind]
    keep_alive(storage)
    return states, controls, beliefs
