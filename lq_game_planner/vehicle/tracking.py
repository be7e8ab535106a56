"""Tube tracking: a reference that outlives the cycle, and the feedback that holds a vehicle to it.

The reference is a point mass. It integrates a plan's accelerations, or flies to a point. It yields
to the vehicle in two ways only: it takes on the safety filter's cuts (pseudo-control hedging), and
it is pulled along by a vehicle that leaves the tube round it. So neither can run away.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import (
    DRONE,
    NO_ROTATION,
    ZERO,
    Motion,
    Quaternion,
    Vector3,
    body_to_world,
    padded,
    plus,
    scaled,
)
from lq_game_planner.vehicle.obstacles import detours_of
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

CRUISE_SPEED = 1.0  # m/s
TUBE_RADIUS, TUBE_SPEED = 0.5, 0.75  # m and m/s
_LEAST_VELOCITY_GAIN, _MAX_POSITION_GAIN = 2.2, 1.5  # 1/s
_SEEK_GAIN = 1.2  # 1/s
_SEEK_ACCELERATION, _SEEK_SHARE = 1.5, 0.7  # m/s², and of the limit; the rest is for feedback
_CLIMB_FIRST = 0.5  # Further below its goal than this, a vehicle only climbs.


class Setpoint(NamedTuple):
    position: Vector3
    velocity: Vector3
    acceleration: Vector3 = ZERO
    heading: Quaternion = NO_ROTATION

    def after(self, span: float, hold: float = math.inf) -> "Setpoint":
        """The acceleration lasts for ``hold``, and then the point coasts."""
        ramp = min(span, hold)
        position = plus(self.position, span, self.velocity)
        position = plus(position, ramp * (span - ramp / 2), self.acceleration)
        velocity = plus(self.velocity, ramp, self.acceleration)
        return Setpoint(position, velocity, self.acceleration, self.heading)


class TrackingFeedback:
    """A PD law. A velocity gain of 1 / T is the vehicle's own, and feeds no noise or delay back."""

    def __init__(self, settings: VehicleSettings, time_step: float) -> None:
        period = max(time_step, 1 / settings.setpoint_rate)
        least = min(_LEAST_VELOCITY_GAIN, 0.5 / period)
        lags = VelocityLoop.of(settings, time_step).time_constant
        self._velocity_gain = padded([max(1 / lag, least) for lag in lags])
        self._missing_share = padded([max(0.0, 1 - 1 / (least * lag)) for lag in lags])
        self._position_gain = padded(
            [min(_MAX_POSITION_GAIN, 0.35 * gain, 0.25 / period) for gain in self._velocity_gain]
        )

    def acceleration(self, reference: Setpoint, own: Motion) -> Vector3:
        """The reference's, and what takes the vehicle back to it."""
        closing = scaled(self._position_gain, plus(reference.position, -1, own.position))
        error = plus(plus(reference.velocity, 1, closing), -1, own.velocity)
        return plus(reference.acceleration, 1, scaled(self._velocity_gain, error))

    def top_up(self, reference: Setpoint, own: Motion) -> Vector3:
        """The part of the feedback that an autopilot lacks if it flies the reference by itself."""
        feedback = self.acceleration(reference._replace(acceleration=ZERO), own)
        return scaled(self._missing_share, feedback)


