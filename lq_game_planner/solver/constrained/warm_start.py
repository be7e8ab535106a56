"""A re-solve, by real-time iteration: each cycle takes only a few turns of the search."""

import math
import random

import numpy as np

from lq_game_planner.solver.constrained.cold_start import grow
from lq_game_planner.solver.constrained.evaluation import Candidate, Grid
from lq_game_planner.solver.constrained.forks import splits_of
from lq_game_planner.solver.constrained.initial_guess import heading_for, rerouted
from lq_game_planner.solver.constrained.landing_search import postpone_forks, warm_start_landing
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.support.arrays import Floats


def warm_start(
    search: Search, guess: tuple[Floats, ...], step: int, capacity: int, chance: random.Random
) -> Candidate:
    """``guess`` has the inherited trajectories, if there are any."""
    grid, budget, rivals = search.grid, search.grid.budget, len(search.live_types) - 1
    deviations = [
        player.deviation(trajectory)
        for player, trajectory in zip(grid.players, guess, strict=False)
    ]
    is_upset = max(deviations, default=SETTINGS.upset) >= SETTINGS.upset
    is_astray = deviations and deviations[0] > SETTINGS.off_plan
    if is_astray and (is_upset or search.best.violation > SETTINGS.rerouted_violation):
        search.offer(rerouted(grid, search.best, flips=1), 0.0)  # It may have drifted across.
    path = max(grid.steps, SETTINGS.shortest_path)
    if rivals == 0 or not search.best.lands:
        return search.best
    if is_upset:
        budget.work_limit = budget.work + rivals * SETTINGS.upset_work * path
        if grid.must_land:
            warm_start_landing(search, capacity)
        else:
            search.settle()
            grow(search, SETTINGS.upset_patience * rivals, capacity, chance)
        return search.best
    # What the new state has cost is taken from the search, so that no cycle is long.
    is_busy = budget.work > rivals * SETTINGS.busy_sweeps * grid.model.game.steps
    if grid.must_land:
        postpone_forks(search, only_due=is_busy)
        return search.best

    # A game of few cycles must do more in each.
    haste = rivals * max(1, SETTINGS.shortest_path // grid.model.game.steps)
    allowance = haste * min(rivals, 3) ** 2 * SETTINGS.turn_work * path
    budget.work_limit, budget.work_per_trajectory = budget.work + allowance, allowance
    for leaves in splits_of(search.best.forks):
        if search.best.forks[leaves[0]] == 0:  # The last chance to put it off.
            search.slide(leaves, (1,))
    for turn in range(step, step + SETTINGS.max_turns * haste * (not is_busy)):
        if budget.is_spent:
            break
        if turn % 2 and (splits := splits_of(search.best.forks)):
            # Those that move several forks at once come first, and matter most.
            search.slide(splits[int(len(splits) * chance.random() ** 2)], (turn % 4 - 2,))
        elif turn % 4 == 0:
            search.descend()
            search.tidy()
        else:
            grow(search, 1, capacity, chance)
    budget.work_per_trajectory = math.inf
    return search.best


def fine_search(grid: Grid, start: Candidate, prices: Floats | None) -> Search:
    """A light branch that gains the drone next to nothing can still gain a feint much."""
    search = Search(grid, start, grid.tolerance / 30, prices)
    search.least_saving = 10 * grid.tolerance * max(1, abs(start.merit))
    return search


def warm_start_reading(
    search: Search, guess: tuple[Floats, ...], capacity: int, chance: random.Random
) -> Candidate:
    """A search whose belief is free must keep up with whatever the drone does, in every cycle."""
    grid, kinds, budget = search.grid, search.live_types.tolist(), search.grid.budget
    drone, game = grid.players[0], grid.model.game
    search.commit()
    for leaves in () if search.best.lands else splits_of(search.best.forks):
        search.slide(leaves, (-1,))
    # While no reading lands, as when the drone lags, a miss only counts against its type.
    grid.must_land = bool(game.limits.landing) and search.best.lands
    is_off_plan = not guess or drone.deviation(guess[0]) > SETTINGS.off_plan
    if is_off_plan:
        search.offer(rerouted(grid, search.best, flips=2), 0.0)
    path = max(grid.steps, SETTINGS.shortest_path) * max(1, SETTINGS.shortest_path // game.steps)
    budget.work_limit = budget.work + SETTINGS.reading_work * (len(kinds) - 1) * path
    search.settle(rounds=2)
    grow(search, len(kinds), capacity, chance)
    # Any type may be making a dash for its zone. This comes last, since it bears on this very step.
    budget.work_limit, search.slides_grafts = math.inf, False
    for kind in kinds if is_off_plan else ():
        if not budget.is_spent and search.best.mass[:, kind].sum() < 1:
            target = game.require_homing().targets[kind]
            way = heading_for(grid, target) if len(drone.model.obstacles) else None
            leaf = int((search.best.mass[:, kind] / search.best.mass.sum(axis=1)).argmax())
            search.try_branch(leaf, np.zeros(1, np.int64), np.eye(len(game.prior))[[kind]], way)
    return search.best
