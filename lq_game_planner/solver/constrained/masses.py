"""The moves that change a tree's masses: BFGS on their square roots, and dropping leaves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.player import CLOSE, FAIR
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

BRANCH_SLACK = 10.0  # times the tolerance, for a branch that is only being priced
_MAX_STEP = 0.3  # in the roots of the masses, whose length is 1
_DUST = 1e-4  # of a type's mass; less is dropped
_TWINS = 0.15  # the distance between the beliefs of two leaves that may merge


def reweigh(search: Search) -> None:
    """A descent in square roots cannot leave zero, so seed each type where it would gain."""
    best, mass = search.best, search.best.tree.mass
    weights = mass.sum(axis=1, keepdims=True)
    is_wanted = (search.mean_costs() - best.costs) * weights > 3 * search.least_saving
    is_wanted &= (mass == 0) & search.is_live
    if is_wanted.any() and not search.budget.is_spent:
        room = weights if search.prices is not None else np.minimum(weights, search.belief)
        best = search.attempt(replace(best.tree, mass=mass + 0.01 * is_wanted * room), CLOSE)
    found = descended(search.grid, best, search.least_gain, search.prices)
    search.offer(found, search.least_gain / 10)


def prune(search: Search) -> None:
    """Drop dust, and pour a leaf into a twin if that costs next to nothing."""
    mass = search.best.tree.mass
    is_dust = mass < _DUST * (search.belief if search.prices is None else 0.01)
    if (is_dust & (mass > 0)).any() or not mass.any(axis=1).all():
        search.offer(with_masses(search, mass * ~is_dust), -search.least_gain)
    for leaf in range(len(search.best.tree.forks) - 1, -1, -1):
        mass = search.best.tree.mass.copy()
        weights = mass.sum(axis=1, keepdims=True) + 1e-300
        if leaf >= len(mass) or search.budget.is_spent:
            continue
        distances = np.abs(mass / weights - mass[leaf] / weights[leaf]).sum(axis=1)
        distances[leaf], distances[weights[:, 0] < weights[leaf]] = np.inf, np.inf
        # Paths that part at the very last step may have no need to part at all.
        if leaf and search.best.tree.forks[leaf] == search.grid.steps - 1:
            distances[leaf - 1] = 0.0
        if distances.min() < _TWINS:
            mass[distances.argmin()] += mass[leaf]
            mass[leaf] = 0
            search.offer(with_masses(search, mass), -search.least_gain)


def with_masses(search: Search, mass: Floats) -> Candidate:
    """The best tree with those, and without the leaves that they leave empty."""
    tree = replace(search.best.tree, mass=mass).pruned(np.flatnonzero(mass.any(axis=1)))
    return search.attempt(tree, CLOSE)


def descended(
    grid: Grid,
    start: Candidate,
    least_gain: float,
    prices: Floats | None = None,
    trunk: tuple[Tree, int] | None = None,
    is_hopeless: Callable[[float], bool] = lambda _: False,
) -> Candidate:
    """Each type keeps its mass. With ``prices``, only the total does, and they are taken off.

    ``is_hopeless`` is asked about the best reduced cost that is still in sight.
    """
    is_free, live = prices is not None, start.tree.mass > 0
    paid, groups = (prices, None) if prices is not None else (np.zeros(1), 0)
    totals = start.tree.mass.sum(axis=groups)
    if live.sum() <= (1 if is_free else live.any(axis=0).sum()):
        return start

    def slope_at(tree: Candidate, roots: Floats) -> Floats:
        costs, norms = tree.costs - paid, (roots**2).sum(axis=groups) + 1e-300
        mean = (costs * roots**2).sum(axis=groups) / norms
        return np.asarray((2 * roots * (costs - mean) * totals / norms)[live])

    best, roots = start, np.sqrt(start.tree.mass)
    slope, gain = slope_at(best, roots), 0.0
    # The costs change about as much with the masses as they differ from path to path.
    spread = np.ptp(start.costs - paid, axis=None if is_free else 0).max()
    H = np.eye(len(slope)) / (2 * spread + least_gain)
    for iteration in range(10 + 2 * len(slope)):
        step = -H @ slope
        predicted_decrease, merit = -float(slope @ step), reduced_cost(best, paid)
        if not predicted_decrease > least_gain * (1 if iteration else 0.1) or grid.budget.is_spent:
            break
        if iteration and is_hopeless(merit - 3 * (predicted_decrease + gain)):
            break
        length = min(1.0, _MAX_STEP / float(step @ step) ** 0.5)
        for _ in range(3):
            moved = roots.copy()
            moved[live] += length * step
            mass = moved**2 * (totals / ((moved**2).sum(axis=groups) + 1e-300))
            barrier = CLOSE if length**2 * (step @ step) < 0.01 else FAIR
            tree, slack = replace(best.tree, mass=mass), BRANCH_SLACK if trunk else 1.0
            found = grid.evaluate(tree, barrier, slack=slack, rounds=2, trunk=trunk)
            gain = merit - reduced_cost(found, paid)
            if gain > 0 and not best.beats(found, np.inf):
                break
            hoped = length * predicted_decrease
            length *= max(0.1, min(0.5, 0.5 * hoped / (hoped + abs(gain))))
        else:
            break
        step, change = length * step, slope_at(found, moved) - slope
        best, roots, slope = found, moved, slope + change
        if (curvature := float(step @ change)) > 0.05 * length * predicted_decrease:
            if iteration == 0:
                H = np.eye(len(slope)) * (step @ step) / curvature
            turn = np.eye(len(slope)) - np.outer(step, change) / curvature
            H = turn @ H @ turn.T + np.outer(step, step) / curvature
        elif length == 1:
            H *= 4
    return best


def reduced_cost(found: Candidate, prices: Floats) -> float:
    """What the tree's types pay, less their prices."""
    return found.merit - float((found.tree.mass * prices).sum())
