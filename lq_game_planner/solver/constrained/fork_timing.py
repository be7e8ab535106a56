"""When given leaves should part, in a game that must land.

A tree is held as its *partings*: the step at which each two leaves part. Later partings cost both
players more, and past some edge no tree lands. Hence two rules spare most evaluations, in whichever
topology they were learned: a tree that parts no sooner than a miss is a miss too, and the
adversary's cost at the latest partings that may land bounds what any of them can gain.
"""

from collections.abc import Callable, Iterable
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from lq_game_planner.solver.constrained.evaluation import CLOSE, COLD, FAIR, Candidate
from lq_game_planner.solver.constrained.forks import partings_of, tree_of
from lq_game_planner.solver.constrained.initial_guess import to_pads
from lq_game_planner.solver.constrained.problem import UNLIMITED
from lq_game_planner.solver.constrained.search import Search, trajectories_of
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.constrained.topologies import Topology, is_within
from lq_game_planner.support.arrays import Floats, Integers

_NEAR = 3  # steps, within which one tree's trajectories are a close guess at another's
_MAX_SUBTREES = 8


class TimedTree(NamedTuple):
    partings: Integers
    tree: Candidate
    rows: list[int]  # where the tree has each of the partings' leaves

    @classmethod
    def of(cls, tree: Candidate, steps: int) -> "TimedTree":
        return cls(partings_of(tree.forks, steps), tree, list(range(len(tree.forks))))


def best_of(first: TimedTree, *others: TimedTree) -> TimedTree:
    for other in others:
        first = other if other.tree.beats(first.tree) else first
    return first


