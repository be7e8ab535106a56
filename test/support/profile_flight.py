"""Whole flights with the shipped px4 profile, on vehicles that it was not calibrated for."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import yaml

from lq_game_planner.assessment.landing import pad_of
from lq_game_planner.flight.state_machine import Phase, State
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.settings.profiles import profile_path
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.simulation.disturbances import Disturbances, SimulatedEstimator
from lq_game_planner.vehicle.frames import ZERO, Motion, Reading, padded, plus
from support import independent_geometry
from support.harness import Harness

PERIOD, _SUBSTEPS = 0.05, 5
CALM = Disturbances()


def _parameters(node):
    sections = yaml.safe_load(profile_path("px4").read_text())
    return sections["/**"]["ros__parameters"] | sections[f"/**/{node}"]["ros__parameters"]


class Multicopter:
    """PX4's position and velocity loops with their default gains, behind a lag in attitude.

    The loops close on the estimate, as PX4's do. Without ``integrates``, nothing takes up a push.
    """

    POSITION = 0.95, 0.95, 1.0
    P, I, D = (1.8, 1.8, 4.0), (0.4, 0.4, 2.0), (0.2, 0.2, 0.0)  # noqa: E741
    LAG = 0.12, 0.12, 0.04  # s

    def __init__(self, position, drag, integrates):
        self.motion = self.estimate = Motion(position, ZERO)
        self.wind, self.goal, self.setpoint = ZERO, ZERO, None
        self._drag, self._integrates = drag, integrates
        self._integral, self._thrust = [0.0] * 3, [0.0] * 3

    def command(self, velocity):
        self.goal = velocity

    def advance(self, duration):
        position, velocity = list(self.motion.position), list(self.motion.velocity)
        step = duration / _SUBSTEPS
        for i in range(3):
            goal, ahead = self.goal[i], 0.0
            if self.setpoint:
                gap = self.setpoint.position[i] - self.estimate.position[i]
                goal = self.setpoint.velocity[i] + self.POSITION[i] * gap
                ahead = self.setpoint.acceleration[i]
            goal -= self.estimate.velocity[i] - velocity[i]
            for _ in range(_SUBSTEPS):
                error = goal - velocity[i]
                acceleration = self._thrust[i] + self.wind[i] - self._drag * velocity[i]
                self._integral[i] += step * self.I[i] * error * self._integrates
                asked = ahead + self.P[i] * error + self._integral[i] - self.D[i] * acceleration
                self._thrust[i] += step / self.LAG[i] * (asked - self._thrust[i])
                position[i] += step * (velocity[i] + step * acceleration / 2)
                velocity[i] += step * acceleration
        if position[2] <= 0:
            position, velocity = (*self.motion.position[:2], 0.0), ZERO
            self._integral = [0.0] * 3
        self.motion = Motion(tuple(position), tuple(velocity))
        self.setpoint = self.setpoint and self.setpoint.after(duration)  # as the links do


class Flight(NamedTuple):
    """By the drone's estimated position."""

    message: str
    is_finished: bool
    is_on_pad: bool
    miss: float  # from the pad's centre, at the end
    speed: float  # at the game's end
    clearance: float  # the least, from any obstacle
    wait: float  # from the start to the game's first step
    heights: np.ndarray  # in the game
    path: np.ndarray


class ProfileFlights:
    """One pair of controllers, flown again and again. The wind rises in the phase ``windy``."""

    def __init__(self, game, integrates=True, flies_setpoint=False, adversary=(), **changes):
        self.game, self._integrates, self._flies_setpoint = game, integrates, flies_setpoint
        planner = _parameters("planner")
        other = _parameters("adversary")
        self._starts = [padded(start[:2]) for start in game.state.reshape(4, -1)[::2]]
        changes |= {"drone_origin": self._starts[0], "adversary_origin": self._starts[1]}
        changes |= {"seed": 0, "solve_budget": 1000}
        shared = {
            key: value for key, value in changes.items() if key in rules_of(AdversarySettings)
        }
        other |= shared | dict(adversary)
        self.harness = Harness(game, (), planner | changes, other, period=PERIOD)
        self.harness.corrupt = self._sense
        self.tamper = lambda estimate: estimate  # of the drone's

    def fly(self, disturbances=CALM, seed=0, true_type="", windy=Phase.PLAYING):
        harness, drone = self.harness, self.harness.drone
        randoms = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        self._estimators = [SimulatedEstimator(disturbances, random) for random in randoms]
        harness.plants = [Multicopter(s, disturbances.drag, self._integrates) for s in self._starts]
        self._began = harness.now = harness.now + 10
        for controller in drone, harness.adversary:
            controller.estimator.forget()
        drone.reconfigure(replace(drone.settings, seed=seed, true_type=true_type))
        for _ in range(10):
            self._tick()
        harness.events.clear()
        refusal, started = drone.start(harness.now), harness.now
        path, phases, blown = [drone.estimator.own.motion.position], [Phase.IDLE], 0.0
        while drone.phase is not Phase.IDLE:
            blown += PERIOD * (blown > 0 or drone.phase is windy)
            for plant in harness.plants:
                plant.wind = disturbances.wind_at(blown)
            self._tick()
            path.append(drone.estimator.own.motion.position)
            phases.append(drone.phase)
        health, path = drone.health(harness.now), np.array(path)
        homing, miss, speed, radius = self.game.require_homing(), math.inf, math.inf, 0.0
        for end in (event for event in harness.events if event.get("finished")):
            kind = self.game.type_index(end["true_type"])
            miss = math.dist(path[-1, :2], homing.targets[kind, :2])
            radius, speed = pad_of(self.game, kind).distance, end["verdict"]["speed"]
        is_finished = not refusal and health.state is State.FINISHED
        return Flight(
            refusal or health.message,
            is_finished,
            is_finished and miss <= radius,
            miss,
            speed,
            independent_geometry.clearance(
                self.game.limits.field, path[:, : self.game.homing.axes]
            ),
            harness.steps[0]["time"] - started if harness.steps else math.inf,
            path[[phase is Phase.PLAYING for phase in phases], 2],
            path,
        )

    def _tick(self):
        harness = self.harness
        harness.commands.clear()
        harness.tick(heartbeat=True)
        for player, command in harness.commands * self._flies_setpoint:
            setpoint, origin = command.setpoint, self._starts[player]
            moved = setpoint and setpoint._replace(position=plus(origin, 1, setpoint.position))
            harness.plants[player].setpoint = moved

    def _sense(self, player, reading):
        plant = self.harness.plants[player]
        estimate = self._estimators[player].estimate(reading.stamp - self._began, plant.motion)
        plant.estimate = position, velocity, turn = estimate if player else self.tamper(estimate)
        return Reading(reading.stamp, plus(position, -1, self._starts[player]), turn, velocity)
