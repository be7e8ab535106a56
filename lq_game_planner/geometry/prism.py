"""An obstacle, and the signed distance from it. Points are (x, y), and inside is negative."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lq_game_planner.support.arrays import Floats

MAX_CORNERS = 32  # of one obstacle


@dataclass(frozen=True, eq=False)
class Prism:
    """All points within ``radius`` of a convex outline, at any height.

    One corner makes a cylinder, and two make a wall. More run anticlockwise.
    """

    corners: Floats  # (corners, 2)
    radius: float

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self.corners.mean(axis=0))

    @cached_property
    def reach(self) -> float:
        """From the centre to the furthest corner."""
        return float(np.linalg.norm(self.corners - self.centre, axis=1).max())

    def grown(self, margin: float) -> "Prism":
        return Prism(self.corners, self.radius + margin)

    def moved(self, offset: Floats) -> "Prism":
        return Prism(self.corners + offset, self.radius)

    def distance(self, points: Floats) -> Floats:
        """(...,): of each of the (..., 2) points."""
        offsets = self._offsets(points)
        return np.asarray(np.sign(self._outside(points)) * abs(offsets).min(axis=-1) - self.radius)

    def normal(self, points: Floats) -> Floats:
        """(..., 2): the unit direction in which the distance grows."""
        offsets = self._offsets(points)
        nearest = abs(offsets).argmin(axis=-1)
        away = np.take_along_axis(offsets, nearest[..., None], axis=-1)[..., 0]
        away = np.where(abs(away) > 1e-12, np.sign(self._outside(points)) * away, 0)
        return as_points(_unit(np.where(away == 0, self._normals[nearest], away)))

    def clearance(self, starts: Floats, ends: Floats) -> Floats:
        """Of each straight line. One that crosses the outline must move that far to be clear."""
        a, b = np.broadcast_arrays(as_complex(starts)[..., None], as_complex(ends)[..., None])
        corners = as_complex(self.corners)
        apart = abs(_from_segments(corners, a, b - a)).min(axis=-1)
        if len(corners) == 1:
            return np.asarray(apart - self.radius)
        for end in (starts, ends):
            apart = np.minimum(apart, abs(self._offsets(end)).min(axis=-1))
        # The separating axis theorem, on the outline's normals and on the line's own.
        faces = np.minimum(*(_dot(end - corners, self._normals) for end in (a, b))).max(axis=-1)
        across = _dot(corners - a, 1j * _unit(b - a))
        gap = np.maximum(faces, np.maximum(across.min(axis=-1), -across.max(axis=-1)))
        return np.asarray(np.where(gap < 0, gap, apart) - self.radius)

    def furthest(self, direction: Floats, margin: float = 0.0) -> Floats:
        """The point that lies furthest that way, and ``margin`` beyond."""
        unit = as_points(_unit(as_complex(direction)))
        corner = self.corners[(self.corners @ unit).argmax()]
        return np.asarray(corner + (self.radius + margin) * unit)

    def outline(self, sides: int = 48) -> Floats:
        """A polygon that just holds the prism, anticlockwise. A full circle has ``sides``."""
        corners = as_complex(self.corners)
        if not self.radius:
            return self.corners
        if len(corners) == 1:
            turns = np.exp(2j * math.pi * np.arange(sides) / sides)
            return as_points(corners + self.radius * turns / math.cos(math.pi / sides))
        points = []
        for corner, before, after in zip(
            corners, np.roll(self._normals, 1), self._normals, strict=True
        ):
            angle = abs(np.angle(after / before))
            count = max(1, math.ceil(sides * angle / (2 * math.pi) - 1e-9))
            turns = before * np.exp(1j * angle * (np.arange(count) + 0.5) / count)
            points.append(corner + self.radius * turns / math.cos(angle / count / 2))
        return as_points(np.concatenate(points))

    def span_on_x_axis(self) -> tuple[float, float] | None:
        """Where it blocks the line y = 0, along which a 1D game is flown."""
        found = []
        for x, y in self.corners.tolist():
            if abs(y) < self.radius or y == 0:
                found += [x + side * math.sqrt(self.radius**2 - y**2) for side in (-1, 1)]
        starts = as_complex(self.corners) + self.radius * self._normals
        for start, edge in zip(starts.tolist(), self._edges.tolist(), strict=True):
            if start.imag * (start + edge).imag < 0:
                found.append(start.real - start.imag * edge.real / edge.imag)
        return (min(found), max(found)) if found else None

    @cached_property
    def _edges(self) -> np.ndarray:
        corners = as_complex(self.corners)
        return np.asarray(np.roll(corners, -1) - corners)

    @cached_property
    def _normals(self) -> np.ndarray:
        return -1j * _unit(self._edges)

    def _offsets(self, points: Floats) -> np.ndarray:
        """(..., edges): from the nearest point of each edge."""
        return _from_segments(as_complex(points)[..., None], as_complex(self.corners), self._edges)

    def _outside(self, points: Floats) -> Floats:
        """Negative within the outline, and otherwise positive."""
        if len(self.corners) < 3:
            return np.ones(np.shape(points)[:-1])
        heights = _dot(as_complex(points)[..., None] - as_complex(self.corners), self._normals)
        return np.where(heights.max(axis=-1) < 0, -1.0, 1.0)


def from_above(positions: Floats) -> Floats:
    """x and y of (..., axes) positions. A 1D game is flown along y = 0."""
    return np.concatenate([positions, np.zeros_like(positions)], axis=-1)[..., :2]


def distances(prisms: Sequence[Prism], positions: Floats) -> Floats:
    """(..., prisms): from each of the (..., axes) positions."""
    points = from_above(positions)
    found = np.empty((*points.shape[:-1], len(prisms)))
    for index, prism in enumerate(prisms):
        found[..., index] = prism.distance(points)
    return found


def clearances(prisms: Sequence[Prism], paths: Floats) -> Floats:
    """(..., places − 1, prisms): along the lines between the (..., places, axes) positions."""
    points = from_above(paths)
    starts, ends = points[..., :-1, :], points[..., 1:, :]
    found = np.empty((*starts.shape[:-1], len(prisms)))
    for index, prism in enumerate(prisms):
        found[..., index] = prism.clearance(starts, ends)
    return found


def closest_approach(starts: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """Each (..., axes) segment's point nearest the origin, and its (..., 1) share of the way."""
    shares = _nearest_share(-(starts * lines).sum(axis=-1), (lines**2).sum(axis=-1))[..., None]
    return starts + shares * lines, shares


def as_complex(points: Floats) -> np.ndarray:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def as_points(numbers: np.ndarray) -> Floats:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def _dot(a: np.ndarray, b: np.ndarray) -> Floats:
    return np.asarray(a.real * b.real + a.imag * b.imag)


def _unit(directions: np.ndarray) -> np.ndarray:
    """Where there is no direction, any will do."""
    lengths = abs(directions)
    return np.where(lengths > 1e-150, directions / np.maximum(lengths, 1e-150), 1.0 + 0j)


def _from_segments(points: np.ndarray, starts: np.ndarray, lines: np.ndarray) -> np.ndarray:
    offsets = points - starts
    return np.asarray(offsets - _nearest_share(_dot(offsets, lines), _dot(lines, lines)) * lines)


def _nearest_share(along: Floats, squared_length: Floats) -> Floats:
    return np.minimum(np.maximum(along / (squared_length + 1e-300), 0), 1)
