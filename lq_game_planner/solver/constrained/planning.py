"""The drone's plan: a search from nothing, and a re-solve in flight."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.branching import fill_gaps, grow
from lq_game_planner.solver.constrained.budget import SECONDS_PER_WORK
from lq_game_planner.solver.constrained.dash import dash
from lq_game_planner.solver.constrained.grid import ROUNDING, Candidate, Grid
from lq_game_planner.solver.constrained.landing import landed
from lq_game_planner.solver.constrained.masses import prune, reweigh
from lq_game_planner.solver.constrained.player import CLOSE, COLD, FAIR
from lq_game_planner.solver.constrained.regrafting import hide, outwait, regraft, reroute
from lq_game_planner.solver.constrained.routing import from_scratch, mended
from lq_game_planner.solver.constrained.search import Search, SearchMove
from lq_game_planner.solver.constrained.timing import landings_of, nudge, retime, slide_all
from lq_game_planner.solver.constrained.topology import splits_of
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

SETTLING: list[SearchMove] = [reweigh, prune, slide_all]
_MOVES: list[SearchMove] = [*SETTLING, reroute, fill_gaps, grow]
_LANDING_MOVES: list[SearchMove] = [retime, outwait, reroute, regraft, *SETTLING]
_SCANNED_REVEALS = 8
_LEAST_WORTH = 0.03  # of the value, which the worth of hiding is taken to be at the least
_USUAL_ITERATIONS = 40  # of both players, for a tree that comes from a coarser grid
_GRACE = 0.05  # s past the deadline, for which that is still done
_FLIGHT_SLACK = 1000.0  # times the tolerance, for a state that is off the plan
_ON_PLAN = 1e-5  # m or m/s


def plan_from_nothing(fine: Grid, belief: Floats, unlimited: Tree | None, seed: int) -> Candidate:
    """``unlimited`` is the best tree of the game without its limits.

    With a free time, it searches from the dash and from the best plan with a fixed time, and so
    loses to neither.
    """
    if not fine.is_time_free:
        return _refined(fine, belief, unlimited, seed, _at_once)
    best, budget = _refined(fine, belief, None, seed, dash), fine.budget
    if not best.lands or (budget.is_spent and budget.is_late):
        return best
    was_cut, budget.work = budget.is_spent, 0
    fixed = _refined(fine, belief, None, seed, _at_once)
    fixed = fixed._replace(tree=replace(fixed.tree, ends=fine.ends_of(fixed.tree)))
    search = Search(fine, fixed, _least_gain(fine, _LEAST_WORTH * abs(best.merit)), seed=seed)
    budget.allow(fine.settings.cold_work * path_work(fine, belief) / 2)
    search.run([retime, outwait, slide_all], cycles=1)
    if search.best.beats(best):
        search.run(_LANDING_MOVES)
    if was_cut:
        budget.allow(0)
    return search.best if search.best.beats(best) else best


def _at_once(grid: Grid, belief: Floats) -> Candidate:
    return from_scratch(grid, Tree.revealed(belief))


def _refined(
    fine: Grid,
    belief: Floats,
    unlimited: Tree | None,
    seed: int,
    revealing: Callable[[Grid, Floats], Candidate],
) -> Candidate:
    """Search on a coarse grid, and then on finer ones from the tree that it found."""
    settings, budget, is_known = fine.settings, fine.budget, np.count_nonzero(belief) == 1
    # It lands if any tree does, so it is finished whatever the deadline.
    safe = revealing(fine, belief) if fine.must_land or is_known else None
    if safe and (is_known or not safe.lands):
        budget.allow(math.inf)
        alone = Search(fine, safe, fine.tolerance)
        alone.run([slide_all] * safe.lands)
        return alone.best
    sizes, coarsest = [fine.steps], settings.coarse_landing_steps if safe else settings.coarse_steps
    while sizes[0] > 1.5 * coarsest:
        sizes.insert(0, max(coarsest, sizes[0] // settings.max_refinement))
    work, search = settings.cold_work * path_work(fine, belief), None
    for grid in [*map(fine.resized, sizes[:-1]), fine]:
        budget.allow((work - budget.work) / (1 if grid is fine else 2))
        if search is None:
            start = safe if safe and grid is fine else revealing(grid, belief)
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
    slack = _FLIGHT_SLACK if off > _ON_PLAN and not is_upset else 1.0
    best = landed(grid, tree, FAIR if is_upset else CLOSE, slack)
    if grid.has_solids and (is_upset or best.violation > settings.upset / 2) and not best.is_sound:
        again = from_scratch(grid, best.tree)  # It may have drifted past a corner.
        best = again if again.beats(best) else best
    is_due = 0 in best.tree.forks.tolist()[1:]
    # A new state that was dear, or a tree that had to be mended, leaves no time for more.
    is_busy = slack > 1 and budget.iterations > settings.calm_iterations
    is_timed = grid.must_land and (off <= _ON_PLAN or grid.step % 2 == 0)
    if not best.lands or ((is_busy or is_timed) and not (is_due or is_upset)):
        return best
    search = Search(grid, best, 10 * grid.tolerance, seed=seed)
    rivals, work = int(np.count_nonzero(search.belief)) - 1, path_work(grid, search.belief)
    if is_upset and rivals:
        budget.allow(settings.upset_work * work)
        search.least_gain, search.patience = _least_gain(grid, abs(best.merit)), 10
        search.run(_LANDING_MOVES if grid.must_land else _MOVES)
        return search.best
    splits = splits_of(best.tree.forks) if rivals else []
    due = [leaves for leaves in splits if best.tree.forks[leaves[0]] == 0]
    if grid.must_land:
        _keep_time(search, due, splits, slack)
        return search.best
    grid.max_rounds = 1
    for leaves in due:  # The last chance to put it off.
        nudge(search, leaves, 1, slack)
    # What the new state has cost is taken from the search, so that no cycle is long.
    haste = max(1, settings.shortest_path // grid.model.game.steps)
    budget.work_limit = haste * min(rivals, 3) ** 2 * settings.turn_work * work
    for turn in range(grid.step, grid.step + 4 * haste):
        if budget.is_spent:
            break
        if turn % 2 and (splits := splits_of(search.best.tree.forks)):
            nudge(search, _drawn(search, splits), turn % 4 - 2, slack)
        elif turn % 4 == 0:
            search.run([reweigh, prune], cycles=1)
        else:
            grow(search, 1)
    return search.best


def _keep_time(search: Search, due: list[list[int]], splits: list[list[int]], slack: float) -> None:
    """Noise moves the edge of what can land by less than a step, so a step in every other cycle
    follows it.

    A fork that is ``due`` has its last chance to be put off. Only a miss puts a landing off, so a
    re-solve cannot dither.
    """
    grid, landings = search.grid, landings_of(search.best.tree)
    moves = [(leaves, 1) for leaves in splits] + [(end, -1) for end in landings]
    if due or moves:
        nudge(search, *((due[0], 1) if due else moves[grid.step // 2 % len(moves)]), slack)


def _drawn(search: Search, splits: list[list[int]]) -> list[int]:
    """Those that move several forks at once come first, and matter most."""
    return splits[int(len(splits) * search.chance.random() ** 2)]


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
