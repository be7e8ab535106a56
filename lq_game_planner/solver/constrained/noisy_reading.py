"""The interceptor's reading of noisy states, by real-time iteration.

A cycle makes one move on the tree at the present belief, and one step of the belief along the
gradient of p·π − V. Every evaluation's sweeps are capped, and the next cycle goes on from there.
"""

import math

import numpy as np

from lq_game_planner.solver.constrained.evaluation import CLOSE, FAIR, Candidate, Grid
from lq_game_planner.solver.constrained.forks import splits_of
from lq_game_planner.solver.constrained.initial_guess import rerouted
from lq_game_planner.solver.constrained.problem import CONTROL, ON_CONTROL
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.tree import costs_by_type
from lq_game_planner.solver.trust import LEAST_BELIEF, Trust, floored
from lq_game_planner.support.arrays import Floats, Integers


def follow(
    grid: Grid,
    forks: Integers,
    mass: Floats,
    guess: tuple[Floats, ...],
    prices: Floats,
    trust: Trust,
    turn: int,
) -> Candidate:
    best = _landable(grid, forks, mass, guess)
    belief, prior = best.mass.sum(axis=0), grid.model.game.prior
    if not grid.budget.is_spent and belief.max() < 1 - 10 * LEAST_BELIEF:
        # A drone that seems to give itself away early may only have taken another way round.
        is_odd = best.forks.any() and np.abs(belief - prior).max() > SETTINGS.telling_shift
        if turn % 4 == 1 and (is_odd or trust.reach > SETTINGS.astray_reach):
            best = _rerouted(grid, best)
        else:
            best = _moved_forks(grid, best, trust, turn)
    return best if grid.budget.is_late else _moved_belief(grid, best, prices, trust)


def _evaluate(
    grid: Grid, forks: Integers, mass: Floats, guess: tuple[Floats, ...], penalty: float = CLOSE
) -> Candidate:
    return grid.evaluate(forks, mass, guess, penalty, slack=SETTINGS.noisy_slack)


def _misses(tree: Candidate) -> bool:
    return tree.shortfall > SETTINGS.noisy_shortfall


def _landable(grid: Grid, forks: Integers, mass: Floats, guess: tuple[Floats, ...]) -> Candidate:
    """A miss only counts against its type, but the drone would part sooner to avoid one."""
    found = _evaluate(grid, forks, mass, guess)
    if _misses(found) and forks.any():
        sooner = _evaluate(grid, np.maximum(forks - 2, 0), mass, found.trajectories)
        found = sooner if sooner.shortfall < found.shortfall - SETTINGS.noisy_shortfall else found
    return found


def _rerouted(grid: Grid, best: Candidate) -> Candidate:
    allowance = grid.budget.work_per_trajectory
    grid.budget.work_per_trajectory = SETTINGS.rerouting_work * allowance
    found = rerouted(grid, best, flips=0)
    grid.budget.work_per_trajectory = allowance
    return found


def _moved_forks(grid: Grid, best: Candidate, trust: Trust, turn: int) -> Candidate:
    """Put off a fork that is due, try a dash after a surprise, or else slide one fork."""
    splits, forks = splits_of(best.forks), best.forks.copy()
    if not splits:
        return best
    if due := [leaves for leaves in splits if forks[leaves[0]] == 0]:
        forks[due[turn % len(due)]] = 1
    elif turn % 2 == 0:
        return best
    elif trust.reach > 1:
        forks //= 2
    else:
        forks[splits[turn // 4 % len(splits)]] += 2 - turn % 4
    is_landing = bool(grid.model.game.limits.landing)
    if forks.max() >= grid.steps or (is_landing and not grid.may_land(forks, best.mass)):
        return best
    is_near = abs(forks - best.forks).max() < 3
    found = _evaluate(grid, forks, best.mass, best.trajectories, CLOSE if is_near else FAIR)
    is_sound = found.shortfall < best.shortfall + SETTINGS.shortfall_tolerance
    return found if is_sound and found.beats(best, 10 * grid.tolerance) else best


def _moved_belief(grid: Grid, best: Candidate, prices: Floats, trust: Trust) -> Candidate:
    """A trial as far as the evidence allows, and back by the secant if that overshoots."""
    prior, belief = grid.model.game.prior, best.mass.sum(axis=0)
    excess = costs_by_type(best.mass, best.costs) - prices
    excess -= belief @ excess
    is_free = (belief > 1.1 * LEAST_BELIEF * prior) | ((excess < 0) & (prior > 0))
    spread = float(np.ptp(excess[is_free]))
    # Until the paths part, a miss says that the fork is late, and nothing of the type.
    if not 0 < spread < math.inf or (best.forks.any() and _misses(best)):
        return best
    # An edge that the estimate's own error could explain is no evidence.
    deviations = spread / (_sensitivity(grid, best) * trust.velocity_deviation + 1e-300)
    reach = min(trust.reach, max(min(deviations, 10) - 1, 0) ** 2 / 2)
    if reach < 0.01:
        return best
    moved = floored(belief * np.exp(-reach * is_free * excess / spread), prior)
    trial = _evaluate(grid, best.forks, best.mass * (moved / (belief + 1e-300)), best.trajectories)
    before = float((moved - belief) @ excess)
    after = float((moved - belief) @ (costs_by_type(trial.mass, trial.costs) - prices))
    if not (before < 0 and math.isfinite(after)):
        return best
    share = before / (before - max(after, 0.0))
    pairs = zip(best.trajectories, trial.trajectories, strict=True)
    return best._replace(
        mass=best.mass + share * (trial.mass - best.mass),
        trajectories=tuple(old + share * (new - old) for old, new in pairs),
        value=best.value + share * (trial.value - best.value),
    )


def _sensitivity(grid: Grid, tree: Candidate) -> float:
    """By how much a m/s of the drone's changes one type's cost against another's.

    A path's costate of the velocity is its effort and multiplier where it parts, per second.
    """
    drone, first = grid.players[0], tree.trajectories[0][:, tree.forks.max()]
    pushes = first[:, ON_CONTROL : ON_CONTROL + 3] / drone.time_step
    costates = drone.model.effort * first[:, CONTROL : CONTROL + 3] + pushes
    totals = tree.mass.sum(axis=0)
    means = (tree.mass.T @ costates)[totals > 0] / totals[totals > 0, None]
    return math.hypot(*np.ptp(means, axis=0))
