"""The drone's plan: a search from nothing, and a re-solve in flight."""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.branching import fill_gaps, grow
from lq_game_planner.solver.constrained.budget import SECONDS_PER_WORK
from lq_game_planner.solver.constrained.grid import ROUNDING, Candidate, Grid
from lq_game_planner.solver.constrained.masses import prune, reweigh
from lq_game_planner.solver.constrained.player import CLOSE, COLD, FAIR
from lq_game_planner.solver.constrained.regrafting import hide, regraft, reroute
from lq_game_planner.solver.constrained.routing import from_scratch, mended
from lq_game_planner.solver.constrained.search import Search, SearchMove
from lq_game_planner.solver.constrained.timing import may_land, retime, slide, slide_all
from lq_game_planner.solver.constrained.topology import splits_of
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

SETTLING: list[SearchMove] = [reweigh, prune, slide_all]
_MOVES: list[SearchMove] = [*SETTLING, reroute, fill_gaps, grow]
_LANDING_MOVES: list[SearchMove] = [retime, reroute, regraft, *SETTLING]
_SCANNED_REVEALS = 8
_LEAST_WORTH = 0.03  # of the value, which the worth of hiding is taken to be at the least
_USUAL_ITERATIONS = 40  # of both players, for a tree that comes from a coarser grid
_GRACE = 0.05  # s past the deadline, for which that is still done
_FLIGHT_SLACK = 10.0  # times the tolerance, for a state that is off the plan
_ON_PLAN = 1e-5  # m or m/s


