"""Tracking: from a plan's acceleration, or a point to fly to, to a velocity in the game's frame."""

import math

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, inner, padded, plus
from lq_game_planner.vehicle.obstacles import Detours, obstacles_of
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN, Braking, VelocityLoop

CRUISE_SPEED = 1.0  # m/s
_MAX_POSITION_GAIN = 1.5  # 1/s
_CLIMB_FIRST = 0.5  # Further below its goal than this, a vehicle only climbs.


class Tracker:
    """``own`` is the vehicle's estimated motion at the command's time."""

    def __init__(self, game: Game, settings: VehicleSettings, player: int) -> None:
        self._axes = game.require_homing().axes
        self._loop = VelocityLoop.of(settings, game.time_step)
        self._braking = Braking(settings, game.time_step)
        # Critically damped around the velocity loop and the hold of one step.
        slowest = max(*self._loop.time_constant, game.time_step)
        self._gain = min(_MAX_POSITION_GAIN, 0.25 / slowest)
        # Within the limit by itself, so that an ordinary take-off is no intervention.
        self._max_acceleration = 0.9 * settings.max_acceleration or math.inf
        self._held_position = ZERO
        self._obstacles = obstacles_of(game, player)
        low, high = np.add(settings.geofence, [[BARRIER_MARGIN], [-BARRIER_MARGIN]])
        self._detours = Detours(game, low, high) if self._obstacles else None

    def begin_game(self, own: Motion) -> None:
        """Keep the axes that the game does not have, such as altitude, where they are now."""
        self._held_position = own.position

    def accelerate(self, own: Motion, acceleration: Floats) -> Vector3:
        """Fly one step of a game."""
        playing = self._loop.command_for(padded(acceleration.tolist()), own.velocity)
        holding = plus(ZERO, self._gain, plus(self._held_position, -1, own.position))
        x, y, z = playing[: self._axes] + holding[self._axes :]
        return x, y, z

    def seek(self, own: Motion, goal: Vector3, speed: float) -> Vector3:
        """Fly to a point outside a game, round the obstacles. Raises ``NoPath`` if it cannot."""
        error = plus(goal, -1, own.position)
        if self._detours:
            x, y = self._detours.offset(np.array(own.position[:2]), np.array(goal[:2])).tolist()
            error = (x, y, error[2])
        if error[2] > _CLIMB_FIRST:
            error = (0.0, 0.0, error[2])
        gain = min(self._gain, speed / max(math.hypot(*error), 1e-9))
        wanted = self._slowed_for_obstacles(own, plus(ZERO, gain, error))
        return self._loop.capped(wanted, own.velocity, self._max_acceleration)

    def _slowed_for_obstacles(self, own: Motion, wanted: Vector3) -> Vector3:
        """The nearest command from which the vehicle can still stop short of each obstacle."""
        barriers, place = [], np.array(own.position[:2])
        for prism in self._obstacles:
            normal = padded((-prism.normal(place)).tolist())
            # Without the margin, because a start or a zone may touch an obstacle.
            room = float(prism.distance(place)) + BARRIER_MARGIN
            barriers.append((normal, self._braking.safe_speed(room, normal, own.velocity)))
        for normal, allowed in barriers * 5:
            wanted = plus(wanted, min(0.0, allowed - inner(wanted, normal)), normal)
        return wanted
