"""The interceptor's reading: the belief p that maximises p·π − V at the state that it sees.

On exact states it is a search whose belief is free. On noisy ones, a cycle makes one move on the
tree at the present belief, and one step of the belief along the gradient.
"""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.branching import grow, try_branch
from lq_game_planner.solver.constrained.dash import soonest
from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.landing import landed, put_off
from lq_game_planner.solver.constrained.masses import with_masses
from lq_game_planner.solver.constrained.planning import SETTLING, path_work
from lq_game_planner.solver.constrained.player import CLOSE, COLD, FAIR
from lq_game_planner.solver.constrained.problem import CONTROL, ON_CONTROL
from lq_game_planner.solver.constrained.routing import routed
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.timing import landings_of, may_land, slide
from lq_game_planner.solver.constrained.topology import splits_of
from lq_game_planner.solver.tree import Tree, costs_by_type
from lq_game_planner.solver.trust import LEAST_BELIEF, Trust, floored
from lq_game_planner.support.arrays import Floats, Integers

_OFF_PLAN = 1e-5  # m or m/s
_NOISY_SLACK = 1000.0  # times the tolerance
_NOISY_MISS = 0.01  # m or m/s; a smaller one does not move a fork
_TELLING_SHIFT = 0.02  # of the belief before a split; other ways are then tried,
_ASTRAY_REACH = 3.0  # and likewise after a sample that allows so many log-odds


def fine_search(grid: Grid, start: Candidate, prices: Floats | None) -> Search:
    """A light branch that gains the drone next to nothing can still gain a feint much."""
    search = Search(grid, start, grid.tolerance / 30, prices, grid.step)
    search.least_saving = 10 * grid.tolerance * max(1, abs(start.merit))
    return search


