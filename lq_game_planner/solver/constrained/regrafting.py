"""The moves that change who parts from whom where the drone must land, and by which ways."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.masses import prune, reweigh
from lq_game_planner.solver.constrained.player import COLD
from lq_game_planner.solver.constrained.problem import ON_HULL, ON_TIME, POSITION
from lq_game_planner.solver.constrained.routing import WAY_WORK, mended, routed
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.timing import (
    SCREENING,
    landings_of,
    retime,
    retimed,
    sharpened,
    slide,
)
from lq_game_planner.solver.constrained.topology import (
    Topology,
    clustered,
    edges_of,
    groups_of,
    is_within,
    laid_out,
    members,
    neighbours,
    regrafts,
)
from lq_game_planner.solver.tree import Tree

_SHARE = 0.35  # of a leaf's mass, which a new twin takes with it
_SAME_WAY = 0.02  # of the field's size
_LEANING = 1e-3  # the least force of an obstacle on a path that another side might relieve


def hide(search: Search) -> None:
    """From the tree that reveals at once, to one in which the nearest pads part last."""
    grid, tree = search.grid, search.best.tree
    kinds = tree.mass.argmax(axis=1)
    topology = clustered(grid.drone.model.parting_times[np.ix_(kinds, kinds)])
    latest = _timed(grid, tree, topology, {})
    route = routed(grid.drone, latest, grid.ends_of(latest))
    _try(search, replace(latest, routes=(route, latest.routes[1])) if grid.has_solids else latest)


def regraft(search: Search) -> None:
    """Move a subtree to another edge, or let a twin of a leaf keep other company.

    The adversary's cost alone is quick to find, and says which of them to try first.
    """
    settings, rivals = search.settings, len(search.live_types) - 1
    for proposals, patience in (
        (_moved_subtrees, settings.regrafts * rivals),
        (_twins, settings.twins),
    ):
        while len(search.best.tree.forks) > 1 and not search.budget.is_spent:
            ranked = sorted(_scored(search, proposals(search)), key=lambda entry: -entry[0])
            if not any(_try_regraft(search, tree) for _, tree in ranked[:patience]):
                break


def outwait(search: Search) -> None:
    """With a free time, change which path lands late, while the adversary is drawn to another."""
    grid, leaf = search.grid, 0
    while (tree := search.best.tree).ends is not None and leaf < len(tree.forks):
        topology, choices = frozenset(groups_of(tree.forks)), [tree.ends.copy() for _ in range(2)]
        if len(tree.forks) > 1:
            other = leaf - 1 if tree.forks[leaf] > np.r_[tree.forks, -1][leaf + 1] else leaf + 1
            other = other if 0 <= other < len(tree.forks) and leaf else 1
            choices[0][[leaf, other]] = tree.ends[[other, leaf]]
            choices[1][[leaf, other]] = grid.steps
        for ends in choices:
            key = "ends", _topology_key(tree), tuple((6 * ends // grid.steps).tolist())
            is_new = abs(ends - tree.ends).max() > 2 and key not in search.tried
            if is_new and not search.budget.is_spent:
                search.tried.add(key)
                guess = mended(grid, _timed(grid, replace(tree, ends=ends), topology, {}))
                # It lies far from its best times, so its first tangents say little of its chance.
                found = retimed(search, _screened(search, guess, search.settings.rounds))
                rival = search.rival(found)
                for end in landings_of(found.tree) if found.is_sound else ():
                    slide(rival, end, (-1,))
                if _keep(search, rival.best):
                    break
        leaf += 1


def reroute(search: Search) -> None:
    """Try other sides for each edge that leans on an obstacle, and other places for its fork."""
    grid, detours = search.grid, search.settings.detours
    same = _SAME_WAY * grid.drone.model.reach
    for edge in range(2 * len(search.best.tree.forks) - 1 if grid.has_solids else 0):
        tree = search.best.tree
        if edge >= 2 * len(tree.forks) - 1:
            return
        low, high, above, below = list(edges_of(tree.forks))[edge]
        first, last = np.r_[tree.forks, grid.ends_of(tree)][[above, below]]
        is_leaning = (
            abs(tree.routes[0][low:high, first:, ON_HULL:ON_TIME]).max(initial=0) > _LEANING
        )
        key = "way", _leaves_key(tree, (1 << high) - (1 << low)), int(3 * first / grid.steps)
        if first >= last or not is_leaning or key in search.tried:
            continue
        search.tried.add(key)
        choices = [(side, 0) for side in range(detours + 1)] + [(0, 1), (1, 1)] * (high > low + 1)
        ways = [tree.routes[0][..., POSITION : POSITION + 3]]
        for side, middle in choices:
            if not search.budget.is_spent:
                search.budget.work += WAY_WORK * (high - low)
                route = routed(
                    grid.drone, tree, grid.ends_of(tree), edge=edge, side=side, middle=middle
                )
                guess = replace(tree, routes=(route, tree.routes[1]))
                found = _screened(search, guess, 2 * search.settings.rounds)
                # Different guesses often end on the same way, which needs settling only once.
                places = found.tree.routes[0][..., POSITION : POSITION + 3]
                if all(abs(places - seen).max() > same for seen in ways):
                    ways.append(places)
                    _settle(search, found, is_twin=False)


def _try_regraft(search: Search, tree: Tree) -> bool:
    search.tried.add(_change_key(search.best.tree, tree))
    return _try(search, tree)


def _try(search: Search, tree: Tree) -> bool:
    """Evaluate the tree, settle it if it has a chance, and keep it if it is better."""
    if search.budget.is_spent:
        return False
    search.tried.add(_topology_key(tree))
    found = _screened(search, mended(search.grid, tree), search.settings.rounds)
    return _settle(search, found, is_twin=len(tree.forks) > len(search.best.tree.forks))


def _screened(search: Search, tree: Tree, rounds: int) -> Candidate:
    is_trial = search.best.is_sound
    return search.grid.evaluate(tree, COLD, slack=SCREENING, rounds=rounds, is_trial=is_trial)


def _settle(search: Search, found: Candidate, is_twin: bool) -> bool:
    if search.grid.must_land and search.best.is_sound and len(found.tree.forks) > 1:
        found = retimed(search, found, search.merit + 10 * search.least_gain * is_twin)
    if found.is_sound and is_twin and found.merit < search.merit + 10 * search.least_gain:
        rival = search.rival(found)
        rival.run([reweigh, prune, retime], cycles=2)
        found = rival.best
    return _keep(search, found)


def _keep(search: Search, found: Candidate) -> bool:
    return _is_hopeful(search, found) and search.offer(sharpened(search, found), search.least_gain)


def _is_hopeful(search: Search, found: Candidate) -> bool:
    return not search.best.beats(
        found, search.merit_of(found) - found.merit - search.merit + search.best.merit
    )


def _scored(search: Search, trees: Iterator[Tree]) -> Iterator[tuple[float, Tree]]:
    for tree in trees:
        keys = _topology_key(tree), _change_key(search.best.tree, tree)
        if search.tried.isdisjoint(keys) and not search.budget.is_spent:
            cost = search.grid.adversary_costs(tree, tree.routes[1], 1e3).cost
            saving = 0.5 * (search.best.flown_cost - search.grid.least_drone_cost(tree))
            if cost + saving > search.best.adversary_cost + search.least_gain:
                yield cost, tree


def _moved_subtrees(search: Search) -> Iterator[Tree]:
    tree = search.best.tree
    steps = groups_of(tree.forks)
    search.tried.add(_topology_key(tree))
    for topology in sorted(neighbours(frozenset(steps)), key=sorted):
        yield _timed(search.grid, tree, topology, steps)


def _twins(search: Search) -> Iterator[Tree]:
    tree = search.best.tree
    steps, leaves, kinds = groups_of(tree.forks), len(tree.forks), tree.mass.argmax(axis=1)
    for leaf in range(leaves if search.room > 0 else 0):
        rows = [*range(leaves), leaf]
        mass = tree.mass[rows]
        mass[leaf], mass[-1] = (1 - _SHARE) * mass[leaf], _SHARE * mass[leaf]
        for topology in regrafts(frozenset(steps), 1 << leaves):
            company = members(min(group for group in topology if group >> leaves))[:-1]
            if kinds[leaf] not in kinds[company]:
                yield _timed(
                    search.grid, tree.picked(rows, tree.forks[rows], mass), topology, steps
                )


def _timed(grid: Grid, tree: Tree, topology: Topology, known: dict[int, int]) -> Tree:
    """The tree's leaves in that topology, with each group as late as it may land.

    No group parts later than a ``known`` one within it, nor as late as a new one.
    """
    kinds, ends, steps = tree.mass.argmax(axis=1), grid.ends_of(tree), dict[int, int]()
    latest = (ends[:, None] + ends) // 2 - grid.parting_steps[np.ix_(kinds, kinds)]
    latest = np.minimum(latest, ends - 1).tolist()
    for group in sorted(topology):
        rows = members(group)
        bounds = [min(latest[a][b] for a in rows for b in rows)]
        bounds += [step for inner, step in known.items() if is_within(inner, group)]
        bounds += [
            step - (inner not in known) for inner, step in steps.items() if is_within(inner, group)
        ]
        steps[group] = max(min(bounds), 0)
    forks, order = laid_out(steps)
    return tree.picked(order, forks, tree.mass[order])


def _leaves_key(tree: Tree, group: int) -> tuple[int, ...]:
    return tuple(sorted(tree.mass[members(group)].argmax(axis=1).tolist()))


def _topology_key(tree: Tree) -> tuple[tuple[int, ...], ...]:
    return tuple(sorted(_leaves_key(tree, group) for group in groups_of(tree.forks)))


def _change_key(old: Tree, new: Tree) -> tuple[object, ...]:
    """The least group that a move makes, and the least that it breaks up.

    A move that has failed seldom gains from a change elsewhere in the tree, so it is not repeated.
    """
    before, after = set(_topology_key(old)), set(_topology_key(new))
    least = (
        min(a - b, key=lambda g: (len(g), g), default=())
        for a, b in ((after, before), (before, after))
    )
    return "change", len(new.forks) - len(old.forks), *least
