"""Mending a tree that no longer lands, as after a gust."""

from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.grid import ROUNDING, Candidate, Grid
from lq_game_planner.solver.constrained.player import FAIR
from lq_game_planner.solver.constrained.problem import POSITION, VELOCITY
from lq_game_planner.solver.constrained.timing import may_land
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats


def landed(
    grid: Grid, tree: Tree, barrier: float, slack: float = 1.0, rounds: int = 0
) -> Candidate:
    """The tree, with its ends as much later and then its forks as much sooner as it takes to land.

    Or else the nearest miss.
    """
    tree, stride = separated(grid, tree), 1
    if grid.is_time_free and tree.ends is not None:
        found, tries = grid.evaluate(tree, barrier, slack=slack, rounds=rounds), 0
        while not found.lands and (later := put_off(grid, found.tree, 1 << tries // 2)):
            found, tries = grid.evaluate(later, FAIR, slack=slack, rounds=rounds), tries + 1
        if found.lands or not tree.forks.any():
            return found
        tree = found.tree
    while grid.must_land and tree.forks.any():
        if may_land(grid, tree):
            found = grid.evaluate(tree, barrier, slack=slack, rounds=rounds, or_nothing=True)
            if found.lands:
                return found
        # More than a few steps are seldom of any help.
        sooner = np.maximum(tree.forks - (stride if stride < 16 else grid.steps), 0)
        tree, stride = replace(tree, forks=sooner), 2 * stride
    return grid.evaluate(tree, barrier, slack=slack, rounds=rounds)


def put_off(grid: Grid, tree: Tree, steps: int) -> Tree | None:
    """With so many steps more for each path that misses. None if the game has none left."""
    model, ends, final = grid.drone.model, grid.ends_of(tree), tree.routes[0][:, -1]
    far = np.linalg.norm(final[:, None, POSITION : POSITION + 3] - model.pads, axis=-1)
    fast = np.linalg.norm(final[:, VELOCITY : VELOCITY + 3], axis=-1)
    misses = np.maximum(
        (far * (tree.mass > 0)).max(axis=1) - model.landing[0], fast - model.landing[1]
    )
    later = np.minimum(ends + steps * (misses >= ROUNDING), grid.steps)
    return replace(tree, ends=later) if (later > ends).any() else None


def separated(grid: Grid, tree: Tree) -> Tree:
    """Give each type a leaf of its own, wherever one leaf holds types whose pads do not meet."""
    mass = tree.mass
    if not grid.must_land or (np.count_nonzero(mass) == len(mass) and mass.any(axis=1).all()):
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
