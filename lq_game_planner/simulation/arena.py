"""Both simulated drones, as their odometry shows them."""

import math
from collections import deque

import numpy as np

from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.simulation.plants import Plant, PointMass, Quadrotor
from lq_game_planner.strategy.strategist import secret_draws
from lq_game_planner.vehicle.frames import (
    Motion,
    Reading,
    Vector3,
    body_to_world,
    padded,
    plus,
    world_to_body,
)

_ALTITUDE = 1.5  # of a 1D or 2D game


class Arena:
    """The drones wait at the game's start, velocity included, until one is told to move.

    A command acts from the latest sample on. Nobody has seen the time since, so the latency of
    the messages does not show in the flight.
    """

    def __init__(self, game: Game, settings: SimulatorSettings) -> None:
        game.require_homing()
        self.period = 1 / settings.odometry_rate if settings.odometry_rate else game.time_step
        self.is_waiting = True
        self.plants: list[Plant] = []
        for position, velocity in game.state.reshape(2, 2, -1):
            start = Motion(padded(position, _ALTITUDE), padded(velocity))
            is_point = settings.plant == "point_mass"
            self.plants.append(PointMass(start, game.time_step) if is_point else Quadrotor(start))
        self._settings, self._random = settings, secret_draws(settings.seed, stream=2)
        self._in_transit: deque[list[Reading]] = deque()

    def command(self, player: int, body_velocity: Vector3) -> None:
        if math.isfinite(sum(body_velocity)):
            plant = self.plants[player]
            plant.command(body_to_world(plant.motion.orientation, body_velocity))
            self.is_waiting &= not any(body_velocity)

    def advance(self, now: float) -> list[list[Reading]]:
        """Move on by one period, to ``now``. Returns the pairs of samples that are due."""
        for plant in () if self.is_waiting else self.plants:
            plant.advance(self.period)
        self._in_transit.append([self._sample(plant.motion, now) for plant in self.plants])
        due, horizon = [], now - self._settings.odometry_delay + 1e-6
        while self._in_transit and self._in_transit[0][0].stamp <= horizon:
            due.append(self._in_transit.popleft())
        return due

    def _sample(self, motion: Motion, now: float) -> Reading:
        noise: np.ndarray = self._random.normal(size=(2, 3))
        position = plus(motion.position, self._settings.position_noise, noise[0].tolist())
        velocity = plus(motion.velocity, self._settings.velocity_noise, noise[1].tolist())
        orientation = motion.orientation
        return Reading(now, position, orientation, world_to_body(orientation, velocity))
