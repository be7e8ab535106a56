"""Simulated vehicles that take world-frame velocity commands, and the odometry of both."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.strategy.replanner import secret_draws
from lq_game_planner.support.errors import import_extra
from lq_game_planner.vehicle.frames import (
    ZERO,
    Motion,
    Reading,
    Vector3,
    body_to_world,
    padded,
    plus,
    world_to_body,
)

_ALTITUDE = 1.5  # of a 1D or 2D game


class Plant(Protocol):
    motion: Motion

    def command(self, velocity: Vector3) -> None: ...

    def advance(self, duration: float) -> None: ...


class PointMass:
    """Ramps to each command in one time step, which is the game's constant acceleration."""

    def __init__(self, motion: Motion, time_step: float) -> None:
        self.motion, self._time_step = motion, time_step
        self._acceleration, self._ramp_left = ZERO, 0.0

    def command(self, velocity: Vector3) -> None:
        change = plus(velocity, -1, self.motion.velocity)
        self._acceleration = plus(ZERO, 1 / self._time_step, change)
        self._ramp_left = self._time_step

    def advance(self, duration: float) -> None:
        ramp = min(duration, self._ramp_left)
        self._ramp_left -= ramp
        position, velocity, orientation = self.motion
        position = plus(position, duration, velocity)
        position = plus(position, ramp * (duration - ramp / 2), self._acceleration)
        self.motion = Motion(position, plus(velocity, ramp, self._acceleration), orientation)


class LaggingPointMass:
    """A first-order velocity loop with no integrator: v' = (command − v) / lag − drag v + wind."""

    def __init__(self, motion: Motion, lag: Vector3, drag: float = 0.0) -> None:
        self.motion, self.wind, self.goal = motion, ZERO, ZERO
        self._lag, self._drag = lag, drag

    def command(self, velocity: Vector3) -> None:
        self.goal = velocity

    def advance(self, duration: float) -> None:
        position, velocity = list(self.motion.position), list(self.motion.velocity)
        for axis, lag in enumerate(self._lag):
            rate = 1 / lag + self._drag
            steady = (self.goal[axis] / lag + self.wind[axis]) / rate
            change = (steady - velocity[axis]) * -math.expm1(-rate * duration)
            position[axis] += steady * duration - change / rate
            velocity[axis] += change
        self.motion = Motion(padded(position), padded(velocity), self.motion.orientation)


class Quadrotor:
    """rotorpy's AscTec Hummingbird, with motor lag, drag and its own velocity loop."""

    TIME_CONSTANT = 0.25
    DRAG = (0.41, 0.41, 0.86)  # 1/s, from its rotors, as lq-game calibrate measures it
    OBSTACLE_MARGIN = 0.15  # m; a plan may touch an obstacle, and this vehicle lags behind it
    _CONTROL_PERIOD = 0.01

    def __init__(self, motion: Motion) -> None:
        vehicles = import_extra("rotorpy.vehicles.multirotor", "physics")
        airframe = vehicles.quad_params | {"k_v": 1 / self.TIME_CONSTANT, "motor_noise_std": 0.0}
        hover = math.sqrt(airframe["mass"] * 9.81 / (4 * airframe["k_eta"]))
        self._state = {
            "x": np.array(motion.position),
            "v": np.array(motion.velocity),
            "q": np.array(motion.orientation),
            "w": np.zeros(3),
            "wind": np.zeros(3),
            "rotor_speeds": np.full(4, hover),
        }
        self._vehicle = vehicles.Multirotor(airframe, self._state, control_abstraction="cmd_vel")
        self._setpoint = {"cmd_v": np.zeros(3)}
        self.motion = motion

    def command(self, velocity: Vector3) -> None:
        self._setpoint = {"cmd_v": np.array(velocity)}

    def advance(self, duration: float) -> None:
        count = math.ceil(duration / self._CONTROL_PERIOD - 1e-6)
        for _ in range(count):
            self._state = self._vehicle.step(self._state, self._setpoint, duration / count)
        self.motion = Motion._make(tuple(self._state[key].tolist()) for key in "xvq")


class SimulatedVehicles:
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
