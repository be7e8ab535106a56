"""Velocity from positions: a Kalman filter on position, velocity and unexplained acceleration.

    p' = v,    v' = a + (the commanded acceleration, if known),    a' = white noise

The axes share one covariance. The measurement noise is read off the innovations, so nothing needs
tuning. A step that no flight explains moves the position, and leaves the velocity alone.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, plus

# What the commands between two times add to the position and to the velocity.
CommandIntegral = Callable[[float, float], tuple[Vector3, Vector3]]

_JERK_DENSITY = 2.0  # m²/s⁵; about 4 Hz of bandwidth at 100 Hz with 1 mm of noise
_LEAST_NOISE = 1e-4
_NOISE_SAMPLES = 15
_MEDIAN_CHANGE = 2.2  # between two samples of unit white noise in three dimensions
_LEAST_STEP = 0.04
_BURST = 1e-3  # s; samples stamped closer than this were stamped on arrival


class _Estimate(NamedTuple):
    time: float
    position: Vector3
    velocity: Vector3
    acceleration: Vector3 = ZERO
    covariance: tuple[float, ...] = (1e-6, 0.0, 0.0, 4.0, 0.0, 4.0)  # pp, pv, pa, vv, va, aa
    innovation: Vector3 = ZERO
    changes: tuple[float, ...] = ()  # between recent innovations
    step: Vector3 = ZERO  # that this sample made


class VelocityFilter:
    def __init__(
        self, time: float, position: Vector3, velocity: Vector3, command_integral: CommandIntegral
    ) -> None:
        self._command_integral = command_integral
        self._latest = self._before = _Estimate(time, position, velocity)

    @property
    def velocity(self) -> Vector3:
        return self._latest.velocity

    def rest(self, time: float, position: Vector3) -> None:
        self._latest = self._before = _Estimate(
            time, position, ZERO, covariance=(1e-8, 0.0, 0.0, 1e-4, 0.0, 1.0)
        )

    def update(self, time: float, position: Vector3) -> None:
        # Of a burst, only the last sample has a stamp that is nearly true.
        if time - self._latest.time >= min(_BURST, (time - self._before.time) / 4):
            self._before = self._latest
        self._latest = self._corrected(self._before, time, position)

    def _corrected(self, last: _Estimate, time: float, measured: Vector3) -> _Estimate:
        span = time - last.time
        moved, gained = self._command_integral(last.time, time)
        position = plus(plus(last.position, span, last.velocity), span**2 / 2, last.acceleration)
        position = plus(position, 1, moved)
        velocity = plus(plus(last.velocity, span, last.acceleration), 1, gained)
        pp, pv, pa, vv, va, aa = covariance = _propagated(last.covariance, span)

        innovation = plus(measured, -1, position)
        changes = (*last.changes[1 - _NOISE_SAMPLES :], math.dist(innovation, last.innovation))
        noise = max(_LEAST_NOISE, sorted(changes)[(len(changes) - 1) // 2] / _MEDIAN_CHANGE)
        spread = pp + noise**2
        # Two steps the same way are a velocity that the filter has yet to learn.
        is_step = math.hypot(*innovation) > _LEAST_STEP + 5 * math.sqrt(spread)
        if is_step and inner(innovation, last.step) <= 0:
            return _Estimate(
                time, measured, velocity, last.acceleration, covariance, ZERO, changes, innovation
            )
        p, v, a = pp / spread, pv / spread, pa / spread
        return _Estimate(
            time,
            plus(position, p, innovation),
            plus(velocity, v, innovation),
            plus(last.acceleration, a, innovation),
            (pp - p * pp, pv - p * pv, pa - p * pa, vv - v * pv, va - v * pa, aa - a * pa),
            innovation,
            changes,
            innovation if is_step else ZERO,
        )


def _propagated(covariance: tuple[float, ...], t: float) -> tuple[float, ...]:
    """F P Fᵀ + Q over the time t."""
    pp, pv, pa, vv, va, aa = covariance
    half, q = t * t / 2, _JERK_DENSITY
    row = pp + t * pv + half * pa, pv + t * vv + half * va, pa + t * va + half * aa
    return (
        row[0] + t * row[1] + half * row[2] + q * t**5 / 20,
        row[1] + t * row[2] + q * t**4 / 8,
        row[2] + q * t**3 / 6,
        vv + 2 * t * va + t * t * aa + q * t**3 / 3,
        va + t * aa + q * half,
        aa + q * t,
    )
