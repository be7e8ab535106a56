"""Simulated vehicles that take world-frame velocity commands, and the odometry of both."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.simulation.disturbances import Disturbances, SimulatedEstimator
from lq_game_planner.simulation.ground import Ground
from lq_game_planner.strategy.replanner import secret_draws
from lq_game_planner.support.errors import import_extra
from lq_game_planner.vehicle.frames import (
    ADVERSARY,
    DRONE,
    ZERO,
    Motion,
    Reading,
    Vector3,
    body_to_world,
    padded,
    plus,
    world_to_body,
)

_ERROR_STREAMS = (10, 11)  # of the seed, one for each vehicle


class Plant(Protocol):
    motion: Motion
    wind: Vector3  # its push, in m/s²

    def command(self, velocity: Vector3) -> None: ...

    def advance(self, duration: float) -> None: ...


class PointMass:
    """Ramps to each command in one time step, which is the game's constant acceleration."""

    def __init__(self, motion: Motion, time_step: float, drag: float = 0.0) -> None:
        self.motion, self._time_step = motion, time_step
        self.wind, self._drag = ZERO, drag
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
        push = plus(self.wind, -self._drag / (1 + self._drag * duration), velocity)
        velocity = plus(plus(velocity, ramp, self._acceleration), duration, push)
        self.motion = Motion(plus(position, duration**2 / 2, push), velocity, orientation)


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

    def __init__(self, motion: Motion, drag: float = 0.0) -> None:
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
        self.motion, self.wind, self._drag = motion, ZERO, drag

    def command(self, velocity: Vector3) -> None:
        self._setpoint = {"cmd_v": np.array(velocity)}

    def advance(self, duration: float) -> None:
        count = math.ceil(duration / self._CONTROL_PERIOD - 1e-6)
        self._state |= {"x": np.array(self.motion.position), "v": np.array(self.motion.velocity)}
        self._state["wind"] = np.divide(self.wind, self.DRAG)  # the air's speed that pushes so
        for _ in range(count):
            self._state["v"] = self._state["v"] * math.exp(-self._drag * duration / count)
            self._state = self._vehicle.step(self._state, self._setpoint, duration / count)
        self.motion = Motion._make(tuple(self._state[key].tolist()) for key in "xvq")


def _plant(start: Motion, time_step: float, settings: SimulatorSettings) -> Plant:
    if settings.plant == "rotorpy":
        return Quadrotor(start, settings.plant_drag)
    if settings.plant == "lagging":
        return LaggingPointMass(start, padded(settings.plant_time_constant), settings.plant_drag)
    return PointMass(start, time_step, settings.plant_drag)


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
        self._ground = Ground(game, settings.ground_level)
        altitudes = settings.drone_altitude, settings.adversary_altitude
        for (position, velocity), height in zip(
            game.state.reshape(2, 2, -1), altitudes, strict=True
        ):
            start = Motion(padded(position, height), padded(velocity))
            if settings.start_on_ground:
                floor = max(self._ground.height_under(start.position), settings.ground_level)
                start = Motion((*start.position[:2], floor), ZERO)
            self.plants.append(_plant(start, game.time_step, settings))
        self._disturbances, self._time, self._flown = Disturbances.of(settings), 0.0, 0.0
        self._estimators = [
            SimulatedEstimator(self._disturbances, secret_draws(settings.seed, stream))
            for stream in _ERROR_STREAMS
        ]
        self._settings, self._random = settings, secret_draws(settings.seed, stream=2)
        self._in_transit: deque[list[Reading]] = deque()

    def command(self, player: int, velocity: Vector3) -> None:
        if math.isfinite(sum(velocity)):
            plant, is_body = self.plants[player], self._settings.command_frame == "body"
            plant.command(
                body_to_world(plant.motion.orientation, velocity) if is_body else velocity
            )
            self.is_waiting &= not any(velocity)

    def advance(self, now: float) -> list[list[Reading]]:
        """Move on by one period, to ``now``. Returns the pairs of samples that are due."""
        self._time += self.period
        self._flown += self.period * (not self.is_waiting)
        for plant in () if self.is_waiting else self.plants:
            plant.wind = self._disturbances.wind_at(self._flown)
            before = plant.motion
            plant.advance(self.period)
            plant.motion = self._ground.stopped(before, plant.motion) or plant.motion
        self._in_transit.append([self._sample(player, now) for player in (DRONE, ADVERSARY)])
        due, horizon = [], now - self._settings.odometry_delay + 1e-6
        while self._in_transit and self._in_transit[0][0].stamp <= horizon:
            due.append(self._in_transit.popleft())
        return due

    def _sample(self, player: int, now: float) -> Reading:
        motion = self._estimators[player].estimate(self._time, self.plants[player].motion)
        origin = (self._settings.drone_origin, self._settings.adversary_origin)[player]
        noise: np.ndarray = self._random.normal(size=(2, 3))
        position = plus(motion.position, self._settings.position_noise, noise[0].tolist())
        velocity = plus(motion.velocity, self._settings.velocity_noise, noise[1].tolist())
        orientation = motion.orientation
        return Reading(
            now, plus(position, -1, origin), orientation, world_to_body(orientation, velocity)
        )
