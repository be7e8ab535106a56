"""An occupancy map, and the boundary between its free cells and the others."""

import cmath
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lq_game_planner.geometry.prism import as_points
from lq_game_planner.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A vehicle keeps ``radius`` from each cell that is not free. All outside the map is not
    free either, unless it ``is_open``.
    """

    is_free: NDArray[np.bool_]  # (rows, columns), from the lowest row up
    resolution: float  # m a cell
    origin: tuple[float, float, float]  # the x and y of the lower left corner, and the yaw
    radius: float
    is_open: bool = False

    def placed(self, cells: np.ndarray) -> Floats:
        """Points from complex numbers that count columns and rows."""
        x, y, yaw = self.origin
        return as_points(cells * cmath.rect(self.resolution, yaw) + complex(x, y))

    @property
    def corners(self) -> Floats:
        rows, columns = self.is_free.shape
        return self.placed(np.array([0, columns, columns + 1j * rows, 1j * rows]))

    def coarsened(self, most_edges: int) -> "OccupancyMap":
        """With cells so large that it has no more edges. One is free if all in it are."""
        grid = self
        while grid.count_edges() > most_edges:
            rows, columns = grid.is_free.shape
            free = np.pad(
                grid.is_free, ((0, rows % 2), (0, columns % 2)), constant_values=grid.is_open
            )
            free = free[::2, ::2] & free[1::2, ::2] & free[::2, 1::2] & free[1::2, 1::2]
            grid = replace(grid, is_free=free, resolution=2 * grid.resolution)
        return grid

    def count_edges(self) -> int:
        """Without building them."""
        return sum(int(np.count_nonzero(changes > 0)) for changes, _, _ in self._changes())

    def edges(self) -> Floats:
        """(edges, 2, 2): the straight runs of the boundary, each with free cells on its right."""
        found = []
        for changes, is_upright, is_reversed in self._changes():
            ends = []
            for sign in (1, -1):
                line, place = np.nonzero(changes == sign)
                ends.append(line + 1j * place if is_upright else place + 1j * line)
            found.append(np.stack(ends[:: -1 if is_reversed else 1], axis=1))
        return self.placed(np.concatenate(found))

    def blocks(self) -> Floats:
        """(blocks, 4, 2): anticlockwise rectangles that cover the cells that are not free."""
        changes = np.diff(np.pad(~self.is_free, ((0, 0), (1, 1))).view(np.int8), axis=1)
        (row, left), right = np.nonzero(changes > 0), np.nonzero(changes < 0)[1]
        order = np.lexsort((row, right, left))
        row, left, right = row[order], left[order], right[order]
        # A run joins the one below it if the two span the same columns.
        keys = np.c_[left, right, row - np.arange(len(row))]
        first = np.flatnonzero(np.diff(keys, axis=0, prepend=-1).any(axis=1))
        low, left, right = row[first], left[first], right[first]
        high = low + np.diff(first, append=len(row))
        return self.placed(np.c_[left, right, right, left] + 1j * np.c_[low, low, high, high])

    def _changes(self) -> list[tuple[np.ndarray, bool, bool]]:
        """For each side of a cell: 1 where a run begins along a grid line, and −1 where it ends."""
        free, found = np.pad(self.is_free, 1, constant_values=self.is_open), []
        for is_upright, cells in ((False, free), (True, free.T)):
            for is_free_before in (True, False):
                is_edge = (cells[:-1] == is_free_before) & (cells[1:] != is_free_before)
                changes = np.diff(is_edge.view(np.int8), axis=1)
                found.append((changes, is_upright, is_upright == is_free_before))
        return found