def read(grid: Grid, start: Candidate, guess: Tree, prices: Floats) -> Candidate:
    """It must keep up with whatever the drone does, in every cycle."""
    search, budget, game = fine_search(grid, start, prices), grid.budget, grid.model.game
    if grid.is_time_free and not start.lands:
        search.offer(landed(grid, start.tree, FAIR))
    _commit(search)
    for leaves in () if search.best.lands else splits_of(search.best.tree.forks):
        slide(search, leaves, (-1,))
    is_off_plan = grid.drone.deviation(guess.routes[0]) > _OFF_PLAN
    if is_off_plan and grid.has_solids and not budget.is_spent:
        search.offer(_rerouted(grid, search.best.tree, 1.0))
    haste = max(1, grid.settings.shortest_path // game.steps)
    budget.allow(grid.settings.reading_work * haste * path_work(grid, game.prior))
    search.run(SETTLING, cycles=2)
    grow(search, len(search.live_types))
    # Any type may be making a dash for its zone. This comes last, since it bears on this very step.
    budget.allow(math.inf)
    for kind in search.live_types.tolist() if is_off_plan else ():
        tree = search.best.tree
        if not budget.is_spent and tree.mass[:, kind].sum() < 1:
            leaf = int((tree.mass[:, kind] / tree.mass.sum(axis=1)).argmax())
            dash = tree.picked([leaf], np.zeros(1, np.int64), np.eye(len(game.prior))[[kind]])
            if grid.is_time_free:  # Until it sees the dash, the adversary flies the leaf's path.
                own = soonest(grid, kind)
                dash = replace(own, routes=(own.routes[0], dash.routes[1]))
            else:
                dash = _with_new_ways(grid, dash)
            try_branch(search, leaf, dash, is_settled=False)
    return search.best


def follow(grid: Grid, tree: Tree, prices: Floats, trust: Trust) -> Candidate:
    accuracy = grid.accuracy(CLOSE, _NOISY_SLACK, 1)
    flown, drone = grid.fly(tree, accuracy)
    # A miss counts against its type, but the drone would land later or part sooner to avoid it.
    if later := drone.shortfall > _NOISY_MISS and put_off(grid, flown, drone.misses, 1):
        accuracy = accuracy._replace(barrier=FAIR, is_near=True)
        flown, drone = grid.fly(later, accuracy)
    best = grid.valued(flown, drone, accuracy)
    if not (later or grid.budget.is_spent):
        best = _moved(grid, best, trust, grid.drone.is_touching(drone, accuracy))
    return best if grid.budget.is_late else _moved_belief(grid, best, prices, trust)


def _moved(grid: Grid, best: Candidate, trust: Trust, is_touching: bool) -> Candidate:
    """After the one move that this cycle has time for."""
    tree, belief = best.tree, best.tree.mass.sum(axis=0)
    if _misses(best) and tree.ends is None and tree.forks.any():
        sooner = _evaluate(grid, replace(tree, forks=np.maximum(tree.forks - 2, 0)), FAIR)
        return sooner if sooner.shortfall < best.shortfall - _NOISY_MISS else best
    is_open, found = bool(belief.max() < 1 - 10 * LEAST_BELIEF), None
    if is_open and is_touching and grid.step % 4 == 1:
        # A drone that seems to give itself away early may only have taken another way round.
        is_odd = tree.forks.any() and np.abs(belief - grid.model.game.prior).max() > _TELLING_SHIFT
        if is_odd or trust.reach > _ASTRAY_REACH:
            found = _rerouted(grid, tree, _NOISY_SLACK)
    times = None if found else _next_times(grid, tree, trust, is_open)
    if times is not None and may_land(grid, tree.timed(times)):
        found = grid.nudged(best, times, _NOISY_SLACK)
    return found if found and found.beats(best, 10 * grid.tolerance) else best


def _commit(search: Search) -> None:
    """Try the cheapest branch at the root alone, and the cheapest type.

    The drone may just have taken a branch so light that a descent would be slow to find it.
    """
    tree = search.best.tree
    excess = np.where(search.is_live, search.best.costs - search.mean_costs(), np.inf)
    branch = (tree.forks == 0).cumsum() - 1
    paid = (tree.mass * np.where(search.is_live, excess, 0)).sum(axis=1)
    means = np.bincount(branch, paid) / (np.bincount(branch, tree.mass.sum(axis=1)) + 1e-300)
    if means.min() < -search.least_saving:
        search.offer(with_masses(search, tree.mass * (branch == means.argmin())[:, None]))
    if excess.min() < -search.least_saving:
        leaf, kind = np.unravel_index(excess.argmin(), excess.shape)
        alone = tree.picked([int(leaf)], tree.forks[:1], np.eye(excess.shape[1])[[kind]])
        search.offer(search.attempt(alone))


def _with_new_ways(grid: Grid, tree: Tree) -> Tree:
    if not grid.has_solids:
        return tree
    return replace(tree, routes=(routed(grid.drone, tree, grid.ends_of(tree)), tree.routes[1]))


def _rerouted(grid: Grid, tree: Tree, slack: float) -> Candidate:
    return grid.evaluate(_with_new_ways(grid, tree), COLD, slack=slack, rounds=3, is_trial=True)


def _evaluate(grid: Grid, tree: Tree, barrier: float = CLOSE) -> Candidate:
    return grid.evaluate(tree, barrier, slack=_NOISY_SLACK, rounds=1)


def _misses(found: Candidate) -> bool:
    return found.shortfall > _NOISY_MISS


def _next_times(grid: Grid, tree: Tree, trust: Trust, is_open: bool) -> Integers | None:
    """Put off a fork that is due, or try a dash after a surprise. Or else, in every other cycle,
    slide one fork or bring one landing forward.
    """
    splits, times, turn = splits_of(tree.forks) * is_open, grid.times_of(tree), grid.step
    moves = [(end, -1) for end in landings_of(tree)]
    moves += [(leaves, shift) for leaves in splits for shift in (1, -1)]
    if due := [leaves for leaves in splits if times[leaves[0]] == 0]:
        times[due[turn % len(due)]] = 1
    elif turn % 2 == 0 or not moves:
        return None
    elif splits and trust.reach > 1:
        times[: len(tree.forks)] //= 2
    else:
        moved, shift = moves[turn // 2 % len(moves)]
        times[moved] += shift
    return times


def _moved_belief(grid: Grid, best: Candidate, prices: Floats, trust: Trust) -> Candidate:
    """A trial as far as the evidence allows, and back by the secant if that overshoots."""
    prior, belief = grid.model.game.prior, best.tree.mass.sum(axis=0)
    excess = costs_by_type(best.tree.mass, best.costs) - prices
    excess -= belief @ excess
    is_free = (belief > 1.1 * LEAST_BELIEF * prior) | ((excess < 0) & (prior > 0))
    spread = float(np.ptp(excess[is_free]))
    # Until the paths part, a miss says that the fork is late, and nothing of the type.
    if not 0 < spread < math.inf or (best.tree.forks.any() and _misses(best)):
        return best
    # An edge that the estimate's own error could explain is no evidence.
    deviations = spread / (_sensitivity(grid, best.tree) * trust.velocity_deviation + 1e-300)
    reach = min(trust.reach, max(min(deviations, 10) - 1, 0) ** 2 / 2)
    if reach < 0.01:
        return best
    moved = floored(belief * np.exp(-reach * is_free * excess / spread), prior)
    trial = _evaluate(grid, replace(best.tree, mass=best.tree.mass * (moved / (belief + 1e-300))))
    before = float((moved - belief) @ excess)
    after = float((moved - belief) @ (costs_by_type(trial.tree.mass, trial.costs) - prices))
    if not (before < 0 and math.isfinite(after)):
        return best
    share = before / (before - max(after, 0.0))
    pairs = zip(best.tree.routes, trial.tree.routes, strict=True)
    routes = tuple(old + share * (new - old) for old, new in pairs)
    mass = best.tree.mass + share * (trial.tree.mass - best.tree.mass)
    tree = replace(best.tree, mass=mass, routes=routes)
    return best._replace(tree=tree, value=best.value + share * (trial.value - best.value))


def _sensitivity(grid: Grid, tree: Tree) -> float:
    """By how much a m/s of the drone's changes one type's cost against another's.

    A path's costate of the velocity is its effort and multiplier where it parts, per second.
    """
    drone, first = grid.drone, tree.routes[0][:, tree.forks.max()]
    pushes = first[:, ON_CONTROL : ON_CONTROL + 3] / drone.time_step
    costates = drone.model.effort * first[:, CONTROL : CONTROL + 3] + pushes
    totals = tree.mass.sum(axis=0)
    means = (tree.mass.T @ costates)[totals > 0] / totals[totals > 0, None]
    return math.hypot(*np.ptp(means, axis=0))
