"""Shortest ways round the obstacles, on a visibility graph. They are first guesses of routes."""

import math
from functools import cached_property

import numpy as np

from lq_game_planner.game.game import Floats, Integers

_CORNERS = 12  # of the polygon round each obstacle


class Roadmap:
    """Points are (x, y)."""

    def __init__(self, obstacles: Floats, low: Floats, high: Floats) -> None:
        self._obstacles, self._low, self._high = obstacles, low[:2], high[:2]

    def is_free(self, points: Floats) -> np.ndarray:
        is_inside = ((self._low - 1e-3 <= points) & (points <= self._high + 1e-3)).all(axis=-1)
        return np.asarray(is_inside & self._is_clear(points, points))

    def way(self, start: Floats, end: Floats) -> Floats:
        """The corners of the shortest way. If there is none, it leads as near as it can."""
        corners, distances, previous = self._graph
        if self._is_clear(start, end):
            return np.array([start, end])
        first, last = (self._sight(point, corners) for point in (start, end))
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

        angles = 2 * math.pi * np.arange(_CORNERS) / _CORNERS
        ring = np.c_[np.cos(angles), np.sin(angles)] * 1.002 / math.cos(math.pi / _CORNERS)
        corners = (self._obstacles[:, None, :2] + self._obstacles[:, None, 2:] * ring).reshape(
            -1, 2
        )
        corners = corners[self.is_free(corners)]
        if not len(corners):
            return corners, np.empty((0, 0)), np.empty((0, 0), np.int64)
        lengths = self._sight(corners[:, None], corners) + 1e-6
        return corners, *shortest_path(lengths, return_predecessors=True)

    def _sight(self, start: Floats, end: Floats) -> Floats:
        return np.where(self._is_clear(start, end), np.linalg.norm(end - start, axis=-1), np.inf)

    def _is_clear(self, start: Floats, end: Floats) -> np.ndarray:
        """A line may begin or end a little inside an obstacle, if it goes no deeper."""
        a, b = start[..., 0] + 1j * start[..., 1], end[..., 0] + 1j * end[..., 1]
        line, is_clear = b - a, np.ones(np.broadcast(a, b).shape, bool)
        for x, y, radius in self._obstacles:
            centre = complex(x, y)
            share = ((centre - a) * line.conj()).real / (abs(line) ** 2 + 1e-300)
            is_between = (share > 0) & (share < 1)
            distance = abs(a + np.clip(share, 0, 1) * line - centre)
            is_clear &= distance >= radius * np.where(is_between, 0.99, 0.99 * (abs(line) == 0))
        return is_clear
