"""Which types should keep company, among trees on the same leaves.

It is a branch and bound over the neighbours of the best topology so far. The bounds are loose, so a
rival must promise the more, the more the search has already cost.
"""

import heapq
from collections.abc import Iterator
from functools import partial

from lq_game_planner.solver.constrained.fork_timing import ForkTiming, TimedTree, best_of
from lq_game_planner.solver.constrained.initial_guess import rerouted
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.constrained.topologies import Topology, neighbours, topology_of
from lq_game_planner.support.arrays import Integers


def least_promise(search: Search) -> float:
    """What an idea must be able to gain, to be worth a try."""
    return search.least_gain * (SETTINGS.least_promise + SETTINGS.promise_growth * search.effort**3)


def most_promising(trees: list[TimedTree], best: TimedTree, margin: float) -> TimedTree | None:
    """The one to settle, if any may beat ``best``. Settling saves much of the drone's cost."""

    def prospect(found: TimedTree) -> float:
        excess = max(found.tree.drone_cost - best.tree.drone_cost, 0.0)
        return found.tree.merit - SETTINGS.settling_saving * excess

    most = best.tree.merit + margin
    return min((found for found in trees if prospect(found) < most), key=prospect, default=None)


class TopologySearch:
    """``origin`` is the first guess for every topology: the reveal at once, if that is known."""

    def __init__(self, search: Search, origin: TimedTree, topology: Topology) -> None:
        self._search, self._timing = search, ForkTiming(search, origin.tree.mass)
        self._origin, self._best, self._topology = origin, origin, topology
        self._is_root_first = True
        self._settled = set[tuple[Topology, bytes]]()
        self._at_once = self._timing.partings_at({})

    def postpone(self, is_far: bool) -> None:
        """Each fork in turn, from the root down."""
        start, groups = self._best, sorted(self._topology, reverse=True)
        found = self._timing.postponed_in_turn(start.partings, start, groups, is_far)
        # Settled, a tree that hides may beat the reveal at once, even if it does not yet.
        self._best = best_of(*found) if found and is_far else best_of(start, *found)

    def run(self) -> None:
        first, has_rivals = self._topology, 2 < len(self._at_once) <= SETTINGS.max_searched_leaves
        self._reroute()
        self._best = best_of(self._timing.settled(self._best, first), self._origin)
        # From the root down, the root is as late as can be. From the leaves up, they are.
        for is_root_first in (True, False) if has_rivals else ():
            self._is_root_first, failures = is_root_first, 0
            for rival in self._rivals({first} if is_root_first else set()):
                failures = 0 if self._try(rival) else failures + 1
                if failures == SETTINGS.topology_patience:
                    break
        if has_rivals:
            self._break_ties()
        if self._topology != first and self._reroute():
            self._timing.settled(self._best, self._topology)

    def _least_gain(self) -> float:
        """A share of the worth of hiding, as far as that is known."""
        return SETTINGS.landing_least_gain * (self._origin.tree.merit - self._best.tree.merit)

    def _break_ties(self) -> None:
        """Where three paths part at once, any two of them might stay together longer."""
        for rival in sorted(neighbours(self._topology), key=sorted):
            if rival > topology_of(self._best.partings):
                self._adopt(self._timing.settled(self._best, rival), rival)

    def _adopt(self, found: TimedTree, topology: Topology) -> bool:
        if is_better := found.tree.beats(self._best.tree, self._search.least_gain):
            self._best, self._topology = found, topology
        return is_better

    def _reroute(self) -> bool:
        search, tree = self._search, self._best.tree
        if search.grid.budget.is_spent:
            return False
        if (found := rerouted(search.grid, tree, SETTINGS.landing_flips)) is tree:
            return False
        search.offer(found, 0.0)
        search.grid.misses.clear()  # On other sides of the obstacles, those may land after all.
        self._timing = ForkTiming(search, self._origin.tree.mass)
        self._best = self._best._replace(tree=found)
        self.postpone(is_far=False)
        return True

    def _rivals(self, seen: set[Topology]) -> Iterator[Topology]:
        """The most promising first. A bound only falls, so each is renewed when its turn comes."""
        queue, searched, budget = list[tuple[float, list[int]]](), None, self._search.grid.budget
        while not budget.is_spent:
            self._search.least_gain = max(self._search.least_gain, self._least_gain())
            if searched != self._topology:
                searched = self._topology
                for rival in neighbours(searched) - seen:
                    seen.add(rival)
                    heapq.heappush(queue, (-float("inf"), sorted(rival)))
            if not queue:
                return
            groups = heapq.heappop(queue)[1]
            gain = self._most_gained(self._at_once, self._origin, groups)
            if gain <= least_promise(self._search):
                continue
            # Less the best tree's merit, so that bounds from before a gain still compare.
            if queue and (entry := (self._best.tree.merit - gain, groups)) > queue[0]:
                heapq.heappush(queue, entry)
            else:
                yield frozenset(groups)

    def _try(self, rival: Topology) -> bool:
        partings, near, found = self._at_once, self._origin, list[TimedTree]()
        groups = sorted(rival, reverse=self._is_root_first)
        for turn, group in enumerate(groups):
            is_hopeless = partial(self._is_hopeless, partings, near, groups[turn:])
            if turn and is_hopeless():
                break
            cap = self._timing.cap_of(group)
            found += self._timing.postponed(partings, near, cap, True, is_hopeless)
            if found:
                partings, near = found[-1].partings, found[-1]
        margin = SETTINGS.settling_margin * self._search.least_gain
        start = most_promising(found, self._best, margin)
        if not start or (key := (rival, start.partings.tobytes())) in self._settled:
            return False
        self._settled.add(key)
        return self._adopt(self._timing.settled(start, rival, self._best.tree.merit), rival)

    def _most_gained(self, partings: Integers, near: TimedTree, groups: list[int]) -> float:
        """By postponing the groups, if that costs the drone a little less than the best tree."""
        share = SETTINGS.late_root_saving if self._is_root_first else SETTINGS.early_root_saving
        saving = share * max(self._best.tree.drone_cost - near.tree.drone_cost, 0.0)
        caps = map(self._timing.cap_of, groups)
        return self._timing.most_gained(partings, caps, self._best) + saving

    def _is_hopeless(self, partings: Integers, near: TimedTree, groups: list[int]) -> bool:
        return self._most_gained(partings, near, groups) <= least_promise(self._search)
