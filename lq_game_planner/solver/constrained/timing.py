"""The moves that change when the paths part, and when they end.

Later forks cost both players more, and past some edge no tree lands. The best forks often lie on
that edge, where one can be put off only if another comes sooner. ``retimed`` finds them by cutting
planes: each evaluation also gives the derivative of both costs by every fork's time.
"""

import math

import numpy as np

from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.player import FAIR
from lq_game_planner.solver.constrained.routing import mended
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.timing_model import TimingModel
from lq_game_planner.solver.constrained.topology import edges_of, splits_of
from lq_game_planner.solver.tree import Tree

SCREENING = 100.0  # times the tolerance, for a tree that may not be worth a closer look
_NEAR_EDGE = 1.0  # the first barrier for a tree that may well miss
_SHORT_MOVE = 2  # steps, after which the last routes can still be flown
_ROUNDS = 3  # of cutting a corridor, for a tree whose way is known
_MODEL_WORK = 400  # what minimising the model costs


def slide_all(search: Search) -> None:
    tree = search.best.tree
    for times in splits_of(tree.forks) + landings_of(tree):
        slide(search, times)
    # At the edge of what can land, a fork can only move with some of the ends below it.
    leaves = len(tree.forks)
    for low, high, _, fork in edges_of(tree.forks) if tree.ends is not None else ():
        for first, last in ((low, fork), (fork, high), (low, high)) if fork < leaves else ():
            slide(search, [fork, *range(leaves + first, leaves + last)])


def landings_of(tree: Tree) -> list[list[int]]:
    """The ends that are free to move, as places among the tree's times: forks, then ends."""
    leaves = len(tree.forks)
    return [] if tree.ends is None else [[leaves + leaf] for leaf in range(leaves)]


def slide(search: Search, moved: list[int], directions: tuple[int, ...] = (-1, 1)) -> None:
    """Move those of the tree's times in strides that double while the value falls."""
    grid = search.grid
    for direction in directions:
        stride, start = direction, search.best
        while not search.budget.is_spent:
            times = grid.times_of(search.best.tree)
            times[moved] += stride
            if _try_times(search, search.best.tree.timed(times)):
                stride *= 2
            elif abs(stride) > 1:
                stride = direction
            else:
                break
        shift = abs(grid.times_of(search.best.tree) - grid.times_of(start.tree)).max()
        if search.best is not start and shift < 3:
            return  # The step back has been seen.


def nudge(search: Search, moved: list[int], steps: int, slack: float) -> None:
    """Move those times by a step, if one quick look shows a gain."""
    times = search.grid.times_of(search.best.tree)
    times[moved] += steps
    is_possible = (
        may_land(search.grid, search.best.tree.timed(times)) and not search.budget.is_spent
    )
    if found := is_possible and search.grid.nudged(search.best, times, slack):
        search.offer(found, search.least_gain)


def _try_times(search: Search, tree: Tree) -> bool:
    grid = search.grid
    if not may_land(grid, tree):
        return False
    # A guess that is near enough to be flown needs no relaxing, and a miss then shows sooner.
    shift = abs(grid.times_of(tree) - grid.times_of(search.best.tree)).max()
    is_near = grid.has_solids and shift == 1
    barrier = _NEAR_EDGE if grid.must_land and not is_near else FAIR
    is_trial = search.best.is_sound
    rough = grid.evaluate(
        mended(grid, tree),
        barrier,
        slack=SCREENING,
        is_trial=is_trial,
        or_nothing=grid.must_land and search.best.lands,
    )
    if search.best.beats(rough, SCREENING * grid.tolerance):
        return False
    return search.offer(sharpened(search, rough), search.least_gain / 3)


def sharpened(search: Search, rough: Candidate) -> Candidate:
    return search.grid.evaluate(rough.tree, 1e-3, rounds=2)


def may_land(grid: Grid, tree: Tree) -> bool:
    """False if some two paths part too late even for a drone that waits between their pads."""
    ends, forks = grid.ends_of(tree).tolist(), tree.forks.tolist()
    if min(forks) < 0 or min(ends) <= grid.idle or max(ends) > grid.steps:
        return False
    kinds = tree.mass.argmax(axis=1).tolist()
    needed = grid.parting_steps.tolist() if grid.must_land else None
    for leaf, kind in enumerate(kinds):
        parting = grid.steps + 1
        for other in range(leaf + 1, len(kinds) if needed else min(leaf + 2, len(kinds))):
            parting = min(parting, forks[other])
            if parting >= min(ends[leaf], ends[other]):
                return False
            # The path that ends later gains by a flying start, at most the time to speed up.
            span = ends[leaf] + ends[other] + min(abs(ends[leaf] - ends[other]), grid.run_up)
            if needed and 2 * (parting + needed[kind][kinds[other]]) > span:
                return False
    return True


def retime(search: Search) -> None:
    if search.best.is_sound and _key(search.best.tree) not in search.tried:
        search.offer(retimed(search, search.best), search.least_gain / 3)
        search.tried.add(_key(search.best.tree))


def retimed(search: Search, start: Candidate, goal: float = math.inf) -> Candidate:
    """The best tree of that topology, from one that need not land.

    It gives up once it has no hope of the merit ``goal``.
    """
    model, best, radius = TimingModel(search.grid, start), start, max(2, search.grid.steps // 8)
    for _ in range(search.settings.timings):
        times, hope = model.minimum(best.tree, radius)
        search.budget.work += _MODEL_WORK
        moved = abs(times - search.grid.times_of(best.tree)).max()
        if best.is_sound and hope > best.merit - search.least_gain / 2:
            break
        if hope > goal and moved == radius:
            hope = model.minimum(best.tree, search.grid.steps // 2)[1]
        if not moved or hope > goal or search.budget.is_spent:
            break
        tree = mended(search.grid, best.tree.timed(times))
        barrier = FAIR if moved <= _SHORT_MOVE and best.is_sound else _NEAR_EDGE
        found = search.grid.evaluate(tree, barrier, slack=SCREENING, rounds=_ROUNDS, is_trial=True)
        model.add(found)
        if found.is_converged and (not best.is_sound or (found.is_sound and found.beats(best))):
            best, radius = found, radius * (1 + (moved == radius))
        elif found.is_sound or not found.is_converged:
            radius = max(2, moved // 2)
    is_hopeful = best.is_sound and best is not start and best.merit < goal + search.least_gain
    return sharpened(search, best) if is_hopeful else best


def _key(tree: Tree) -> tuple[bytes, ...]:
    times = np.r_[tree.forks, () if tree.ends is None else tree.ends]
    return times.tobytes(), tree.mass.tobytes(), tree.routes[0][:, :, 3].round(1).tobytes()