class ForkTiming:
    """For leaves of that ``mass``. Each tree that lands is offered to ``search``, and remembered.

    A *cap* is partings too. To postpone towards it is to raise those below it together.
    """

    def __init__(self, search: Search, mass: Floats) -> None:
        self._search, self._grid, self._mass = search, search.grid, mass
        kinds, self._caps = mass.argmax(axis=1), dict[int, Integers]()
        self._latest = np.minimum(self._grid.latest_partings, self._grid.steps - 1)[kinds][:, kinds]
        self._trees, self._responses = dict[bytes, TimedTree](), dict[bytes, float]()
        self._floors = dict[bytes, float]()  # under the drone's cost
        self._misses = np.zeros((0, len(mass), len(mass)), np.int64)
        if self._grid.misses:  # They hold for each choice of one leaf for each type.
            known = np.array(self._grid.misses)[:, kinds][:, :, kinds]
            choices = product(*(np.flatnonzero(kinds == kind).tolist() for kind in set(kinds)))
            groups = (sum(1 << leaf for leaf in leaves) for leaves in choices)
            caps = map(self.cap_of, islice(groups, _MAX_SUBTREES))
            self._misses = np.concatenate([np.minimum(known, cap) for cap in caps])

    def cap_of(self, group: int) -> Integers:
        """That which keeps the group together to the end."""
        if group not in self._caps:
            is_in = np.array([group >> leaf & 1 for leaf in range(len(self._mass))])
            self._caps[group] = self._grid.steps * is_in[:, None] * is_in
        return self._caps[group]

    def step_of(self, partings: Integers, group: int) -> int:
        return int(partings[self.cap_of(group) > 0].min())

    def partings_at(self, steps: dict[int, int]) -> Integers:
        """With each group together until at least its step."""
        partings = self._grid.steps * np.eye(len(self._mass), dtype=np.int64)
        for group, step in steps.items():
            partings = _raised(partings, self.cap_of(group), step)
        return partings

    def furthest(self, partings: Integers, caps: Iterable[Integers]) -> Integers:
        """As late towards each cap as might land, if the others were left as they are."""
        furthest = partings
        for cap in caps:
            furthest = _raised(furthest, cap, self._span(partings, cap)[1])
        return furthest

    def adversary_cost(self, partings: Integers, near: TimedTree) -> float:
        if (key := partings.tobytes()) not in self._responses:
            forks, order = tree_of(partings)
            guess = near.tree.trajectories[1][[near.rows[leaf] for leaf in order]]
            self._grid.budget.work += SETTINGS.work_per_timing
            self._responses[key] = self._grid.adversary_cost(forks, self._mass[order], guess)
        return self._responses[key]

    def most_gained(self, partings: Integers, caps: Iterable[Integers], over: TimedTree) -> float:
        """From the adversary, by postponing towards the caps."""
        return self.adversary_cost(self.furthest(partings, caps), over) - over.tree.adversary_cost

    def has_room(self, partings: Integers, caps: Iterable[Integers]) -> bool:
        return any(first < last for first, last in (self._span(partings, cap) for cap in caps))

    def evaluate(
        self, partings: Integers, near: TimedTree, ceiling: float = UNLIMITED
    ) -> TimedTree | None:
        """The tree, if it lands under the drone's ceiling, and breaks no more than ``near``."""
        if (key := partings.tobytes()) in self._trees:
            return self._trees[key]
        grid, (forks, order) = self._grid, tree_of(partings)
        mass, is_near = self._mass[order], abs(partings - near.partings).max() <= _NEAR
        guess = trajectories_of(near.tree.trajectories, [near.rows[leaf] for leaf in order])
        grid.budget.work += SETTINGS.work_per_timing
        found = grid.evaluate(forks, mass, guess, CLOSE if is_near else FAIR, ceiling=ceiling)
        if ceiling < UNLIMITED and not found.lands:
            return None
        most = 1.1 * near.tree.violation + SETTINGS.violation_tolerance
        is_astray = (
            found.violation > most if found.lands else not is_near and self._may_stray(found)
        )
        if is_astray:  # Its paths may have to pass obstacles on other sides.
            found = grid.evaluate(forks, mass, (to_pads(grid, forks, mass), guess[1]), COLD)
        if not found.lands or found.violation > most:
            if is_near or not is_astray:  # Or else a closer guess may yet land.
                self._misses = np.concatenate([self._misses, partings[None]])
                grid.note_miss(forks, mass)
            return None
        self._search.offer(found, self._search.least_gain / 10)
        if len(self._trees) * len(forks) * grid.steps > SETTINGS.remembered_nodes:
            del self._trees[next(iter(self._trees))]
        self._trees[key] = TimedTree(partings, found, np.argsort(order).tolist())
        self._responses[key] = found.adversary_cost
        return self._trees[key]

    def postponed(
        self,
        partings: Integers,
        near: TimedTree,
        cap: Integers,
        is_far: bool = False,
        is_hopeless: Callable[[], bool] = lambda: False,
    ) -> list[TimedTree]:
        """The best and the latest of the trees that land in a bisection for the edge, if any do.

        It begins at the end where the edge is expected, and asks ``is_hopeless`` after a miss.
        """
        low, last = self._span(partings, cap)
        high, stride, found = last + 1, 1, list[TimedTree]()
        while high - low > 1 and not self._grid.budget.is_spent:
            middle = (low + high) // 2
            step = max(high - stride, middle) if is_far else min(low + stride, middle)
            if tree := self.evaluate(_raised(partings, cap, step), near):
                low, near, found = step, tree, _joined(found, [tree])
            elif (high := step) - low > 1 and is_hopeless():
                return found
            stride *= 3
        if found and is_far:  # A miss that proved nothing is tried again, from nearer.
            return _joined(found, self.postponed(near.partings, near, cap))
        return found

    def postponed_in_turn(
        self, partings: Integers, near: TimedTree, groups: Iterable[int], is_far: bool = False
    ) -> list[TimedTree]:
        found: list[TimedTree] = []
        for group in groups:
            found = _joined(found, self.postponed(partings, near, self.cap_of(group), is_far))
            if found:
                partings, near = found[-1].partings, found[-1]
        return found

    def settled(self, best: TimedTree, topology: Topology, goal: float = np.inf) -> TimedTree:
        """Trade and slide the forks' steps, while that gains enough to reach the merit ``goal``."""
        before, groups = np.inf, sorted(topology, reverse=True)
        while best.tree.merit < before - self._search.least_gain and not self._grid.budget.is_spent:
            if best.tree.merit - goal > before - best.tree.merit:
                break
            before = best.tree.merit
            for group in groups:
                if below := [
                    other for other in groups if other < group and is_within(other, group)
                ]:
                    start, best = best, self._exchanged(best, groups, [group], below)
                    if best is start:
                        best = self._exchanged(best, groups, below, [group])
            for group in groups:
                best = self._slid(best, groups, group)
        return best

    def _span(self, partings: Integers, cap: Integers) -> tuple[int, int]:
        """The step that postponing begins from, and the last that is not known to miss."""
        if not (is_moved := cap > partings).any():
            return 0, 0
        limits = self._latest[is_moved & (cap > self._latest)]
        first, last = int(partings[is_moved].min()), int(limits.min(initial=cap[is_moved].max()))
        if last > first and len(self._misses):
            ahead = self._misses[(self._misses <= np.maximum(partings, cap)).all(axis=(1, 2))]
            reached = (ahead * (ahead > partings)).max(axis=(1, 2))
            last = int(reached.min(initial=last + 1)) - 1
        return first, max(first, last)

    def _may_stray(self, miss: Candidate) -> bool:
        """A path that only leans on an obstacle seldom lands by another way."""
        pushes = miss.trajectories[0][..., self._grid.players[0].model.on_obstacles]
        if self._search.effort < SETTINGS.thorough_effort and pushes.any():
            return True
        return miss.is_astray and pushes.size > 0

    def _hastened(
        self, partings: Integers, groups: list[int], sooner: list[int], stride: int
    ) -> Integers:
        steps = {group: self.step_of(partings, group) for group in groups}
        for group, step in [(group, max(steps[group] - stride, 0)) for group in sooner]:
            steps |= {above: min(steps[above], step) for above in groups if is_within(group, above)}
        return self.partings_at(steps)

    def _exchanged(
        self, best: TimedTree, groups: list[int], sooner: list[int], later: list[int]
    ) -> TimedTree:
        """Part some paths sooner, so that others can part later."""
        near, partings, stride, losses = best, best.partings, 1, 0
        caps, least_gain = [*map(self.cap_of, later)], self._search.least_gain
        # Steps are whole, so a gain may lie behind a loss.
        for _ in range(self._grid.steps):
            if losses == 2 or self._grid.budget.is_spent:
                break
            before, partings = partings, self._hastened(partings, groups, sooner, stride)
            if (partings == before).all() or not self.has_room(partings, caps):
                break
            if self.most_gained(partings, caps, best) <= least_gain:
                break
            if found := self.postponed_in_turn(partings, near, later):
                partings, near = found[-1].partings, found[-1]
            start, best = best, best_of(best, *found)
            losses = 0 if best.tree.beats(start.tree, least_gain) else losses + 1
            stride = 2 if losses else stride + 1
        return best

    def _rival(self, partings: Integers, best: TimedTree) -> TimedTree | None:
        """The adversary's cost is the cheaper to find, and says when to give up on the drone's."""
        if (key := partings.tobytes()) in self._trees or (partings == best.partings).all():
            return self._trees.get(key)
        gain = self.adversary_cost(partings, best) - best.tree.adversary_cost
        if (ceiling := best.tree.drone_cost + gain) <= self._floors.get(
            key, self._grid.least_drone_cost
        ):
            return None
        self._floors[key] = ceiling
        return self.evaluate(partings, best, ceiling)

    def _slid(self, best: TimedTree, groups: list[int], group: int) -> TimedTree:
        """The edge costs the drone dearly, so the best step may lie some way before it."""
        cap, margin = self.cap_of(group), self._search.least_gain / 3
        for direction in (-1, 1):
            start, stride = best, 1
            while not self._grid.budget.is_spent:
                if direction < 0:
                    partings = self._hastened(best.partings, groups, [group], stride)
                else:
                    step, last = self._span(best.partings, cap)
                    partings = _raised(best.partings, cap, min(step + stride, last))
                found = self._rival(partings, best)
                if found and found.tree.beats(best.tree, margin):
                    best, stride = found, 3 * stride
                elif stride > 1:
                    stride = 1
                else:
                    break
            if best is not start:
                break
        return best


def _joined(earlier: list[TimedTree], later: list[TimedTree]) -> list[TimedTree]:
    return [best_of(*earlier, *later), later[-1]] if later else earlier


def _raised(partings: Integers, cap: Integers, step: int) -> Integers:
    return np.maximum(partings, np.minimum(cap, step))
