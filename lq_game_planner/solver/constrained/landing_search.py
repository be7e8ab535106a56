"""The search in a game that must land.

A leaf can hold only the types whose pads it ends on, and the best forks lie near the edge of what
can still land. No derivative sees across that edge. So this search first finds the best tree with a
leaf for each type, and then lets a part of a leaf's mass keep other company.
"""

from itertools import permutations

import numpy as np

from lq_game_planner.solver.constrained.descent import descend
from lq_game_planner.solver.constrained.evaluation import CLOSE, FAIR, Candidate, Grid
from lq_game_planner.solver.constrained.fork_timing import ForkTiming, TimedTree
from lq_game_planner.solver.constrained.forks import partings_of
from lq_game_planner.solver.constrained.initial_guess import from_scratch
from lq_game_planner.solver.constrained.search import Search, trajectories_of
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.constrained.topologies import clustered, topology_of
from lq_game_planner.solver.constrained.topology_search import (
    TopologySearch,
    least_promise,
    most_promising,
)
from lq_game_planner.support.arrays import Floats, Integers


def cold_start_landing(grid: Grid, belief: Floats, capacity: int) -> Candidate:
    """The reveal at once is finished whatever the deadline, since it lands if any tree does."""
    kinds = np.flatnonzero(belief)
    grid.budget.may_hurry = False
    at_once = from_scratch(grid, np.zeros(len(kinds), np.int64), np.diag(belief)[kinds])
    grid.budget.may_hurry = True
    if not at_once.lands or len(kinds) == 1:
        return at_once
    grid.must_land, grid.least_drone_cost = True, at_once.drone_cost
    search = Search(grid, at_once, max(10 * grid.tolerance, SETTINGS.landing_accuracy))
    nearest_last = clustered(grid.players[0].model.parting_times[np.ix_(kinds, kinds)])
    topologies = TopologySearch(search, TimedTree.of(at_once, grid.steps), nearest_last)
    topologies.postpone(is_far=True)
    worth = max(at_once.merit - search.merit, SETTINGS.least_worth * abs(search.merit))
    _improve(search, topologies, worth, capacity)
    return search.best


def warm_start_landing(search: Search, capacity: int) -> None:
    start = TimedTree.of(search.best, search.grid.steps)
    if topology := topology_of(start.partings):
        topologies = TopologySearch(search, start, topology)
        topologies.postpone(is_far=False)
        _improve(search, topologies, abs(search.merit), capacity)


def postpone_forks(search: Search, only_due: bool) -> None:
    """In flight, a fork that was pulled forward is put off again as soon as there is room."""
    start = TimedTree.of(search.best, search.grid.steps)
    timing = ForkTiming(search, search.best.mass)
    groups = sorted(topology_of(start.partings), reverse=True)
    due = [group for group in groups if not (only_due and timing.step_of(start.partings, group))]
    timing.postponed_in_turn(start.partings, start, due)


def landed(grid: Grid, forks: Integers, mass: Floats, guess: tuple[Floats, ...]) -> Candidate:
    """The tree, with its forks as much earlier as it takes to land. Or else the nearest miss."""
    forks, mass, guess = separated(grid, forks, mass, guess)
    at_once, stride = None, 1
    while forks.any():
        grid.must_land = True
        if (found := grid.evaluate(forks, mass, guess, CLOSE)).lands:
            return found
        grid.note_miss(forks, mass)
        forks, stride = np.maximum(forks - stride, 0), 2 * stride
        if stride == 4:  # More than a step is seldom of any help.
            grid.must_land = False
            if not (at_once := grid.evaluate(0 * forks, mass, guess, CLOSE)).lands:
                return at_once
    grid.must_land = False
    found = at_once or grid.evaluate(forks, mass, guess, CLOSE)
    grid.must_land = found.lands
    return found


def _improve(search: Search, topologies: TopologySearch, worth: float, capacity: int) -> None:
    search.least_gain = max(search.least_gain, SETTINGS.landing_least_gain * worth)
    topologies.run()
    wholes = [1.0] if len(search.best.forks) > SETTINGS.max_searched_leaves else []
    for share in (*wholes, SETTINGS.regrouped_share):
        while any(_regroup(search, *move, share) for move in _regroupings(search, capacity, share)):
            _settle(search)
    _share_leaves(search)


def _settle(search: Search) -> None:
    """Move the masses, and then the forks, while that gains."""
    while not search.grid.budget.is_spent:
        search.descend()
        search.tidy()
        before, best = search.merit, TimedTree.of(search.best, search.grid.steps)
        ForkTiming(search, best.tree.mass).settled(best, topology_of(best.partings))
        if search.merit >= before - least_promise(search):
            return


