"""The nearest point that lies in some half-spaces, an ellipsoid and a ball, in three variables.

The half-spaces are added one at a time, as in Seidel's algorithm: if the nearest point so far
breaks the next one, the new nearest point lies on its plane, which leaves one variable fewer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, plus, scaled

_TOLERANCE = 1e-10
_RELAXATION_TOLERANCE = 1e-4  # to which the least violation is found


class HalfSpace(NamedTuple):
    """normal · x ≤ offset, for a unit normal. In a conflict, the lowest rank prevails."""

    normal: Vector3
    offset: float
    rank: int = 0


class Ellipsoid(NamedTuple):
    centre: Vector3
    radii: Vector3  # along the axes

    def gauge(self, point: Vector3) -> float:
        """0 at the centre, and 1 on the surface."""
        return math.hypot(*self.normalised(plus(point, -1, self.centre)))

    def normalised(self, vector: Vector3) -> Vector3:
        return vector[0] / self.radii[0], vector[1] / self.radii[1], vector[2] / self.radii[2]


def nearest(
    point: Vector3, half_spaces: Sequence[HalfSpace], ellipsoid: Ellipsoid | None, radius: float
) -> Vector3 | None:
    """The ball of this radius is round the origin. None if no point lies in them all."""
    outer = _without_ball(point, half_spaces, ellipsoid)
    if outer is None or (over := math.hypot(*outer) - radius) <= 0:
        return outer
    best = _without_ball(ZERO, half_spaces, ellipsoid)
    if best is None or (under := math.hypot(*best) - radius) > 0:
        return None
    # The ball's Lagrange multiplier only scales the point, so find the scale, by the Illinois rule.
    low, high, side = 0.0, 1.0, 0
    for _ in range(100):
        scale = (low * over - high * under) / (over - under)
        trial = _without_ball(plus(ZERO, scale, point), half_spaces, ellipsoid) or best
        excess = math.hypot(*trial) - radius
        if abs(excess) < _TOLERANCE:
            return trial
        if excess > 0:
            high, over, under, side = scale, excess, under / (2 if side > 0 else 1), 1
        else:
            low, under, over, side, best = scale, excess, over / (2 if side < 0 else 1), -1, trial
    return best


def least_violating(
    point: Vector3, half_spaces: Sequence[HalfSpace], ellipsoid: Ellipsoid | None, radius: float
) -> Vector3:
    """As ``nearest``, but in a conflict the ball prevails, then the ellipsoid, then each rank.

    The half-spaces of one rank give way together, by the least distance that leaves a point.
    """
    if (found := nearest(point, half_spaces, ellipsoid, radius)) is not None:
        return found

    def witness(kept: Sequence[HalfSpace]) -> Vector3 | None:
        slowest = _without_ball(ZERO, kept, ellipsoid)
        return slowest if slowest and math.hypot(*slowest) <= radius else None

    if (inside := witness(())) is None:
        assert ellipsoid is not None
        # In the coordinates in which the ellipsoid is a ball, the ball is an ellipsoid.
        ball = Ellipsoid(ZERO, ellipsoid.normalised((radius, radius, radius)))
        return scaled(ellipsoid.radii, _in_space(ellipsoid.normalised(ellipsoid.centre), ball))
    kept: list[HalfSpace] = []
    for rank in sorted({half.rank for half in half_spaces}):
        group = [half for half in half_spaces if half.rank == rank]
        low, slack = 0.0, 0.0
        high = max(0.0, *(inner(half.normal, inside) - half.offset for half in group))
        while high - low > _RELAXATION_TOLERANCE * max(1.0, 1e-6 * high) or slack == 0 < high:
            if (found := witness(kept + _relaxed(group, slack))) is None:
                low = slack
            else:
                high, inside = slack, found
            slack = (low + high) / 2
        kept += _relaxed(group, high)
    return nearest(point, kept, ellipsoid, radius) or inside


def _relaxed(group: Sequence[HalfSpace], slack: float) -> list[HalfSpace]:
    return [HalfSpace(normal, offset + slack) for normal, offset, _ in group]


def _without_ball(
    point: Vector3, half_spaces: Sequence[HalfSpace], ellipsoid: Ellipsoid | None
) -> Vector3 | None:
    best = _in_space(point, ellipsoid) if ellipsoid else point
    for index, half in enumerate(half_spaces):
        if inner(half.normal, best) > half.offset + _TOLERANCE:
            if (found := _on_plane(point, half, half_spaces[:index], ellipsoid)) is None:
                return None
            best = found
    return best


def _in_space(point: Vector3, ellipsoid: Ellipsoid) -> Vector3:
    if ellipsoid.gauge(point) <= 1:
        return point
    offset = _on_surface(plus(point, -1, ellipsoid.centre), ellipsoid.radii)
    return plus(ellipsoid.centre, 1, offset)


def _on_plane(
    point: Vector3, plane: HalfSpace, others: Sequence[HalfSpace], ellipsoid: Ellipsoid | None
) -> Vector3 | None:
    normal, offset, _ = plane
    best = foot = plus(point, offset - inner(normal, point), normal)
    if ellipsoid and ellipsoid.gauge(foot) > 1:
        if (found := _in_section(foot, plane, ellipsoid)) is None:
            return None
        best = found
    for index, other in enumerate(others):
        if inner(other.normal, best) > other.offset + _TOLERANCE:
            across = plus(other.normal, -inner(other.normal, normal), normal)
            if (square := inner(across, across)) < 1e-16:
                return None
            base = plus(foot, (other.offset - inner(other.normal, foot)) / square, across)
            along = plus(ZERO, square**-0.5, _cross(normal, across))
            if (found := _on_line(base, along, others[:index], ellipsoid)) is None:
                return None
            best = found
    return best


def _in_section(point: Vector3, plane: HalfSpace, ellipsoid: Ellipsoid) -> Vector3 | None:
    """The nearest point of the ellipse in which the plane cuts the ellipsoid."""
    normal, stretched = plane.normal, scaled(ellipsoid.radii, plane.normal)
    height, extent = plane.offset - inner(normal, ellipsoid.centre), inner(stretched, stretched)
    if (size := 1 - height**2 / extent) <= 0:
        return None
    centre = plus(ellipsoid.centre, height / extent, scaled(ellipsoid.radii, stretched))
    first = _cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0))
    first = plus(ZERO, 1 / math.hypot(*first), first)
    second = _cross(normal, first)
    a, b = ellipsoid.normalised(first), ellipsoid.normalised(second)
    angle = math.atan2(2 * inner(a, b), inner(a, a) - inner(b, b)) / 2
    minor = plus(plus(ZERO, math.cos(angle), first), math.sin(angle), second)
    major, offset = _cross(normal, minor), plus(point, -1, centre)
    short, long = (size**0.5 / math.hypot(*ellipsoid.normalised(axis)) for axis in (minor, major))
    x, y, _ = _on_surface((inner(offset, minor), inner(offset, major), 0.0), (short, long, 1.0))
    return plus(plus(centre, x, minor), y, major)


def _on_line(
    base: Vector3, along: Vector3, others: Sequence[HalfSpace], ellipsoid: Ellipsoid | None
) -> Vector3 | None:
    """``base`` is the nearest point of the whole line."""
    low, high = -math.inf, math.inf
    if ellipsoid:
        start, step = map(ellipsoid.normalised, (plus(base, -1, ellipsoid.centre), along))
        middle = -inner(start, step) / inner(step, step)
        closest = plus(start, middle, step)
        if (square := (1 - inner(closest, closest)) / inner(step, step)) < 0:
            return None
        low, high = middle - square**0.5, middle + square**0.5
    for normal, offset, _ in others:
        rate, room = inner(normal, along), offset - inner(normal, base)
        if rate > 1e-12:
            high = min(high, room / rate)
        elif rate < -1e-12:
            low = max(low, room / rate)
        elif room < -_TOLERANCE:
            return None
    return plus(base, min(max(0.0, low), high), along) if low <= high + _TOLERANCE else None


def _on_surface(point: Vector3, radii: Vector3) -> Vector3:
    """From outside an ellipsoid round the origin, by Newton's method on the secular equation."""
    (a, b, c), (p, q, r), multiplier = scaled(radii, radii), scaled(radii, point), 0.0
    for _ in range(50):
        x, y, z = p / (a + multiplier), q / (b + multiplier), r / (c + multiplier)
        if (gauge := math.hypot(x, y, z)) < 1 + 1e-12:
            break
        slope = x * x / (a + multiplier) + y * y / (b + multiplier) + z * z / (c + multiplier)
        multiplier += (gauge - 1) * gauge * gauge / slope
    return scaled(radii, plus(ZERO, 1 / max(gauge, 1.0), (x, y, z)))


def _cross(a: Vector3, b: Vector3) -> Vector3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
