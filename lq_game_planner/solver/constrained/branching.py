"""The moves that add branches, where a leaf may hold any belief.

A new branch of small mass changes the value by what its types pay there, less what they pay now.
So it is optimised alone, and grafted only if that is negative.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.grid import Candidate
from lq_game_planner.solver.constrained.masses import (
    BRANCH_SLACK,
    descended,
    prune,
    reduced_cost,
    reweigh,
)
from lq_game_planner.solver.constrained.player import COLD, FAIR
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.timing import slide
from lq_game_planner.solver.constrained.topology import grafted, splits_of
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats, Integers

_TWIN_SHARE = 0.2  # of a leaf's mass, for a twin that fills a gap beside it


def grow(search: Search, patience: int = 0) -> None:
    """Price branches at random, until so many in a row have brought nothing worth having."""
    failures, patience = 0, patience or search.patience * (len(search.live_types) - 1)
    while failures < patience and not search.budget.is_spent:
        before, (leaf, forks, mass) = search.merit, _proposal(search)
        if len(forks) <= search.room:
            try_branch(search, leaf, search.best.tree.picked([leaf] * len(forks), forks, mass))
        failures = 0 if search.merit < before - 10 * search.least_gain else failures + 1


def try_branch(search: Search, leaf: int, branch: Tree, is_settled: bool = True) -> bool:
    """Price a branch of unit mass that leaves that leaf's path, and graft it if it pays."""
    best, prices, needed = search.best, search.mean_costs(), -search.least_saving
    trial = _priced(search, leaf, branch)
    trial = descended(search.grid, trial, -needed, prices, (best.tree, leaf), lambda x: x > needed)
    reduced, weight = reduced_cost(trial, prices), 0.25
    if not reduced < needed or best.beats(trial, np.inf):
        return False
    while -weight * reduced > search.least_gain and not search.budget.is_spent:
        tree, _ = grafted(best.tree, leaf, replace(trial.tree, mass=weight * trial.tree.mass))
        rival = search.rival(search.attempt(tree))
        excess = rival.merit - search.merit - weight * reduced
        if excess < -0.9 * weight * reduced:
            reweigh(rival)
            if is_settled:
                prune(rival)
                for leaves in splits_of(rival.best.tree.forks):
                    if rival.best.tree.forks[leaves[0]] in branch.forks:
                        slide(rival, leaves)
                reweigh(rival)
            return search.offer(rival.best, search.least_gain * is_settled)
        weight *= min(0.5, max(0.1, -0.5 * weight * reduced / excess))
    return False


def fill_gaps(search: Search) -> None:
    """In a slow reveal, a little more is given away at every step. Each such split gains too
    little to be kept on its own, so all that pay are grafted at once.
    """
    tree, prices, twins = search.best.tree, search.mean_costs(), []
    for parent, step, model in _gaps(tree, search.grid.steps):
        if search.budget.is_spent:
            return
        belief = tree.mass[[model]] / tree.mass[model].sum()
        trial = _priced(search, parent, tree.picked([parent], np.array([step]), belief))
        if reduced_cost(trial, prices) < -search.least_saving and not search.best.beats(
            trial, np.inf
        ):
            twins.append((reduced_cost(trial, prices), parent, model, trial.tree))
    rows, tree = np.arange(len(tree.forks)), replace(tree, mass=tree.mass.copy())
    for _, parent, model, twin in sorted(twins, key=lambda twin: twin[0])[: max(search.room, 0)]:
        share = _TWIN_SHARE * tree.mass[rows[model]]
        tree.mass[rows[model]] -= share
        tree, place = grafted(tree, rows[parent], replace(twin, mass=share[None]))
        rows += rows >= place
    if len(tree.forks) > len(rows):
        rival = search.rival(search.attempt(tree))
        reweigh(rival)
        prune(rival)
        if search.offer(rival.best, search.least_gain):
            fill_gaps(search)


def _priced(search: Search, leaf: int, branch: Tree) -> Candidate:
    barrier, trunk = FAIR if search.grid.has_solids else COLD, (search.best.tree, leaf)
    return search.grid.evaluate(branch, barrier, slack=BRANCH_SLACK, rounds=3, trunk=trunk)


def _gaps(tree: Tree, steps: int) -> Iterator[tuple[int, int, int]]:
    """The parent, the step and the model of each twin that is missing one step from a leaf."""
    forks, kinds = [-1, *tree.forks[1:].tolist(), -1], tree.mass.argmax(axis=1).tolist()
    last_splits = [max(forks[leaf : leaf + 2]) for leaf in range(len(kinds))]
    seen = set(zip(kinds, last_splits, strict=True))
    for leaf, (kind, last) in enumerate(zip(kinds, last_splits, strict=True)):
        sibling = leaf - 1 if forks[leaf] == last else leaf + 1
        for step in (last - 1, last + 1) if len(kinds) > 1 else ():
            if 0 <= step < steps and (kind, step) not in seen and tree.mass[leaf].any():
                seen.add((kind, step))
                yield sibling, step, leaf


def _proposal(search: Search) -> tuple[int, Integers, Floats]:
    """The leaf to leave, and the forks and masses of a branch of unit mass."""
    tree, steps, types = search.best.tree, search.grid.steps, search.live_types.tolist()
    chance = search.chance
    if len(tree.forks) > 1 and chance.random() < 0.25:  # One side of a split, sooner or later.
        right = chance.randrange(1, len(tree.forks))
        leaf, twin = chance.sample([right - 1, right], 2)
        shift = chance.choice([-1, 1]) * int((2 + steps / 8) ** chance.random())
        belief = tree.mass[twin] + 1e-300 * (not tree.mass[twin].any())
        return leaf, np.clip([tree.forks[right] + shift], 0, steps - 1), belief[None] / belief.sum()
    leaf, place = chance.randrange(len(tree.forks)), chance.random()
    # Once a path has given all away, there is nothing to leave it for.
    is_told = np.count_nonzero(tree.mass[leaf]) < 2
    last = max(tree.forks[leaf : leaf + 2].tolist()) if is_told else steps - 1
    near = min(max(last + chance.randint(-3, 1), 0), steps - 1)
    step = 0 if place < 0.12 else near if place < 0.45 else chance.randint(0, last)

    kinds, count = chance.sample(types, len(types)), 1
    while count < len(types) and chance.random() < 0.65:
        count += 1
    blend = np.zeros(tree.mass.shape[1])
    blend[kinds[:count]] = [0.05 + chance.random() ** 2 for _ in range(count)]
    if chance.random() < 0.25:  # A trace of the others can fool an adversary that is cheap to move.
        blend[kinds[0]] *= 100 ** chance.random()
    blend /= blend.sum()
    if count == 1 or step == steps - 1 or chance.random() < 0.45:
        return leaf, np.array([step]), blend[None]
    # The blend hides for a while, and then reveals all: often when another path does.
    later = chance.choice(tree.forks.tolist()) + chance.randint(-2, 2)
    if not step < later < steps or chance.random() < 0.3:
        later = chance.randint(step + 1, steps - 1)
    return leaf, np.array([step] + [later] * (count - 1)), np.diag(blend)[kinds[:count]]
