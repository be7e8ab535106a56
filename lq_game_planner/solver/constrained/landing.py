"""Mending a tree that no longer lands, as after a gust."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from lq_game_planner.solver.constrained.grid import ROUNDING, Candidate, Grid
from lq_game_planner.solver.constrained.player import CLOSE, FAIR, PlayerSolution
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

_PRESSED = 0.01  # of the force on a path that misses


def landed(grid: Grid, tree: Tree, barrier: float, slack: float = 1.0) -> Candidate:
    """The tree, with its ends as much later and then its forks as much sooner as it takes to land.

    Or else the nearest miss. With a ``slack``, as in flight, the cells are cut again only if the
    first ones give no sound tree, and no fork moves that has next to no part in the miss.
    """
    tree, accuracy = separated(grid, tree), grid.accuracy(barrier, slack, int(slack > 1))
    delays, stride = 0, 1
    while True:
        flown, drone = grid.fly(tree, accuracy)
        later = drone.shortfall >= ROUNDING and put_off(grid, flown, drone.misses, 1 << delays // 2)
        is_unsound = max(drone.shortfall, drone.violation) >= ROUNDING
        if slack > 1 and is_unsound and not later and grid.drone.is_touching(drone, accuracy):
            flown, drone = grid.fly(flown, grid.accuracy(CLOSE, slack, grid.settings.flight_rounds))
        if drone.shortfall < ROUNDING:
            break
        if later:
            tree, delays = later, delays + 1
        elif forks := _forks_in_the_way(tree, drone) or (
            slack == 1 and np.flatnonzero(tree.forks).tolist()
        ):
            # More than a few steps are seldom of any help.
            sooner = tree.forks.copy()
            sooner[forks] = np.maximum(sooner[forks] - (stride if stride < 16 else grid.steps), 0)
            tree, stride = replace(tree, forks=sooner), 2 * stride
        else:
            break
        accuracy = accuracy._replace(barrier=max(barrier, FAIR), is_near=slack > 1)
    return grid.valued(flown, drone, accuracy)


def put_off(grid: Grid, tree: Tree, misses: Floats, steps: int) -> Tree | None:
    """With so many steps more for each path that misses. None if the game has none left."""
    if not grid.is_time_free or tree.ends is None:
        return None
    ends = tree.ends.tolist()
    pairs = zip(ends, misses.tolist(), strict=True)
    later = [min(end + steps * (miss >= ROUNDING), grid.steps) for end, miss in pairs]
    return Tree(tree.forks, tree.mass, tree.routes, np.array(later)) if later != ends else None


def _forks_in_the_way(tree: Tree, drone: PlayerSolution) -> list[int]:
    """Those between paths that pull hard at their shared steps.

    A path that misses with the shared steps all its own would gain nothing by an earlier reveal.
    """
    if not any(forks := tree.forks.tolist()):
        return []
    # A path's ordinary costs pull too, which tells on a path that is far lighter.
    pulls = (tree.mass.sum(axis=1) * (drone.pulls + _PRESSED / 4)).tolist()
    pairs = zip(pulls, drone.misses.tolist(), strict=True)
    least = _PRESSED * min((pull for pull, miss in pairs if miss >= ROUNDING), default=0.0)
    pressed = [leaf for leaf, pull in enumerate(pulls) if pull >= least]
    partings = (min(range(a + 1, b + 1), key=forks.__getitem__) for a, b in pairwise(pressed))
    return [fork for fork in partings if forks[fork]]


def separated(grid: Grid, tree: Tree) -> Tree:
    """Give each type a leaf of its own, wherever one leaf holds types whose pads do not meet."""
    mass = tree.mass
    if not grid.must_land or all(row.count(0) == len(row) - 1 for row in mass.tolist()):
        return tree
    tree = tree.pruned(np.flatnonzero(mass.any(axis=1)))
    rows, parts, forks = list[int](), list[Floats](), list[int]()
    for leaf, (row, fork, end) in enumerate(
        zip(tree.mass, tree.forks, grid.ends_of(tree), strict=True)
    ):
        kinds = np.flatnonzero(row)
        needed = int(grid.parting_steps[np.ix_(kinds, kinds)].max())
        own = list(np.diag(row)[kinds]) if needed else [row]
        rows, parts = rows + [leaf] * len(own), parts + own
        forks += [fork, *[max(end - needed, 0)] * (len(own) - 1)]
    return tree.picked(rows, np.array(forks), np.array(parts))
