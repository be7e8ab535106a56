"""Making a plan's prices as accurate as its value, for the interceptor.

A branch that saves its types δ lowers the value by only about δ², or less if they are rare, so the
search may well miss it. A feint that flies that branch gains all of δ.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

_ROUNDS = 6
_FAVOURS = 1e2, 1e3, 1e4  # in tolerances
_MAX_GUESSES = 3  # of the plan's own branches, from which a reading also starts
_LEAST_SAVING = 0.1  # in tolerances
_GRAFT = 0.3  # the most of any type's mass that a new branch starts with

Reader = Callable[[Floats, Tree, int], Plan]  # from prices, a guess and a seed, at the plan's root


def polish(
    plan: Plan,
    refine: Callable[[Tree], Plan],
    read: Reader,
    gradient: Callable[[Tree], Floats],
    tolerance: float,
    capacity: int,
) -> Plan:
    """Graft the branch that most undercuts the prices, and ``refine``, until none is found."""
    plan = refine(plan.tree)
    for _ in range(_ROUNDS):
        tree = plan.tree
        prices = (tree.mass * gradient(tree)).sum(axis=0) / np.maximum(plan.belief, 1e-300)
        branch = min(_readings(plan, prices, read, tolerance), key=lambda found: found.value)
        is_cheaper = branch.value < -_LEAST_SAVING * tolerance
        if not is_cheaper or len(tree.forks) + len(branch.tree.forks) > capacity:
            break
        weight = _GRAFT / (branch.belief / np.maximum(plan.belief, 1e-300)).max()
        mass = np.vstack([tree.mass, weight * branch.tree.mass])
        grafted = refine(Tree(np.r_[tree.forks, branch.tree.forks], mass))
        if not grafted.value < plan.value:
            break
        plan = grafted
    return plan


def _readings(plan: Plan, prices: Floats, read: Reader, tolerance: float) -> Iterator[Plan]:
    """Favouring a type for a while leads to trees of shapes that no small change would reach."""
    branches = [plan.tree.below(index, steps_taken=0) for index in range(len(plan.branches))]
    guesses = [plan.tree, *branches[: _MAX_GUESSES * (len(branches) > 1)]]
    starts = product(np.eye(len(prices))[plan.belief > 0], _FAVOURS, guesses)
    # With one seed, all would make the same random trials, and miss the same branches.
    for seed, (favoured, favour, guess) in enumerate(starts):
        lured = read(prices + favour * tolerance * favoured, guess, 2 * seed)
        yield read(prices, lured.tree, 2 * seed + 1)
