"""Shortest ways through free space, on a visibility graph of points just off the corners."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from lq_game_planner.geometry.pieces import FAR, LID
from lq_game_planner.geometry.prism import as_complex, as_points
from lq_game_planner.support.arrays import Floats, Integers

_SHARP = 0.1  # m; round a corner of less radius, a coarse roadmap takes a third of the points
_SLACK = 1.002  # times a radius, so that neighbours on one arc see each other
_HEADROOM = 0.01  # m between a level and the top or the bottom that it passes
_MAX_LEVELS = 5  # that all columns have, beside those of their own obstacle
_ALL_PAIRS = 1_000  # points; among more, only neighbours are joined
_TWO_HOPS = 30_000  # and up to so many, their neighbours too
_FIRST_TRIED = 200  # of a large graph's points, for sight of a way's end

# Whether each pair of (points, 3) see each other.
Sight = Callable[[Floats, Integers], np.ndarray]


def waypoints_of(pieces: np.ndarray, sides: int, box: Floats, places: Floats) -> Floats:
    """(points, 3), some of which lie in other pieces. A full circle has ``sides``."""
    pieces = pieces[pieces["kind"] != LID]
    start, end = as_complex(pieces["corners"][:, :2]).T
    radius, line = _SLACK * (pieces["radius"] + pieces["skin"]), end - start
    outward = np.where(line != 0, -1j * line / (abs(line) + 1e-300), 1)
    turn, is_round = pieces["turn"].clip(0), line == 0
    density = np.where((radius < _SHARP) & ~is_round, sides / 3, sides) / (2 * math.pi)
    row, index, count = _repeated(np.ceil(density * turn - 1e-9))
    angle = turn[row] / count
    way = outward[row] * np.exp(1j * angle * (index + 0.5 * ~is_round[row]))
    columns = end[row] + radius[row] * way / np.cos(angle / 2)

    rise = pieces["lift"] + pieces["skin"] + _HEADROOM
    own = np.c_[pieces["top"] + rise, pieces["bottom"] - rise]
    has_rim = abs(own) < FAR / 2
    if has_rim.any() or len(columns) > _ALL_PAIRS:
        # A way over a wall bends between its corners, and a sparse graph needs links along it.
        spacing = 2 * abs(line).sum() / max(len(columns), 200) + 1e-9
        edge, index, count = _repeated(np.floor(abs(line) / spacing) + has_rim.any(axis=1))
        beside = start[edge] + line[edge] * (index + 0.5) / count + radius[edge] * outward[edge]
        row, columns = np.r_[row, edge], np.r_[columns, beside]
    if not has_rim.any():
        return np.c_[as_points(columns), np.full(len(columns), places[0, 2])]
    shared = [places[0, 2]]
    for levels in (places[1:, 2], own[(box[2] <= own) & (own <= box[5]) & has_rim]):
        shares = np.linspace(0, 1, _MAX_LEVELS if len(shared) > 1 else 2)
        shared += (
            np.quantile(np.unique(levels), shares, method="nearest").tolist() if len(levels) else []
        )
    heights = np.c_[own[row], np.tile(np.unique(shared), (len(row), 1))]
    column, level = np.nonzero(abs(heights) < FAR / 2)
    return np.unique(np.c_[as_points(columns[column]), heights[column, level]], axis=0)


class Roadmap:
    def __init__(self, points: Floats, sight: Sight) -> None:
        self._points, self._sight = points, sight
        pairs = _candidate_pairs(points)
        pairs = pairs[sight(points, pairs)]
        lengths = np.linalg.norm(np.subtract(*points[pairs.T]), axis=1) + 1e-9
        size = len(points) + 1  # The last row is for a way's end.
        graph = sparse.csr_array((lengths, pairs.T.astype(np.int32)), shape=(size, size))
        self._graph = (graph + graph.T).tocsr()
        self._distances_to = lru_cache(maxsize=64 if size < _TWO_HOPS else 18)(self._search_from)

    def way(self, start: Floats, end: Floats) -> Floats | None:
        """The corners of the shortest way that bends. A second way to one ``end`` is quick."""
        distances, onward = self._distances_to(tuple(end))
        seen, lengths = self._in_sight(start)
        if not np.isfinite(distances[seen]).any():
            return None
        corners = _walked(onward, seen[(lengths + distances[seen]).argmin()])
        return self._pulled(np.vstack([start, self._points[corners], end]))

    def detours(self, start: Floats, end: Floats) -> Iterator[Floats]:
        """Ways that pass the obstacles on other sides than each other, the shortest first."""
        (behind, back), (ahead, onward) = map(self._distances_to, (tuple(start), tuple(end)))
        via = np.flatnonzero(np.isfinite(behind + ahead)[:-1])
        # A way is taut at a corner if it could not skip it.
        pairs = np.c_[back[via], onward[via] + (onward[via] == len(self._points))].astype(np.int64)
        via = via[~self._sight(np.vstack([self._points, start, end]), pairs)]
        used = set[int]()
        for corner in via[np.argsort((behind + ahead)[via], kind="stable")].tolist():
            if corner not in used:
                corners = _walked(back, corner)[:0:-1] + _walked(onward, corner)
                is_loop = len(set(corners)) < len(corners)
                used.update([corner] if is_loop else corners)
                if not is_loop:
                    yield np.vstack([start, self._points[corners], end])

    def _search_from(self, end: tuple[float, ...]) -> tuple[Floats, Integers]:
        """Each point's distance from ``end``, and its next point on the way there."""
        graph, (seen, lengths) = self._graph, self._in_sight(np.array(end))
        starts = np.r_[graph.indptr[:-1], graph.nnz + len(seen)].astype(np.int32)
        rows = (
            np.r_[graph.data, lengths + 1e-9],
            np.r_[graph.indices, seen].astype(np.int32),
            starts,
        )
        joined = sparse.csr_array(rows, shape=graph.shape)
        distances, onward = dijkstra(joined, indices=len(self._points), return_predecessors=True)
        return distances, onward

    def _in_sight(self, point: Floats) -> tuple[Integers, Floats]:
        """The points that it sees, and how far off each is."""
        lengths, tried = np.linalg.norm(self._points - point, axis=1), len(self._points)
        tried = tried if tried <= _ALL_PAIRS else _FIRST_TRIED
        while True:
            near = np.argpartition(lengths, tried - 1)[:tried] if tried else np.arange(0)
            pairs = np.c_[np.zeros(tried, np.int64), 1 + np.arange(tried)]
            seen = near[self._sight(np.vstack([point, self._points[near]]), pairs)]
            if len(seen) or tried == len(lengths):
                return seen, lengths[seen]
            tried = min(8 * tried, len(lengths))

    def _pulled(self, way: Floats) -> Floats:
        """The shortest way through some of these corners. A sparse graph's ways zigzag."""
        if len(self._points) <= _ALL_PAIRS:
            return way
        pairs = np.transpose(np.triu_indices(len(way), 1))
        pairs = pairs[pairs[:, 1] - pairs[:, 0] < 40]
        pairs = pairs[self._sight(way, pairs) | (pairs[:, 1] == pairs[:, 0] + 1)]
        lengths = np.linalg.norm(np.subtract(*way[pairs.T]), axis=1) + 1e-9
        graph = sparse.csr_array((lengths, pairs.T.astype(np.int32)), shape=(len(way),) * 2)
        onward = dijkstra(graph, False, len(way) - 1, return_predecessors=True)[1]
        return way[[*_walked(onward, 0), len(way) - 1]]


