"""The best masses for a tree of fixed shape: BFGS on their square roots, as in the closed form."""

from collections.abc import Callable

import numpy as np

from lq_game_planner.solver.constrained.evaluation import CLOSE, FAIR, Candidate, Grid
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.support.arrays import Floats


def descend(
    grid: Grid,
    start: Candidate,
    least_gain: float,
    prices: Floats | None = None,
    trunk: tuple[Candidate, int] | None = None,
    is_hopeless: Callable[[float], bool] = lambda _: False,
) -> Candidate:
    """Each type keeps its mass. With ``prices``, only the total does, and they are taken off.

    ``is_hopeless`` is asked about the best reduced cost that is still in sight.
    """
    is_free, live = prices is not None, start.mass > 0
    paid, groups = (prices, None) if prices is not None else (np.zeros(1), 0)
    totals = start.mass.sum(axis=groups)
    if live.sum() <= (1 if is_free else live.any(axis=0).sum()):
        return start

    def slope_at(tree: Candidate, roots: Floats) -> Floats:
        costs, norms = tree.costs - paid, (roots**2).sum(axis=groups) + 1e-300
        mean = (costs * roots**2).sum(axis=groups) / norms
        return np.asarray((2 * roots * (costs - mean) * totals / norms)[live])

    best, roots = start, np.sqrt(start.mass)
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
        length = min(1.0, SETTINGS.max_mass_step / float(step @ step) ** 0.5)
        for _ in range(3):
            moved = roots.copy()
            moved[live] += length * step
            mass = moved**2 * (totals / ((moved**2).sum(axis=groups) + 1e-300))
            initial_penalty = CLOSE if length**2 * (step @ step) < 0.01 else FAIR
            found = grid.evaluate(
                best.forks,
                mass,
                best.trajectories,
                initial_penalty,
                trunk,
                SETTINGS.trial_slack if trunk else 1.0,
            )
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


def reduced_cost(tree: Candidate, prices: Floats) -> float:
    """What the tree's types pay, less their prices."""
    return tree.merit - float((tree.mass * prices).sum())
