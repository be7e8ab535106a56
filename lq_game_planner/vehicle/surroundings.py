"""The few parts of the field that matter to one command, each as a barrier on the acceleration."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lq_game_planner.geometry.cells import OFFSET, SOURCE
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.prism import as_complex, as_points
from lq_game_planner.vehicle.barriers import Body, Braking, escape, is_clear
from lq_game_planner.vehicle.frames import Motion, Vector3

_TOUCH = 0.005  # m, by which a plan that touches an obstacle may enter it
_NO_GAP = 0.1  # m; obstacles that are closer together leave no way between them
_LEAST_SHARE = 0.25  # of the deceleration, that is counted on in the sharpest nook
_WIDE = 100.0  # m, which stands for no end
_FIRST_STEP = np.array([-1])


class Solid(NamedTuple):
    body: Body
    bottom: float
    top: float
    owner: int  # of a whole obstacle, or −1 for one edge of something larger


class Surroundings:
    """``box`` is the geofence's lowest and highest corner."""

    def __init__(self, field: Field, box: Sequence[Sequence[float]]) -> None:
        self._field, self._box, self._axes = field, box, field.places.shape[1]
        self._solid, self._adjoin = lru_cache(4096)(self._solid_of), lru_cache(4096)(_adjoin)
        if field.has_solids:
            self.is_clear((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
            self._near((0.0, 0.0, 0.0), 0.0)

    def is_clear(self, start: Vector3, end: Vector3) -> bool:
        """Whether a straight line stays out of all solids, or goes no deeper than it begins."""
        points = np.array([start, end])[:, : self._axes]
        return not self._field.has_solids or self._is_free(points, -1)

    def barriers(
        self, braking: Braking, own: Motion, asked: Vector3, most: float
    ) -> Iterator[tuple[Vector3, float]]:
        """Directions, and the most that the vehicle may accelerate in each."""
        if not self._field.has_solids:
            return
        position, velocity = _level(own.position), _level(own.velocity)
        speed = math.hypot(*own.velocity[: self._axes])
        solids = self._near(
            own.position, braking.reach(speed, most) / _LEAST_SHARE if most else math.inf
        )
        near = {solid: solid.body.nearest(position) for solid in solids}
        for solid, (distance, ahead) in near.items():
            # In a nook, one acceleration must brake for two obstacles.
            others = (o for o in near if o is not solid and self._is_nook(solid, o, near, velocity))
            share = min((abs(ahead + near[other][1]) / 2 for other in others), default=1.0)
            shared = braking._replace(deceleration=max(share, _LEAST_SHARE) * braking.deceleration)
            is_open = partial(self._is_open, solid, own, shared.deceleration)
            plane = solid.body.plane(shared, position, velocity, _level(asked), is_open)
            towards = plane.towards.real, plane.towards.imag, 0.0
            if solid.top - solid.bottom < 1.5e30:  # It may also pass above or below.
                z, near_side = own.position[2], distance if distance > 0 else -_WIDE
                low, high = max(solid.bottom, z - _WIDE), min(solid.top, z + _WIDE)
                corners = [
                    complex(x, y)
                    for x, y in ((near_side, low), (_WIDE, low), (_WIDE, high), (near_side, high))
                ]
                seen = [complex((_level(v) / ahead).real, v[2]) for v in (own.velocity, asked)]
                over = Body(corners, 0.0).plane(braking, z * 1j, seen[0], seen[1])
                is_beside = distance > min(max(low - z, z - high), 0)
                if not is_beside or (distance > 0 and over.slack > plane.slack):
                    level = over.towards.real * ahead
                    plane, towards = over, (level.real, level.imag, over.towards.imag)
            yield towards, plane.allowed

    def _is_nook(
        self, one: Solid, other: Solid, near: dict[Solid, tuple[float, complex]], velocity: complex
    ) -> bool:
        """The edges between two of a map's are not at hand, so there any two ahead make a nook."""
        is_ahead = all(s.owner < 0 and (velocity / near[s][1]).real > 0 for s in (one, other))
        return is_ahead or self._adjoin(one.body, other.body)

    def _near(self, position: Vector3, reach: float) -> list[Solid]:
        """Those that bound the cell round the position. All else lies behind them."""
        point = (*position[:2], position[2] * (self._axes == 3))
        planes, solids = self._field.corridor(np.array([point * 3]), _FIRST_STEP, reach).planes, []
        for plane in planes.tolist():
            (x, y, z), solid = plane[:3], self._solid(int(plane[SOURCE]))
            depth = plane[OFFSET] - x * point[0] - y * point[1] - z * point[2]
            if solid.owner < 0 and depth > solid.body.radius + _TOUCH and abs(z) < 0.5:
                # An edge does not know on which side its solid lies, but its plane does.
                out = complex(x, y) / abs(complex(x, y))
                face = _level(position) + (depth - _TOUCH) * out
                corners = [face + _WIDE * out * corner for corner in (1j, -1 + 1j, -1 - 1j, -1j)]
                solid = solid._replace(body=Body(corners, 0.0))
            solids.append(solid)
        return solids

    def _solid_of(self, source: int) -> Solid:
        prism, owner = self._field.piece(source)
        body = Body(as_complex(prism.corners).tolist(), prism.radius - _TOUCH)
        return Solid(body, prism.bottom + _TOUCH, prism.top - _TOUCH, owner)

    def _is_open(self, solid: Solid, own: Motion, deceleration: float, towards: complex) -> bool:
        """Steering past an obstacle is no way out if that meets another one, or the geofence."""
        path = as_points(
            np.array(escape(_level(own.position), _level(own.velocity), towards, deceleration))
        )
        low, high = self._box
        is_inside = all(low[axis] <= path[-2, axis] <= high[axis] for axis in range(2))
        points = np.c_[path, np.full(len(path), own.position[2])][:, : self._axes]
        return is_inside and self._is_free(points, solid.owner)

    def _is_free(self, path: np.ndarray, skipped: int) -> bool:
        gaps = self._field.clearance(np.r_[path[:1], path[:-1]], path, 0.0, skipped).gaps
        return bool(gaps.min() >= min(gaps[0] - 1e-4, -_TOUCH))


def _level(vector: Vector3) -> complex:
    return complex(vector[0], vector[1])


def _adjoin(first: Body, second: Body) -> bool:
    if abs(first.centre - second.centre) > first.extent + second.extent + _NO_GAP:
        return False
    for one, other in ((first, second), (second, first)):
        wide = Body(other.corners, other.radius + one.radius + _NO_GAP)
        for start, end in pairwise([*one.corners, one.corners[0]]):
            if wide.nearest(start)[0] <= 0 or not is_clear(wide, start, end):
                return True
    return False
