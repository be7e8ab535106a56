"""Shortest ways round the obstacles, on a visibility graph."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lq_game_planner.geometry.prism import Prism, as_complex, as_points
from lq_game_planner.support.arrays import Floats, Integers

# m. A plan keeps this far from an outline, since a wall of no thickness has no side to push from.
LEAST_RADIUS = 0.02
_SIDES = 12  # of the polygon round a cylinder
_SHARP = 0.1  # m; a corner of less radius is passed as if it had none
_GRAZING = 0.99  # of a radius, which still counts as clear


def thickened(prism: Prism) -> Prism:
    is_thin = len(prism.corners) > 1 and prism.radius < LEAST_RADIUS
    return Prism(prism.corners, LEAST_RADIUS) if is_thin else prism


def lengths_along(way: Floats) -> Floats:
    """From its start to each of its corners."""
    return np.concatenate([[0], np.hypot(*(way[1:] - way[:-1]).T).cumsum()])


def along(way: Floats, shares: Floats | float) -> Floats:
    """The points at those shares of its length."""
    lengths = lengths_along(way)
    return as_points(np.interp(shares * lengths[-1], lengths, as_complex(way)))


class Roadmap:
    """Points are (x, y). Ways stay in the box from ``low`` to ``high``."""

    def __init__(self, prisms: Sequence[Prism], low: Floats, high: Floats) -> None:
        self._prisms, self._low, self._high = [*map(thickened, prisms)], low[:2], high[:2]

    def is_free(self, points: Floats) -> np.ndarray:
        is_free = ((self._low - 1e-3 <= points) & (points <= self._high + 1e-3)).all(axis=-1)
        for prism in self._prisms:
            is_free = is_free & (prism.distance(points) >= (_GRAZING - 1) * prism.radius)
        return np.asarray(is_free)

    def way(self, start: Floats, end: Floats) -> Floats:
        """The corners of the shortest way. If there is none, it leads as near as it can."""
        return self.ways(start[None], end[None])[0]

    def ways(self, starts: Floats, ends: Floats) -> list[Floats]:
        """Many at once, in about the time of one."""
        ways = list(np.stack([starts, ends], axis=1))
        if len(rows := np.flatnonzero(~self._is_clear(starts, ends))):
            sights = self._sight(np.array([starts[rows], ends[rows]])[:, :, None], self._graph[0])
            for row, first, last in zip(rows, *sights, strict=True):
                ways[row] = self._detour(starts[row], ends[row], first, last)
        return ways

    def whole_way(self, start: Floats, end: Floats) -> Floats | None:
        """As ``way``, or None if the obstacles leave no way."""
        way = self.way(start, end)
        return way if math.dist(way[-1], end) < 1e-9 else None

    def prepare(self) -> None:
        """Build the graph now, so that the first detour is as quick as the others."""
        _ = self._graph

    def _detour(self, start: Floats, end: Floats, first: Floats, last: Floats) -> Floats:
        """``first`` and ``last`` are the lines of sight from the two ends to each corner."""
        corners, distances, previous = self._graph
        reach = first[:, None] + distances
        if not np.isfinite(reach).any():
            return np.array([start, start])
        is_reached = np.isfinite(reach + last).any()
        if not is_reached:
            last = 1e3 * np.linalg.norm(corners - end, axis=-1)
        entry, corner = np.unravel_index(np.argmin(reach + last), reach.shape)
        points = [end] if is_reached else []
        while corner >= 0:
            points.append(corners[corner])
            corner = previous[entry, corner]
        return np.array([start, *points[::-1]])

    @cached_property
    def _graph(self) -> tuple[Floats, Floats, Integers]:
        from scipy.sparse.csgraph import shortest_path

        rings = [
            p.grown(0.002 * p.radius).outline(
                4 if len(p.corners) > 1 and p.radius < _SHARP else _SIDES
            )
            for p in self._prisms
        ]
        corners = np.concatenate([np.empty((0, 2)), *rings])
        corners = corners[self.is_free(corners)]
        if not len(corners):
            return corners, np.empty((0, 0)), np.empty((0, 0), np.int64)
        pairs, lengths = np.triu_indices(len(corners)), np.empty((len(corners),) * 2)
        lengths[pairs] = lengths.T[pairs] = self._sight(*corners[np.array(pairs)]) + 1e-6
        return corners, *shortest_path(lengths, return_predecessors=True)

    def _sight(self, starts: Floats, ends: Floats) -> Floats:
        starts, ends = np.broadcast_arrays(starts, ends)
        is_clear = self._is_clear(starts.reshape(-1, 2), ends.reshape(-1, 2))
        lengths = np.linalg.norm(ends - starts, axis=-1)
        return np.where(is_clear.reshape(lengths.shape), lengths, np.inf)

    def _is_clear(self, starts: Floats, ends: Floats) -> np.ndarray:
        """A line may begin or end a little inside an obstacle, if it goes no deeper."""
        is_clear = np.ones(len(starts), bool)
        lows, highs = np.minimum(starts, ends), np.maximum(starts, ends)
        for prism in self._prisms:
            low, high = prism.corners.min(axis=0), prism.corners.max(axis=0)
            is_near = ((lows <= high + prism.radius) & (highs >= low - prism.radius)).all(axis=1)
            if len(rows := np.flatnonzero(is_clear & is_near)):
                least = prism.clearance(starts[rows], ends[rows])
                is_cut = least < (_GRAZING - 1) * prism.radius
                rows, least = rows[is_cut], least[is_cut]
            if len(rows):
                at_ends = prism.distance(np.array([starts[rows], ends[rows]])).min(axis=0)
                is_clear[rows] = least >= at_ends - 1e-9
        return is_clear
