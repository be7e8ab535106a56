"""A cutting-plane model of a tree's merit, as a function of its *times*: the forks, then the ends.

Each evaluation gives a tangent of the adversary's cost. If the tree lands, it gives one of the
drone's cost too. If not, it gives a tangent of the miss, which must not be positive.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from lq_game_planner.solver.constrained.entry_points import descend_lattice
from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.problem import ON_TIME
from lq_game_planner.solver.constrained.topology import edges_of
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats, Integers

_MISS_TRUST = 0.8  # of a miss, since its tangent may rule out too much


class _Tangents:
    """Planes, each through the value at a point."""

    def __init__(self, size: int) -> None:
        self.points, self.values, self.slopes = (
            np.empty((0, size)),
            np.empty(0),
            np.empty((0, size)),
        )

    def add(self, point: Integers, value: float, slope: Floats) -> None:
        self.points, self.slopes = np.vstack([self.points, point]), np.vstack([self.slopes, slope])
        self.values = np.append(self.values, value)

    def heights_under(self, points: Floats, values: Floats) -> Floats:
        """At the origin. No cost is quite convex, so each is lowered to lie under those values."""
        heights = self.values - (self.points * self.slopes).sum(axis=1)
        over = heights + points @ self.slopes.T - values[:, None]
        return np.asarray(heights - over.max(axis=0, initial=0.0))


class TimingModel:
    def __init__(self, grid: Grid, start: Candidate) -> None:
        self._grid, self._edges = grid, list(edges_of(start.tree.forks))
        leaves = len(start.tree.forks)
        unit = np.eye(2 * leaves, dtype=np.int64)
        below, above = unit.copy(), unit.copy()
        for _, _, parent, child in self._edges:
            above[child] += above[parent]
        for _, _, parent, child in reversed(self._edges):
            below[parent] += below[child]
        # A move is two shifts, each of one time: alone, or with all below it, or with all above.
        is_free = np.r_[False, [True] * (leaves - 1), [start.tree.ends is not None] * leaves]
        shifts = np.unique(np.vstack([unit, below, above]) * is_free, axis=0)
        self._shifts = np.vstack([shifts, -shifts[1:]]).astype(np.float64)
        self._hash = np.random.default_rng(0).random(2 * leaves)
        lengths = [(unit[up] - unit[down], float(down >= leaves)) for *_, up, down in self._edges]
        rules = [*lengths, *self._parting_rules(start.tree)]
        self._rules, self._offsets = map(np.array, zip(*rules, strict=True))
        self._drone, self._adversary, self._misses = (_Tangents(2 * leaves) for _ in range(3))
        self._floor = grid.least_drone_cost(start.tree)
        self.add(start)

    def add(self, found: Candidate) -> None:
        grid, times, leaves = self._grid, self._grid.times_of(found.tree), len(found.tree.forks)
        seen = np.r_[grid.idle, np.minimum(times[1:leaves] + grid.lag, grid.steps), times[leaves:]]
        for _, _, parent, child in reversed(self._edges):
            seen[parent] = min(seen[parent], seen[child])
        theirs = self._slope(found.tree.routes[1], seen)
        self._adversary.add(times, found.flown_cost - found.value, theirs)
        slope = self._slope(found.tree.routes[0], times)
        if found.is_sound:
            self._drone.add(times, found.flown_cost, slope)
        elif found.is_converged:
            miss, scale = found.drone_cost - found.flown_cost, abs(slope).max() + 1e-300
            self._misses.add(times, max(_MISS_TRUST * miss / scale, 0.05), slope / scale)

    def minimum(self, centre: Tree, radius: int) -> tuple[Integers, float]:
        """The best times that are new and within ``radius``, and the merit that they promise."""
        drone, adversary, misses = self._drone, self._adversary, self._misses
        start = self._grid.times_of(centre)
        unit = np.eye(len(start))
        # Beside the misses: each edge has a length, and each time its bounds.
        barred = np.vstack([misses.slopes, self._rules, unit, -unit])
        highest = np.minimum(start + radius, self._grid.steps)
        bars = np.concatenate(
            [
                misses.heights_under(drone.points, 0 * drone.values),
                # A start that breaks a rule may not break it further.
                np.minimum(self._offsets, -self._rules @ start),
                -highest,
                start - radius,
            ]
        )
        heights = [side.heights_under(side.points, side.values) for side in (drone, adversary)]
        # All that a point is judged by is linear in it, so each shift's effect is found once.
        slopes = np.vstack([barred, drone.slopes, adversary.slopes, self._hash])
        values = slopes @ start + np.concatenate([bars, *heights, [0]])
        rows = len(misses.values), len(bars), len(bars) + len(drone.values)
        seen = adversary.points @ self._hash
        counts, hope = descend_lattice(
            values, self._shifts @ slopes.T, *rows, self._floor, seen, 4 * radius + 4
        )
        return start + (counts @ self._shifts).astype(np.int64), hope

    def _parting_rules(self, tree: Tree) -> Iterator[tuple[Integers, float]]:
        """What ``may_land`` asks of each two paths, as rows that must not be positive."""
        grid, leaves, kinds = self._grid, len(tree.forks), tree.mass.argmax(axis=1)
        unit, gain = np.eye(2 * leaves, dtype=np.int64), grid.run_up * (tree.ends is not None)
        for low, high, _, split in self._edges if grid.must_land else ():
            pairs = product(range(low, split), range(split, high)) if split < leaves else ()
            for a, b in pairs:
                needed = grid.parting_steps[kinds[a], kinds[b]]
                yield 2 * unit[split] - unit[leaves + a] - unit[leaves + b], 2 * needed - gain

    def _slope(self, trajectory: Floats, times: Integers) -> Floats:
        """A step more on an edge adds its Hamiltonian. An edge without steps has its children's."""
        slope, steps = np.zeros(len(times)), times.tolist()
        sums = np.zeros((len(trajectory), trajectory.shape[1] + 1))
        trajectory[..., ON_TIME].cumsum(axis=1, out=sums[:, 1:])
        for row, _, parent, child in reversed(self._edges):
            first, last = steps[parent], steps[child]
            rate = (
                (sums[row, last] - sums[row, first]) / (last - first)
                if last > first
                else -slope[child]
            )
            slope[child] += rate
            slope[parent] -= rate
        return slope
