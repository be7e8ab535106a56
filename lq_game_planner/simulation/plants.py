"""Simulated vehicles that take world-frame velocity commands."""

import math
from typing import Protocol

import numpy as np

from lq_game_planner.support.errors import import_extra
from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, plus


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
