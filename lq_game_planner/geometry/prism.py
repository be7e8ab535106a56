"""An obstacle or a fence as its file gives it, and a few helpers for points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from lq_game_planner.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prism:
    """All points within ``radius`` of an outline, from ``bottom`` up to ``top``.

    One corner makes a cylinder, and two make a wall. More run anticlockwise.
    """

    corners: Floats  # (corners, 2)
    radius: float
    bottom: float = -math.inf
    top: float = math.inf

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self.corners.mean(axis=0))

    @property
    def has_heights(self) -> bool:
        return (self.bottom, self.top) != (-math.inf, math.inf)

    @cached_property
    def is_convex(self) -> bool:
        return len(self.corners) < 4 or bool(turns_of(self.corners).min() >= 0)

    @cached_property
    def core(self) -> shapely.Geometry:
        """The outline without its radius."""
        return core_of(self.corners)

    def footprint(self, sides: int = 48) -> shapely.Geometry:
        """As seen from above. A full circle has ``sides``."""
        return self.core.buffer(self.radius, sides // 4) if self.radius else self.core


def core_of(corners: Floats) -> shapely.Geometry:
    if len(corners) == 1:
        return shapely.Point(corners[0])
    return shapely.LineString(corners) if len(corners) == 2 else shapely.Polygon(corners)


def turns_of(corners: Floats) -> Floats:
    """The angle by which a closed outline turns left at each corner."""
    points = as_complex(corners)
    edges = np.roll(points, -1) - points
    return np.asarray(np.angle(edges / np.roll(edges, 1)))


def in_space(points: Floats) -> Floats:
    """(..., 3) from (..., axes). A 1D game is flown along y = 0, and a 2D one at z = 0."""
    padded = np.zeros((*np.shape(points)[:-1], 3))
    padded[..., : np.shape(points)[-1]] = points
    return padded


def lengths_along(way: Floats) -> Floats:
    """From its start to each of its corners."""
    return np.concatenate([[0], np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()])


def along(way: Floats, distances: Floats | float) -> Floats:
    """The points that far from its start."""
    lengths = lengths_along(way)
    return np.stack([np.interp(distances, lengths, axis) for axis in way.T], axis=-1)


def closest_approach(starts: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """Each (..., axes) segment's point nearest the origin, and its (..., 1) share of the way."""
    ahead, squares = -(starts * lines).sum(axis=-1), (lines**2).sum(axis=-1)
    shares = np.clip(ahead / (squares + 1e-300), 0, 1)[..., None]
    return starts + shares * lines, shares


def as_complex(points: Floats) -> np.ndarray:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def as_points(numbers: np.ndarray) -> Floats:
    return np.stack([numbers.real, numbers.imag], axis=-1)
