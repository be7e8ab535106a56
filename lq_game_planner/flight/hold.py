"""After a game: stay in one place, which a zero velocity does not do in wind or with a bias."""

import math
from collections.abc import Sequence

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import Vector3, padded, plus, scaled
from lq_game_planner.vehicle.vehicle import CAPS, Command, Vehicle

_CALM = 0.04  # m/s, at which a zero would let it drift
_DEAD_BAND = 0.1  # m
_SLOW, _BRAKING_LAGS = 0.05, 3.0  # m/s, and time constants
_LEASH, _JUMP = 1.5, 0.4  # m; a vehicle that is further off, or leaps, was moved by somebody else
_YIELDED_FOR = 3.0  # s


class Hold:
    """It commands nothing while a zero does the job, or while an autopilot holds the position.

    ``pad`` is the place that the drone should keep, on as many axes as it has. Without one, a zero
    first brakes the vehicle.
    """

    def __init__(
        self, vehicle: Vehicle, settings: VehicleSettings, now: float, pad: Sequence[float] = ()
    ) -> None:
        self._vehicle, observer, lags = vehicle, vehicle.observer, vehicle.loop.time_constant
        self._last = self._rest = vehicle.estimator.own.motion.position
        self._pad, self._is_ours = (
            pad,
            settings.idle_stream and settings.push_compensation == "cmd_vel",
        )
        drift = plus(scaled(lags, observer.push(observer.bias)), -1, observer.bias)
        self._is_steering = self._is_ours and bool(pad) and math.hypot(*drift) > _CALM
        self._braked_at = now + _BRAKING_LAGS * max(lags) * (not self._is_steering)
        self._goal: Vector3 | None = None
        self._yielded_at, self.is_lost = -math.inf, False

    def command(self, now: float) -> Command | None:
        vehicle, (position, velocity, _) = self._vehicle, self._vehicle.estimator.own.motion
        leap, self._last = math.dist(position, self._last), position
        if self._goal is None:
            if now < self._braked_at and math.hypot(*velocity) > _SLOW:
                return None
            self._rest, self._goal = position, padded([*self._pad, *position[len(self._pad) :]])
        elif leap > _JUMP or math.dist(position, self._rest) > _LEASH:
            self.is_lost = True
            return None
        if vehicle.must_give_way(now):
            self._yielded_at = now
        is_yielding = now - self._yielded_at < _YIELDED_FOR
        self._is_steering |= self._is_ours and math.dist(position, self._rest) > _DEAD_BAND
        if not (is_yielding or self._is_steering):
            return None
        command = vehicle.seek(now, self._goal, is_direct=True)
        if not CAPS.issuperset(command.limited_by):
            self._rest, self._goal = position, (*position[:2], self._goal[2])
        # A link would fly a setpoint over the head of a ground station.
        return command if is_yielding else command._replace(setpoint=None)
