"""Bringing a vehicle to rest. A stop is a zero, unless that would let it coast into harm."""

import math
from typing import NamedTuple

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.disturbance import DisturbanceObserver
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, plus, scaled
from lq_game_planner.vehicle.safety_filter import SafetyFilter
from lq_game_planner.vehicle.tracking import Setpoint
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_REST_TIME = 1.0  # s after a stop, for which the setpoint says where to come to rest
_BRAKING_TIME = 2.5  # s, after which a stop is a plain zero, whatever the vehicle does
_REST_SPEED = 0.15  # m/s
_BLIND_BRAKING = 2.0  # m/s², where the profile has no limit
_UNDONE = 0.01  # m/s; a blind vehicle coasts on what is left, and no filter watches that


class Stop(NamedTuple):
    """In the game's frame."""

    velocity: Vector3 = ZERO
    limited_by: tuple[str, ...] = ()
    setpoint: Setpoint | None = None


class Brake:
    def __init__(
        self,
        settings: VehicleSettings,
        loop: VelocityLoop,
        track: Track,
        observer: DisturbanceObserver,
    ) -> None:
        self._settings, self._loop, self._track, self._observer = settings, loop, track, observer
        self._commands_left = 0  # counted, for the clock may be what failed
        self._has_swerved, self._blind_velocity = False, ZERO
        self._rest: Setpoint | None = None
        self._stopped_at = -math.inf

    def arm(self) -> None:
        """The vehicle is being flown."""
        self._commands_left = int(_BRAKING_TIME * self._settings.setpoint_rate)
        self._blind_velocity = ZERO

    def disarm(self, undone: Vector3 = ZERO) -> None:
        """Trust the odometry no more. ``undone`` is a velocity that the commands have built up.

        The opposite commands take that away in any frame, even one that is turned or mirrored.
        """
        self._commands_left, self._blind_velocity = 0, (*undone[:2], 0.0)

    def stop(self, time: float, last: Setpoint | None, safety_filter: SafetyFilter) -> Stop:
        """``last`` is where the reference had got to. The odometry may be what is at fault."""
        if last:
            self._rest_beyond(last, time)
        if (speed := math.hypot(*self._blind_velocity)) > _UNDONE:
            return self._blindly(speed)
        own = self._observer.unbiased(self._track.at(time))
        if swerve := self._swerve(time, own, safety_filter):
            self._has_swerved = True
            return swerve
        if self._has_swerved and self._rest:
            # The planned place of rest lay in the obstacle. The setpoint must not lead back there.
            self._rest_beyond(Setpoint(own.position, own.velocity, ZERO, self._rest.heading), time)
            self._rest = None if self._track.fault(time, True) else self._rest
        self._has_swerved = False
        return Stop(setpoint=self._rest if 0 <= time - self._stopped_at < _REST_TIME else None)

    def _blindly(self, speed: float) -> Stop:
        velocity, rate = self._blind_velocity, self._settings.setpoint_rate
        most = min(self._settings.max_acceleration or _BLIND_BRAKING, speed * rate)
        most = max(most, speed / self._loop.time_constant[0])  # No less than a zero would brake.
        acceleration = plus(ZERO, -most / speed, velocity)
        self._blind_velocity = plus(velocity, min(1 / rate, speed / most), acceleration)
        return Stop(self._loop.command_for(acceleration, velocity))

    def _swerve(self, time: float, own: Motion, safety_filter: SafetyFilter) -> Stop | None:
        """What must be commanded instead of a zero, to keep clear of the obstacles."""
        is_moving = math.hypot(*own.velocity[:2]) > _REST_SPEED
        if self._commands_left <= 0 or not is_moving or self._track.fault(time, True):
            self._commands_left = 0
            return None
        self._commands_left -= 1
        velocity, limited_by = safety_filter.brake(own)
        if not limited_by or not math.isfinite(sum(velocity)):
            return None
        given = self._loop.acceleration_of(velocity, own.velocity)
        self._track.note_acceleration(time, given)
        heading = self._rest.heading if self._rest else own.orientation
        return Stop(
            velocity, tuple(limited_by), Setpoint(own.position, own.velocity, given, heading)
        )

    def _rest_beyond(self, last: Setpoint, time: float) -> None:
        position = plus(last.position, 1, scaled(self._loop.time_constant, last.velocity))
        self._rest, self._stopped_at = Setpoint(position, ZERO, ZERO, last.heading), time