def _walked(onward: Integers, corner: int) -> list[int]:
    """From ``corner`` up to the last point, and without that."""
    corners = []
    while corner != len(onward) - 1:
        corners.append(int(corner))
        corner = onward[corner]
    return corners


def _repeated(counts: Floats) -> tuple[Integers, Integers, Integers]:
    """Each row so many times: the row, which of its repeats that is, and their number."""
    whole = counts.astype(np.int64)
    rows = np.repeat(np.arange(len(whole)), whole)
    return rows, np.arange(len(rows)) - (whole.cumsum() - whole)[rows], whole[rows]


def _candidate_pairs(points: Floats) -> Integers:
    if len(points) <= _ALL_PAIRS:
        return np.ascontiguousarray(np.transpose(np.triu_indices(len(points), 1)))
    columns, column = np.unique(as_complex(points), return_inverse=True)
    places = as_points(columns - columns.mean())
    # Qhull is slow on points that lie on common lines and circles, as a map's do.
    places += np.random.default_rng(0).normal(0, 1e-7 * abs(places).max(), places.shape)
    starts, others = Delaunay(places).vertex_neighbor_vertices
    near = sparse.csr_array((np.ones(len(others)), others, starts)) + sparse.eye(len(places))
    near = near @ near if len(points) <= _TWO_HOPS else near
    holds = sparse.csr_array((np.ones(len(points)), column, np.arange(len(points) + 1)))
    pairs = sparse.triu(holds @ near @ holds.T, 1, format="coo")
    return np.c_[pairs.row, pairs.col].astype(np.int64)
