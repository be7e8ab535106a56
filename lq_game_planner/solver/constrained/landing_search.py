"""The search in a game that must land.

A leaf can hold only the types whose pads it ends on, and the best forks lie at the edge of what can
still land. No derivative sees across that edge. So this search postpones each fork to the edge by
bisection, trades one fork's time for another's, and lets a leaf change the company that it keeps.
"""

from bisect import bisect
from itertools import combinations, permutations

import numpy as np

from lq_game_planner.solver.constrained.descent import descend
from lq_game_planner.solver.constrained.evaluation import (
    CLOSE,
    COLD,
    FAIR,
    Candidate,
    Grid,
    graft_place,
    inserted,
)
from lq_game_planner.solver.constrained.forks import families_of, nodes_of, parting_step, shifted
from lq_game_planner.solver.constrained.initial_guess import from_scratch, rerouted, to_pads
from lq_game_planner.solver.constrained.search import Search, trajectories_of
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.tree import forks_among
from lq_game_planner.support.arrays import Floats, Integers


def cold_start_landing(grid: Grid, belief: Floats, capacity: int) -> Candidate:
    """The reveal at once is finished whatever the deadline, since it lands if any tree does."""
    kinds, groups = _clusters(grid, np.flatnonzero(belief).tolist())
    grid.budget.may_hurry = False
    at_once = from_scratch(grid, np.zeros(len(kinds), np.int64), np.diag(belief)[kinds])
    grid.budget.may_hurry = True
    if not at_once.lands or len(kinds) == 1:
        return at_once
    grid.must_land = True
    search, latest = Search(grid, at_once, 10 * grid.tolerance), at_once
    for group in groups:
        latest = _latest(search, latest, group, is_far=True)
        search.least_gain = max(
            search.least_gain, SETTINGS.landing_least_gain * (at_once.merit - search.merit)
        )
    if search.offer(rerouted(grid, search.best, SETTINGS.landing_flips), 0.0):
        grid.forget_misses()
        postpone(search, search.best, nodes_of(search.best.forks))
    improve(search, capacity)
    return search.best


def improve(search: Search, capacity: int) -> None:
    settle(search)
    for share in (1.0, SETTINGS.regrouped_share):
        while any(regroup(search, *move, share) for move in _regroupings(search, capacity, share)):
            settle(search)
    _share_leaves(search)


def warm_start_landing(search: Search, capacity: int) -> None:
    search.least_gain = max(search.least_gain, SETTINGS.landing_least_gain * abs(search.merit))
    postpone_forks(search, only_due=False)
    improve(search, capacity)


def postpone_forks(search: Search, only_due: bool) -> None:
    """In flight, a fork that was pulled forward is put off again as soon as there is room."""
    forks = search.best.forks
    postpone(search, search.best, [n for n in nodes_of(forks) if not (only_due and forks[n[0]])])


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


def settle(search: Search) -> None:
    """Move the forks, and then the masses, while that gains."""
    before = np.inf
    while search.merit < before - search.least_gain and not search.grid.budget.is_spent:
        before = search.merit
        for parent, children in families_of(search.best.forks):
            if not _exchange(search, parent, children):
                _exchange(search, children, parent)
        for leaves in nodes_of(search.best.forks):
            search.slide(leaves, (-1,))
        search.descend()
        search.tidy()
        if len(search.best.forks) < 3:
            return


def regroup(search: Search, leaf: int, host: int, share: float) -> bool:
    """Let that share of a leaf's mass keep to the host's path for as long as it can."""
    grid, best = search.grid, search.best
    step = parting_step(best.forks, leaf, host)
    place, mass = graft_place(best.forks, host, step), best.mass.copy()
    mass[leaf] *= 1 - share
    forks = inserted(best.forks, place, np.array([step]))
    mass = inserted(mass, place, share * best.mass[[leaf]])
    kept = np.flatnonzero(mass.any(axis=1))
    rows = inserted(np.arange(len(best.forks)), place, np.array([leaf]))[kept].tolist()
    forks = forks_among(forks, kept)
    start = best._replace(
        forks=forks, mass=mass[kept], trajectories=trajectories_of(best.trajectories, rows)
    )
    moved = [int(np.searchsorted(kept, place))]
    if grid.budget.is_spent or not _may_gain(search, start, [moved]):
        return False
    rival = Search(grid, start._replace(merit=np.inf), search.least_gain)
    postpone(rival, start, [moved, *nodes_of(forks)] if share == 1 else [moved])
    for parent, children in families_of(rival.best.forks):
        if moved[0] in children and _may_gain(search, rival.best, [moved]):
            _exchange(rival, parent, children)
    if rival.merit < search.merit + SETTINGS.descent_margin * search.least_gain:
        rival.offer(descend(grid, rival.best, rival.least_gain), 0.0)
    return search.offer(rival.best, search.least_gain)


def postpone(search: Search, tree: Candidate, nodes: list[list[int]]) -> Candidate:
    for leaves in nodes:
        tree = _latest(search, tree, leaves, is_far=False)
    return tree