def plan_from_nothing(fine: Grid, belief: Floats, unlimited: Tree | None, seed: int) -> Candidate:
    """Search on a coarse grid, and then on finer ones from the tree that it found.

    ``unlimited`` is the best tree of the game without its limits.
    """
    settings, budget, at_once = fine.settings, fine.budget, Tree.revealed(belief)
    # It lands if any tree does, so it is finished whatever the deadline.
    safe = from_scratch(fine, at_once) if fine.must_land or len(at_once.forks) == 1 else None
    if safe and not (safe.lands and len(at_once.forks) > 1):
        return safe
    sizes, coarsest = [fine.steps], settings.coarse_landing_steps if safe else settings.coarse_steps
    while sizes[0] > 1.5 * coarsest:
        sizes.insert(0, max(coarsest, sizes[0] // settings.max_refinement))
    work, search = settings.cold_work * path_work(fine, belief), None
    for grid in [*map(fine.resized, sizes[:-1]), fine]:
        budget.allow((work - budget.work) / (1 if grid is fine else 2))
        if search is None:
            start = safe if safe and grid is fine else from_scratch(grid, at_once)
            if not start.lands:
                continue
            search = _opened(grid, start, seed)
        else:
            tree = grid.regridded(search.best.tree, search.grid.steps)
            budget.next_work = _USUAL_ITERATIONS * len(tree.forks) * grid.steps
            if budget.is_spent and budget.is_late and budget.next_work * SECONDS_PER_WORK > _GRACE:
                return safe or from_scratch(fine, Tree.hidden(belief))
            search = Search(grid, landed(grid, tree, FAIR), search.least_gain, seed=seed)
        if unlimited:
            _offer_tree(search, grid.regridded(unlimited, fine.steps))
        search.run(_LANDING_MOVES if safe else _MOVES)
    assert search is not None
    if fine.has_solids and not (budget.is_spent and budget.is_late):
        search.offer(fine.evaluate(search.best.tree, CLOSE, rounds=settings.final_rounds))
    return safe if safe and not search.best.beats(safe) else search.best


def plan_again(grid: Grid, tree: Tree, is_guided: bool, seed: int) -> Candidate:
    """A real-time iteration, which takes only a few turns of the search while it is near its plan.

    The tree ``is_guided`` if its routes are those that it inherited.
    """
    settings, budget, players = grid.settings, grid.budget, (grid.drone, grid.adversary)
    off = max(map(lambda player, route: player.deviation(route), players, tree.routes))
    is_upset = off >= settings.upset or not is_guided
    if is_upset:
        best = landed(grid, tree, FAIR)
    else:
        best = landed(
            grid, tree, CLOSE, _FLIGHT_SLACK if off > _ON_PLAN else 1.0, settings.flight_rounds
        )
    if grid.has_solids and (is_upset or best.violation > settings.upset / 2) and not best.is_sound:
        again = from_scratch(grid, best.tree)  # It may have drifted past a corner.
        best = again if again.beats(best) else best
    search = Search(grid, best, 10 * grid.tolerance, seed=seed)
    rivals, work = len(search.live_types) - 1, path_work(grid, search.belief)
    if not (rivals and best.lands):
        return best
    if is_upset:
        budget.allow(settings.upset_work * work)
        search.least_gain, search.patience = _least_gain(grid, abs(best.merit)), 10
        search.run(_LANDING_MOVES if grid.must_land else _MOVES)
        return search.best
    splits, grid.max_rounds = splits_of(best.tree.forks), 1
    for leaves in splits:
        if best.tree.forks[leaves[0]] == 0:  # The last chance to put it off.
            slide(search, leaves, (1,))
    # What the new state has cost is taken from the search, so that no cycle is long.
    haste = max(1, settings.shortest_path // grid.model.game.steps)
    budget.work_limit = haste * min(rivals, 3) ** 2 * settings.turn_work * work
    for turn in range(grid.step, grid.step + (1 if grid.must_land else 4 * haste)):
        if budget.is_spent or (grid.must_land and off < _ON_PLAN):
            break
        if (turn % 2 or grid.must_land) and (splits := splits_of(search.best.tree.forks)):
            # Those that move several forks at once come first, and matter most.
            leaves = splits[int(len(splits) * search.chance.random() ** 2)]
            slide(search, leaves, (1 if grid.must_land else turn % 4 - 2,))
        elif turn % 4 == 0:
            search.run([reweigh, prune], cycles=1)
        elif not grid.must_land:
            grow(search, 1)
    return search.best


def landed(
    grid: Grid, tree: Tree, barrier: float, slack: float = 1.0, rounds: int = 0
) -> Candidate:
    """The tree, with its forks as much sooner as it takes to land. Or else the nearest miss."""
    tree, stride = separated(grid, tree), 1
    while grid.must_land and tree.forks.any():
        if may_land(grid, tree):
            found = grid.evaluate(tree, barrier, slack=slack, rounds=rounds, or_nothing=True)
            if found.lands:
                return found
        # More than a few steps are seldom of any help.
        sooner = np.maximum(tree.forks - (stride if stride < 16 else grid.steps), 0)
        tree, stride = replace(tree, forks=sooner), 2 * stride
    return grid.evaluate(tree, barrier, slack=slack, rounds=rounds)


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


def path_work(grid: Grid, belief: Floats) -> int:
    """The unit of the settings' work."""
    rivals = max(int(np.count_nonzero(belief)) - 1, 1)
    return (rivals if grid.must_land else min(rivals, 3)) * max(
        grid.steps, grid.settings.shortest_path
    )


def _opened(grid: Grid, at_once: Candidate, seed: int) -> Search:
    """A search from a first tree that hides, which also tells what gain is worth having."""
    search = Search(grid, at_once, _least_gain(grid, abs(at_once.merit) * _LEAST_WORTH), seed=seed)
    if grid.must_land:
        hide(search)
    else:
        tree = at_once.tree
        for step in np.unique(np.linspace(0, grid.steps - 1, _SCANNED_REVEALS + 1).round())[1:]:
            if not grid.budget.is_spent:
                forks = Tree.revealed(search.belief, 0, int(step)).forks
                search.offer(
                    found := search.attempt(mended(grid, replace(tree, forks=forks)), COLD)
                )
                tree = found.tree
    worth = max(at_once.merit - search.merit, _LEAST_WORTH * abs(search.merit) * grid.must_land)
    search.least_gain = _least_gain(grid, worth)
    search.least_saving, search.patience = 10 * search.least_gain, grid.settings.patience
    return search


def _least_gain(grid: Grid, worth: float) -> float:
    if grid.must_land:
        return max(10 * grid.tolerance, ROUNDING, grid.settings.landing_least_gain * worth)
    return max(grid.tolerance, grid.settings.least_gain * worth)


def _offer_tree(search: Search, tree: Tree) -> None:
    """Where no limit binds, the unlimited game's tree is already the answer."""
    grid, best = search.grid, search.best
    if len(tree.forks) <= len(best.tree.forks) + search.room and not grid.budget.is_spent:
        rival = search.rival(search.attempt(mended(grid, tree.guided_by(best.tree)), COLD))
        is_first = search.patience == search.settings.patience
        if rival.best.beats(best, -math.inf if is_first else -10 * search.least_gain):
            rival.run(SETTLING, cycles=10)
            search.offer(rival.best)
