"""A solve from nothing: search on a coarse grid, then settle the tree on finer ones."""

import random

import numpy as np

from lq_game_planner.solver.constrained.evaluation import COLD, FAIR, Candidate, Grid
from lq_game_planner.solver.constrained.initial_guess import from_scratch, refined, rerouted
from lq_game_planner.solver.constrained.proposals import propose
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.constrained.slow_reveals import fill_gaps
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats


def cold_start(
    fine: Grid,
    belief: Floats,
    unlimited: Tree,
    capacity: int,
    chance: random.Random,
) -> Candidate:
    """``unlimited`` is the best tree of the game without its limits, on the fine grid."""
    sizes = [fine.steps]
    while sizes[0] > 1.5 * SETTINGS.coarse_steps:
        sizes.insert(0, max(SETTINGS.coarse_steps, sizes[0] // SETTINGS.max_refinement))
    grids = [*map(fine.resized, sizes[:-1]), fine]
    rivals = int(np.count_nonzero(belief)) - 1
    if rivals == 0:
        return from_scratch(fine, np.zeros(1, np.int64), belief[None])

    fine.budget.work_limit /= 2  # The other half is kept for the finer grids.
    best, worth = _best_single_reveal(grids[0], belief)
    search = Search(grids[0], best, max(fine.tolerance, SETTINGS.least_gain * worth))
    search.settle()
    _offer_tree(search, unlimited, fine.steps, capacity)
    grow(search, SETTINGS.coarse_patience * rivals, capacity, chance)
    fine.budget.work_limit *= 2 if len(grids) > 1 else 1
    search.offer(rerouted(search.grid, search.best), 0.0)
    for grid in grids[1:]:
        forks = grid.forks_from(search.best.forks, search.grid.steps)
        search = Search(grid, refined(grid, search.best, forks), search.least_gain)
        in_time = fine.budget.sweeps_in_time(len(forks) * fine.steps)
        if not search.best.is_converged and in_time < SETTINGS.useful_sweeps:
            return search.best  # The caller has a quicker way to a valid plan.
        search.settle()
    if len(grids) > 1:
        # Where no limit binds, this one is already the answer.
        _offer_tree(search, unlimited, fine.steps, capacity, must_lead=True)
        fill_gaps(search, capacity)
        grow(search, SETTINGS.fine_patience * rivals, capacity, chance)
        fill_gaps(search, capacity)
    return search.best


def grow(search: Search, patience: int, capacity: int, chance: random.Random) -> None:
    """Price new branches, until so many in a row have brought nothing worth having."""
    failures, settled = 0, search.merit
    while failures < patience and not search.grid.budget.is_spent:
        before, (leaf, forks, mass) = search.merit, propose(search, chance)
        if len(search.best.forks) + len(forks) <= capacity:
            search.try_branch(leaf, forks, mass)
        failures = 0 if search.merit < before - 10 * search.least_gain else failures + 1
        if failures == patience // 4 and search.merit < settled:
            search.settle()
            settled = search.merit


def _best_single_reveal(grid: Grid, belief: Floats) -> tuple[Candidate, float]:
    """And what it gains over revealing at once."""
    tree = Tree.revealed(belief)
    best = found = from_scratch(grid, tree.forks, tree.mass)
    at_once = best.merit
    for step in np.unique(np.linspace(0, grid.steps - 1, SETTINGS.scanned_reveals + 1).round())[1:]:
        if grid.budget.is_spent:
            break
        found = grid.evaluate(
            Tree.revealed(belief, 0, int(step)).forks, tree.mass, found.trajectories, FAIR
        )
        best = found if found.beats(best) else best
    return rerouted(grid, best), at_once - best.merit


def _offer_tree(
    search: Search, tree: Tree, steps: int, capacity: int, must_lead: bool = False
) -> None:
    grid = search.grid
    if len(tree.forks) > capacity or grid.budget.is_spent:
        return
    guess = tree.guided_by(Tree(*search.best[:3])).routes
    found = grid.evaluate(grid.forks_from(tree.forks, steps), tree.mass, guess, COLD)
    if must_lead and not found.beats(search.best, -10 * search.least_gain):
        return
    rival = Search(grid, found, search.least_gain)
    rival.settle()
    search.offer(rival.best, 0.0)