def _regroup(search: Search, leaf: int, host: int, share: float) -> bool:
    """Let that share of a leaf's mass keep to the host's path for as long as it can."""
    grid, best = search.grid, search.best
    if grid.budget.is_spent or (share < 1 and search.effort > SETTINGS.regrouping_effort):
        return False
    rows = [*(row for row in range(len(best.forks)) if row != leaf or share < 1), leaf]
    mass, partings = best.mass[rows], partings_of(best.forks, grid.steps)
    if share < 1:
        mass[leaf], mass[-1] = (1 - share) * mass[leaf], share * mass[leaf]
    hosts, partings = partings[host, rows[:-1]], partings[rows][:, rows]
    cap = np.zeros_like(partings)
    cap[-1, :-1] = cap[:-1, -1] = hosts
    partings[-1, :-1] = partings[:-1, -1] = np.minimum(partings[-1, :-1], hosts)
    start = TimedTree(partings, best, rows)
    rival = Search(grid, best._replace(merit=np.inf), search.least_gain)
    timing = ForkTiming(rival, mass)

    def is_hopeless() -> bool:
        least = SETTINGS.regrouping_promise * least_promise(search)
        return timing.most_gained(partings, [cap], start) <= least

    if not timing.has_room(partings, [cap]) or is_hopeless():
        return False
    found = timing.postponed(partings, start, cap, True, is_hopeless)
    if share < 1 and search.effort < SETTINGS.thorough_effort:
        # Where the best step lies before the edge, the rest may do better to part sooner.
        found += filter(None, [timing.evaluate(partings, start)])
    if found and share == 1:  # The company that it has left may now stay together longer.
        last = found[-1]
        groups = sorted(topology_of(last.partings), reverse=True)
        found += timing.postponed_in_turn(last.partings, last, groups)
    if promising := most_promising(found, start, SETTINGS.regrouping_margin * search.least_gain):
        if search.effort < SETTINGS.settling_effort:
            timing.settled(promising, topology_of(promising.partings), search.merit)
        rival.offer(descend(grid, rival.best, rival.least_gain), 0.0)
    return search.offer(rival.best, search.least_gain)


def _regroupings(search: Search, capacity: int, share: float) -> list[tuple[int, int]]:
    """The likeliest leaves and hosts, by how much doubt their common path could keep alive."""
    grid, best, moves = search.grid, search.best, list[tuple[bool, float, int, int]]()
    kinds, weights = best.mass.argmax(axis=1).tolist(), best.mass.sum(axis=1)
    pads, leaves = grid.players[0].model.pads[kinds], range(len(kinds))
    partings = partings_of(best.forks, grid.steps).tolist()
    for leaf, host in permutations(leaves, 2) if share == 1 or len(kinds) < capacity else ():
        step = partings[leaf][host]
        room = min(grid.latest_partings[kinds[leaf]][kinds[host]], grid.steps - 1) - step
        company = [kinds[row] for row in leaves if partings[row][host] > step]
        if room > 0 and kinds[leaf] not in company:
            doubt = ((pads[leaf] - pads[host]) ** 2).sum() / (1 / weights[leaf] + 1 / weights[host])
            # A part is worth leaving behind mostly where it has company of its own.
            is_likely = share == 1 or sum(parting > step for parting in partings[leaf]) > 1
            moves.append((is_likely, room * doubt, leaf, host))
    most = SETTINGS.regroupings * len(set(kinds)) if share == 1 else len(set(kinds)) + 1
    return [move[2:] for move in sorted(moves, reverse=True)[:most]]


def _share_leaves(search: Search) -> None:
    """Paths that part at the very last step may have no need to part at all."""
    for leaf in range(len(search.best.forks) - 1, 0, -1):
        best = search.best
        if best.forks[leaf] == search.grid.steps - 1 and not search.grid.budget.is_spent:
            kept, mass = [row for row in range(len(best.forks)) if row != leaf], best.mass.copy()
            mass[leaf - 1] += mass[leaf]
            guess = trajectories_of(best.trajectories, kept)
            search.offer(search.grid.evaluate(best.forks[kept], mass[kept], guess, FAIR), 0.0)


def separated(
    grid: Grid, forks: Integers, mass: Floats, guess: tuple[Floats, ...]
) -> tuple[Integers, Floats, tuple[Floats, ...]]:
    """Give each type a leaf of its own, wherever one leaf holds types whose pads do not meet."""
    if np.count_nonzero(mass) == len(mass) and mass.any(axis=1).all():
        return forks, mass, guess
    latest, step = np.array(grid.latest_partings), grid.steps
    rows, parts, steps = list[int](), list[Floats](), list[int]()
    for leaf, row in enumerate(mass):
        step, kinds = min(step, forks[leaf]), np.flatnonzero(row)
        if len(kinds):
            last = int(latest[np.ix_(kinds, kinds)].min())
            own = [row] if last == grid.steps else list(np.diag(row)[kinds])
            rows, parts = rows + [leaf] * len(own), parts + own
            steps, step = [*steps, step, *[max(last, 0)] * (len(own) - 1)], grid.steps
    return np.array(steps), np.array(parts), trajectories_of(guess, rows)
