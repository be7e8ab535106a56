"""Control barriers: how hard a vehicle may accelerate towards a plane, and which plane to take.

A vehicle is safe from a convex body while there is a plane between them at which it can still
stop closing in. The nearest plane stands for braking, and a slanted one for steering past.
Points of a plane are complex numbers, which is fastest.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

_RECOVERY_TIME = 0.15  # s, in which a vehicle that is past a barrier is asked back
_RECOVERY_SPEED = 0.5  # m/s, at the most
_MAX_SAG = 0.05  # m
_GOLDEN = (math.sqrt(5) - 1) / 2
_SEARCH_STEPS = 14  # which find a plane's angle to a tenth of a degree


class Braking(NamedTuple):
    """A command is safe if the vehicle can hold it for ``horizon``, and then still brake."""

    deceleration: float
    horizon: float
    recovery_speed: float = _RECOVERY_SPEED

    def allowed(self, room: float, closing: float) -> float:
        """The most acceleration towards a plane ``room`` away, which nears at ``closing``."""
        deceleration, horizon, recovery_speed = self
        room -= closing * horizon / 2
        if room <= 0:
            speed = max(room / max(_RECOVERY_TIME, horizon), -recovery_speed)
        else:
            half = deceleration * horizon / 2
            speed = math.sqrt(half * half + 2 * deceleration * room) - half
        return (speed - closing) / horizon

    def reach(self, speed: float, acceleration: float) -> float:
        """Further than this from a body, no acceleration up to that size is unsafe."""
        later = speed + acceleration * self.horizon
        return (speed + later) * self.horizon / 2 + later * later / (2 * self.deceleration)


class Plane(NamedTuple):
    slack: float  # m/s², by which the wanted acceleration is within the allowed one
    towards: complex  # the unit normal, from the vehicle to the body
    allowed: float


class Body:
    """A convex outline with a radius, for one point at a time."""

    def __init__(self, corners: Sequence[complex], radius: float) -> None:
        self.corners, self.radius = corners, radius
        self.centre = sum(corners) / len(corners)
        self.extent = max(abs(corner - self.centre) for corner in corners) + radius
        ends = zip(corners, [*corners[1:], corners[0]], strict=True)
        self._edges = [(a, abs(b - a), (b - a) / abs(b - a)) for a, b in ends if a != b]

    def nearest(self, point: complex) -> tuple[float, complex]:
        """The signed distance, and the direction in which it falls."""
        offset, depth, inward = self.corners[0] - point, math.inf, 1 + 0j
        for start, length, along in self._edges:
            local = (point - start) / along
            if local.imag < depth:
                depth, inward = local.imag, 1j * along
            if abs(trial := start + min(max(local.real, 0), length) * along - point) < abs(offset):
                offset = trial
        if len(self.corners) > 2 and depth >= 0:
            return -depth - self.radius, inward
        return abs(offset) - self.radius, offset / abs(offset) if abs(offset) > 1e-9 else inward

    def plane(
        self,
        braking: Braking,
        position: complex,
        velocity: complex,
        wanted: complex,
        is_open: Callable[[complex], bool] = lambda _: True,
    ) -> Plane:
        """The plane that asks least of ``wanted``. ``is_open`` may refuse a slanted one."""
        distance, straight = self.nearest(position)
        corners = [corner - position for corner in self.corners]
        # A path that hugs a curve is this far behind the plane that it will touch next.
        floor = min(distance, 0) - min(braking.deceleration * braking.horizon**2 / 2, _MAX_SAG)

        def slack(angle: float) -> float:
            back = (straight * cmath.rect(1, angle)).conjugate()
            room = min([(corner * back).real for corner in corners]) - self.radius
            if room < floor - 1e-9:
                return -1e9 * (1 + abs(angle))
            return braking.allowed(room, (velocity * back).real) - (wanted * back).real

        def turned(angle: float) -> Plane:
            towards, spare = straight * cmath.rect(1, angle), slack(angle)
            return Plane(spare, towards, spare + (wanted * towards.conjugate()).real)

        best = turned(0.0)
        if best.slack >= 0 or distance < -_MAX_SAG:
            return best
        sides = [turned(_golden_section(slack, side * math.pi / 2)) for side in (-1, 1)]
        for plane in sorted(sides, key=lambda plane: -plane.slack):
            if plane.slack > best.slack and is_open(plane.towards):
                return plane
        return best


def escape(
    position: complex, velocity: complex, towards: complex, deceleration: float
) -> list[complex]:
    """The path that stops closing in on a plane, and then brakes along it."""
    time = max(0.0, (velocity / towards).real) / deceleration
    times = [time * share / 3 for share in range(4)]
    path = [position + t * velocity - deceleration * t * t / 2 * towards for t in times]
    left = velocity - deceleration * time * towards
    return [*path, path[-1] + left * abs(left) / (2 * deceleration)]


def is_clear(body: Body, start: complex, end: complex) -> bool:
    """Whether a straight line stays out of the body, or goes no deeper than it begins."""
    length, gone = abs(end - start), 0.0
    if length < 1e-9:
        return True
    along, floor = (end - start) / length, min(0.0, body.nearest(start)[0])
    # The distance is convex along a line, so Newton's steps never pass its first root.
    while gone <= length:
        distance, towards = body.nearest(start + gone * along)
        if (rate := (along / towards).real) <= 1e-6:
            return True
        if distance - floor < 1e-4:
            return False
        gone += (distance - floor) / rate
    return True


def _golden_section(slack_at: Callable[[float], float], end: float) -> float:
    start, near, far = 0.0, (1 - _GOLDEN) * end, _GOLDEN * end
    first, second = slack_at(near), slack_at(far)
    for _ in range(_SEARCH_STEPS):
        if first >= second:
            end, far, second = far, near, first
            first = slack_at(near := end - _GOLDEN * (end - start))
        else:
            start, near, first = near, far, second
            second = slack_at(far := start + _GOLDEN * (end - start))
    return near if first >= second else far