class Tracker:
    """Keeps the reference. ``own`` is the vehicle's estimated motion at ``time``."""

    def __init__(self, game: Game, settings: VehicleSettings, player: int) -> None:
        self._axes = game.require_homing().axes
        period = max(game.time_step, 1 / settings.setpoint_rate)
        self._seek_gain = min(_SEEK_GAIN, 0.25 / period)
        limit = _SEEK_SHARE * settings.max_acceleration or math.inf
        self._seek_acceleration = min(_SEEK_ACCELERATION, limit)
        self._loop, self._settings = VelocityLoop.of(settings, game.time_step), settings
        self._held_position = ZERO
        limits = game.limits
        self._climbs = (limits.max_climb, limits.max_sink) if player == DRONE else (math.inf,) * 2
        self.detours = detours_of(game, settings, player)
        self._reference: Setpoint | None = None
        self._time = self._hold = 0.0

    def begin_game(self, own: Motion) -> None:
        """Keep the axes that the game does not have, such as altitude, where they are now."""
        self._held_position, self._reference = own.position, None

    def release(self, time: float) -> Setpoint | None:
        """Forget the reference. Returns where it had got to, if there was one."""
        last, self._reference = self._reference, None
        return last and last.after(time - self._time, self._hold)

    def reference(self, time: float, own: Motion) -> Setpoint:
        """Moves the reference on to ``time``. A new one begins where the vehicle is."""
        if self._reference is None:
            self._reference = Setpoint(
                own.position, own.velocity, ZERO, heading_of(own.orientation)
            )
        elif time != self._time:
            moved = self._reference.after(time - self._time, self._hold)
            self._reference = moved._replace(
                position=plus(own.position, 1, _within(moved.position, own.position, TUBE_RADIUS)),
                velocity=plus(own.velocity, 1, _within(moved.velocity, own.velocity, TUBE_SPEED)),
            )
        self._time = time
        return self._reference

    def foreseen(self, time: float) -> Setpoint | None:
        """Where the reference will be, unless the vehicle pulls it along."""
        return self._reference and self._reference.after(time - self._time, self._hold)

    def place(self, time: float, position: Sequence[float], velocity: Sequence[float]) -> None:
        """Put a reference that has only just begun here, on as many axes as are given."""
        assert self._reference is not None
        old, axes = self._reference, len(position)
        moved = padded([*position, *old.position[axes:]]), padded([*velocity, *old.velocity[axes:]])
        self._reference, self._time = Setpoint(*moved, ZERO, old.heading), time

    def commit(self, reference: Setpoint, hold: float) -> None:
        """The reference flies this acceleration until the next, and for ``hold`` at most."""
        self._reference, self._hold = reference, hold

    def playing(self, reference: Setpoint, control: Floats) -> Setpoint:
        """One step of a game."""
        offset = plus(self._held_position, -1, reference.position)
        offset = padded(ZERO[: self._axes] + offset[self._axes :])
        velocity = padded(ZERO[: self._axes] + reference.velocity[self._axes :])
        holding = self._towards(offset, velocity, CRUISE_SPEED)
        return reference._replace(acceleration=plus(holding, 1, padded(control.tolist())))

    def seeking(
        self, reference: Setpoint, goal: Vector3, speed: float, is_direct: bool = False
    ) -> Setpoint:
        """To a point outside a game, round the obstacles. Raises ``NoPath`` if it cannot."""
        offset, straight = plus(goal, -1, reference.position), math.inf
        if not is_direct:
            offset, straight = self.way(reference.position, goal)
        if offset[2] > _CLIMB_FIRST and (not self.detours or self.detours.is_flat):
            offset = (0.0, 0.0, offset[2])
        speed = min(speed, math.sqrt(CRUISE_SPEED**2 + self._seek_acceleration * straight))
        if offset[2]:
            speed = min(
                speed, self._climbs[int(offset[2] < 0)] * math.hypot(*offset) / abs(offset[2])
            )
        return reference._replace(acceleration=self._towards(offset, reference.velocity, speed))

    def sinking(self, reference: Setpoint, place: Vector3, rate: float) -> Setpoint:
        """Straight down over ``place``, or up at a negative ``rate``, whatever lies that way."""
        (x, y, _), (u, v, w) = plus(place, -1, reference.position), reference.velocity
        level = self._towards((x, y, 0.0), (u, v, 0.0), CRUISE_SPEED)
        rate = min(max(rate, -self._climbs[0]), self._climbs[1])
        change = _within(
            (0.0, 0.0, -4 * self._seek_gain * (rate + w)), ZERO, self._seek_acceleration
        )
        return reference._replace(acceleration=plus(level, 1, change))

    def way(self, start: Vector3, goal: Vector3) -> tuple[Vector3, float]:
        """Where to head, as long as the whole way; and for how far that is straight."""
        if not self.detours:
            return plus(goal, -1, start), math.inf
        offset, straight = self.detours.offset(np.array(start), np.array(goal))
        return padded(offset.tolist()), straight

    def hedged(self, reference: Setpoint, cut: Vector3) -> Setpoint:
        """With ``cut`` added to its acceleration, and within the vehicle's limits."""
        loop, velocity = self._loop, reference.velocity
        command = loop.command_for(plus(reference.acceleration, 1, cut), velocity)
        command = _within(command, ZERO, self._settings.max_speed or math.inf)
        command = loop.capped(command, velocity, self._settings.max_acceleration or math.inf)
        return reference._replace(acceleration=loop.acceleration_of(command, velocity))

    def _towards(self, offset: Vector3, velocity: Vector3, speed: float) -> Vector3:
        """Critically damped, and never faster than it can brake from."""
        speed = min(speed, math.sqrt(self._seek_acceleration * math.hypot(*offset)))
        wanted = _within(plus(ZERO, self._seek_gain, offset), ZERO, speed)
        change = plus(ZERO, 4 * self._seek_gain, plus(wanted, -1, velocity))
        return _within(change, ZERO, self._seek_acceleration)


def _within(point: Vector3, centre: Vector3, radius: float) -> Vector3:
    """The offset from ``centre`` to ``point``, shortened to ``radius`` if it is longer."""
    offset = plus(point, -1, centre)
    length = math.hypot(*offset)
    return offset if length <= radius else plus(ZERO, radius / length, offset)


def heading_of(orientation: Quaternion) -> Quaternion:
    x, y, _ = body_to_world(orientation, (1.0, 0.0, 0.0))
    half = math.atan2(y, x) / 2
    return 0.0, 0.0, math.sin(half), math.cos(half)
