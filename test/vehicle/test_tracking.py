"""The disturbance observer against its model, and the reference against the plan."""

import math

import numpy as np
import pytest
from support.harness import Harness

from lq_game_planner import load_game
from lq_game_planner.simulation.plants import LaggingPointMass
from lq_game_planner.vehicle.estimation.disturbance import DisturbanceObserver
from lq_game_planner.vehicle.frames import ZERO, Motion, plus
from lq_game_planner.vehicle.tracking import TUBE_RADIUS
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

LAG, PERIOD = (0.5, 0.5, 0.25), 0.02
LOOP = VelocityLoop(plus(LAG, PERIOD / 2, (1, 1, 1)), ZERO)


def observed(plant, seconds, bias=ZERO, shift=lambda time: 0.0):
    observer = DisturbanceObserver(LOOP)
    for time in np.arange(0, seconds, PERIOD).tolist():
        position, velocity, _ = plant.motion
        sample = Motion(plus(position, shift(time), (1, 0, 0)), plus(velocity, 1, bias))
        observer.update(time, sample)
        plant.command(command := (2 * math.sin(time), 1.0, 0.0))
        observer.note_command(time, PERIOD, command, sample.velocity)
        plant.advance(PERIOD)
    return observer


def test_the_observer_finds_the_wind_the_drag_and_the_bias():
    plant, bias = LaggingPointMass(Motion(ZERO, ZERO), LAG, drag=0.8), (0.1, -0.2, 0.3)
    plant.wind = 1.0, -0.5, 0.2
    observer, velocity = observed(plant, 40, bias), plant.motion.velocity
    assert observer.bias == pytest.approx(bias, abs=1e-3)
    push = observer.push(plus(velocity, 1, bias))
    assert push == pytest.approx(plus(plant.wind, -0.8, velocity), abs=0.05)


def test_a_reset_of_the_position_is_no_bias():
    plant = LaggingPointMass(Motion(ZERO, ZERO), LAG)
    observer = observed(plant, 2, shift=lambda time: 0.3 * (time > 1.9))
    assert observer.bias == pytest.approx(ZERO, abs=1e-3)


def test_the_estimate_is_bounded_on_a_vehicle_that_is_held():
    observer = DisturbanceObserver(LOOP)
    for step in range(500):
        observer.update(step * PERIOD, Motion(ZERO, ZERO))
        observer.note_command(step * PERIOD, PERIOD, (10.0, 0.0, 0.0), ZERO)
    assert observer.push(ZERO) == (-3, 0, 0)


def setpoints(harness):
    return [command.setpoint for player, command in harness.commands if player == 0]


def test_on_a_point_mass_the_setpoint_is_the_plan_in_the_odometrys_frame():
    harness = Harness(load_game("hexner"), {"drone_origin": (1.0, 2.0, 0.0)})
    harness.corrupt = lambda player, reading: reading._replace(
        position=plus(reading.position, player - 1, (1, 2, 0))
    )
    harness.play()
    flown = [setpoint for setpoint in setpoints(harness) if setpoint]
    for step, (position, velocity, acceleration, _) in zip(harness.steps, flown[:-1], strict=True):
        assert step["solved_from"] == pytest.approx(step["state"], abs=1e-9)
        assert position == pytest.approx((step["state"][0] - 1, step["state"][1] - 2, 1.5))
        assert velocity == pytest.approx((*step["state"][2:4], 0), abs=1e-9)
        assert acceleration == pytest.approx((*step["control"], 0), abs=1e-9)
    assert flown[-1].velocity == pytest.approx(ZERO)


def test_the_setpoint_stays_behind_the_geofence_that_the_plan_crosses():
    fence = {"geofence_min": (-5, -5, 0), "geofence_max": (5, 0.3, 5)}
    harness = Harness(load_game("hexner"), planner=fence | {"true_type": "north"})
    harness.play()
    assert harness.drone.vehicle.interventions["geofence"]
    assert 0.1 < max(s.position[1] for s in setpoints(harness) if s) < 0.3


def test_the_setpoint_does_not_run_away_from_a_vehicle_that_is_held():
    harness = Harness(load_game("quadrotor_landing"), {"max_acceleration": 2.0})
    harness.plants[0].advance = lambda duration: None
    harness.play()
    gaps = [
        math.dist(s.position, harness.plants[0].motion.position)
        for s in setpoints(harness)[:-1]
        if s
    ]
    assert max(gaps) == pytest.approx(TUBE_RADIUS)