def _latest(search: Search, tree: Candidate, leaves: list[int], is_far: bool) -> Candidate:
    """The tree with those forks as late as still lands. Each tree on the way is offered."""
    grid, first = search.grid, tree.forks

    low, high, stride = 0, 1 + _room(grid, first, tree.mass, leaves), -1 if is_far else 1
    while high - low > 1 and not grid.budget.is_spent:
        middle = (low + high) // 2
        steps = max(high + stride, middle) if stride < 0 else min(low + stride, middle)
        found = _attempt(grid, shifted(first, leaves, steps), tree)
        if found.lands:
            low, tree = steps, found
            search.offer(found, search.least_gain / 10)
        else:
            high = steps
            grid.note_miss(found.forks, found.mass)
        stride *= 3
    return tree


def _attempt(grid: Grid, forks: Integers, near: Candidate) -> Candidate:
    """Other forks for a tree. Moved far, its paths may have to pass obstacles on other sides."""
    drone, is_near = grid.players[0], abs(forks - near.forks).max() < 4
    found = grid.evaluate(forks, near.mass, near.trajectories, CLOSE if is_near else FAIR)
    most = 1.1 * near.violation + SETTINGS.violation_tolerance
    is_blocked = found.trajectories[0][..., drone.model.on_obstacles].any() or found.lands
    if found.violation > most and is_blocked and (found.lands or not is_near):
        guess = to_pads(grid, forks, near.mass), near.trajectories[1]
        found = grid.evaluate(forks, near.mass, guess, COLD)
    return found._replace(shortfall=np.inf) if found.violation > most else found


def _exchange(search: Search, sooner: list[int], later: list[int]) -> bool:
    """Part some paths sooner, so that others can part later."""
    start, tree, stride, losses = search.best, search.best, 1, 0
    # Steps are whole, so a gain may lie behind a loss.
    while losses < 2 and tree.forks[sooner].min() > 0 and not search.grid.budget.is_spent:
        before, stride = search.merit, min(stride, tree.forks[sooner].min())
        tree = tree._replace(forks=shifted(tree.forks, sooner, -stride))
        nodes = [leaves for leaves in nodes_of(tree.forks) if leaves[0] in later]
        if not _may_gain(search, tree, nodes):
            break
        tree = postpone(search, tree, nodes)
        losses = 0 if search.merit < before - search.least_gain else losses + 1
        stride = 2 if losses else stride + 1
    return search.best is not start


def _may_gain(search: Search, tree: Candidate, nodes: list[list[int]]) -> bool:
    """Whether the adversary would lose by it, if those nodes went as late as they might."""
    forks = tree.forks
    for leaves in nodes:
        forks = shifted(forks, leaves, _room(search.grid, forks, tree.mass, leaves))
    if (forks == tree.forks).all():
        return False
    return (
        search.grid.most_gained(search.best, forks, tree.mass, tree.trajectories[1])
        > search.least_gain
    )


def _room(grid: Grid, forks: Integers, mass: Floats, leaves: list[int]) -> int:
    """Postponed by more steps than these, the forks are known not to land."""
    later = range(1, grid.steps - int(forks[leaves].max()))
    if not grid.may_land(shifted(forks, leaves, 1), mass):  # as in most cycles of a flight
        return 0
    return bisect(later, False, key=lambda n: not grid.may_land(shifted(forks, leaves, n), mass))


def _clusters(grid: Grid, kinds: list[int]) -> tuple[list[int], list[list[int]]]:
    """The types in an order that keeps near pads together, and each group's forks, widest first."""
    times, clusters = grid.players[0].model.parting_times, [[kind] for kind in kinds]
    groups: list[list[int]] = []
    while len(clusters) > 1:
        a, b = min(combinations(clusters, 2), key=lambda pair: times[np.ix_(*pair)].max())
        clusters = [cluster for cluster in clusters if cluster not in (a, b)] + [a + b]
        groups.insert(0, a + b)
    order = clusters[0]
    return order, [[order.index(kind) for kind in group[1:]] for group in groups]


def _regroupings(search: Search, capacity: int, share: float) -> list[tuple[int, int]]:
    """The likeliest leaves and hosts, by how much doubt their common path could keep alive."""
    grid, best, moves = search.grid, search.best, list[tuple[float, int, int]]()
    kinds, weights = best.mass.argmax(axis=1).tolist(), best.mass.sum(axis=1)
    pads, leaves = grid.players[0].model.pads[kinds], range(len(kinds))
    partings = [[parting_step(best.forks, a, b) if a != b else -1 for b in leaves] for a in leaves]
    for leaf, host in permutations(leaves, 2):
        step = partings[leaf][host]
        room = min(grid.latest_partings[kinds[leaf]][kinds[host]], grid.steps - 1) - step
        company = [kinds[row] for row in leaves if row == host or partings[row][host] > step]
        is_alone = max(partings[leaf]) == step
        is_wanted = share == 1 or (len(kinds) < capacity and not is_alone)
        if room > 0 and kinds[leaf] not in company and is_wanted:
            doubt = ((pads[leaf] - pads[host]) ** 2).sum() / (1 / weights[leaf] + 1 / weights[host])
            moves.append((room * doubt, leaf, host))
    most = len(set(kinds)) * (SETTINGS.regroupings if share == 1 else 1)
    return [move[1:] for move in sorted(moves, reverse=True)[:most]]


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
