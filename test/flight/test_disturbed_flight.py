"""The shipped px4 profile, uncalibrated, in drag, wind, bias and an estimator's error."""

from functools import cache

import numpy as np
import pytest
from support.profile_flight import Multicopter, ProfileFlights

from lq_game_planner import load_game
from lq_game_planner.flight import record
from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.simulation.disturbances import Disturbances
from lq_game_planner.vehicle.frames import plus

pytestmark = pytest.mark.slow

DRAG = Disturbances(drag=1.0)
TAILWIND = Disturbances(wind=(1.0, 0.0, 0.0), wind_onset=1.0)
LATE_SIDE_WIND = Disturbances(wind=(0.0, -1.0, 0.0), wind_onset=4.0)
PUSHES = pytest.mark.parametrize(
    "push", [DRAG, TAILWIND, LATE_SIDE_WIND], ids=["drag", "tail", "side"]
)


@cache
def desk(game="walled_pads", **changes):
    return ProfileFlights(load_game(game), **changes)


def assert_lands(flight):
    assert flight.is_on_pad, flight.message
    assert flight.clearance > 0


@PUSHES
@pytest.mark.parametrize("game", ["walled_pads", "contested_pads"])
def test_it_lands_through_a_push_that_nobody_stated(game, push):
    assert_lands(desk(game).fly(push, true_type="south"))


@pytest.mark.parametrize("limit", [0.0, 1.2])
def test_it_lands_without_a_limit_or_a_reserve_and_without_an_integrator(limit):
    assert_lands(desk(integrates=False, max_acceleration=limit).fly(TAILWIND, true_type="north"))


@pytest.mark.parametrize("seed", range(4))
def test_it_lands_with_all_drawn_together(seed):
    assert_lands(desk().fly(Disturbances.drawn(np.random.default_rng(seed)), seed))


def test_the_game_begins_at_its_height_though_the_climb_rate_reads_high():
    flight = desk().fly(Disturbances(velocity_bias=(0.0, 0.0, 0.05)))
    assert_lands(flight)
    assert flight.wait < 8
    assert flight.heights == pytest.approx(1.5, abs=0.1)


def test_the_height_is_held_when_the_climb_rate_goes_far_wrong():
    flights = ProfileFlights(load_game("walled_pads"), odometry_twist_tolerance=1.0)

    def tamper(estimate):
        is_wrong = flights.harness.drone.step > 10
        return estimate._replace(velocity=plus(estimate.velocity, is_wrong, (0, 0, 0.5)))

    flights.tamper = tamper
    flight = flights.fly()
    assert_lands(flight)
    assert flight.heights == pytest.approx(flight.heights[0], abs=0.25)
    assert flight.heights[-1] == pytest.approx(flight.heights[0], abs=0.02)


def test_a_side_wind_pauses_the_descent_until_the_drone_is_over_its_pad():
    gale = Disturbances(wind=(2.5, 2.5, 0.0), wind_onset=0.3)
    flight = desk(land=True).fly(gale, true_type="north", windy=Phase.LANDING)
    assert_lands(flight)
    assert flight.message.startswith("landed")
    descent = flight.path[np.flatnonzero(flight.path[:, 2] > 1.4)[-1] :]
    off = np.linalg.norm(descent[:, :2] - (-0.5, 3), axis=1)
    assert off.max() > 0.25
    assert off[descent[:, 2] < 0.5].max() < 0.25


def test_an_autopilot_that_flies_the_setpoint_winds_nothing_up():
    flights = desk(flies_setpoint=True, push_compensation="autopilot")
    assert_lands(flights.fly(TAILWIND, true_type="north"))
    assert max(np.linalg.norm(step["push"]) for step in flights.harness.steps) < 1.2


@PUSHES
def test_a_setpoint_that_cancels_the_push_lands_through_it(push):
    flights = desk(flies_setpoint=True, push_compensation="setpoint")
    assert_lands(flights.fly(push, true_type="south"))


def test_with_px4s_gain_a_vehicle_that_is_slow_to_tilt_brakes_in_time(monkeypatch):
    monkeypatch.setattr(Multicopter, "LAG", (0.2, 0.2, 0.04))  # as on PX4's simulator
    plain, scaled = (
        desk(flies_setpoint=True, push_compensation="setpoint", feedforward_gain=gain).fly(DRAG)
        for gain in (1.0, 1.2)
    )
    assert scaled.speed < min(0.35, plain.speed - 0.05)


def test_a_biased_velocity_is_neither_a_miss_nor_a_fast_adversary():
    flights = desk(odometry_twist_tolerance=1.0)
    flight = flights.fly(Disturbances(velocity_bias=(0.55, 0.0, 0.0)), true_type="north")
    *steps, end = (event for event in flights.harness.events if "state" in event)
    assert np.linalg.norm(end["state"][2:4]) > 0.5
    assert flight.speed < 0.35
    assert "ended on its pad" in flight.message
    assert record.flown_from_events(flights.game, [*steps, end]).final_state[2] == pytest.approx(
        0, abs=0.1
    )
    assert steps[0]["state"][6] - steps[0]["solved_from"][6] == pytest.approx(0.55, abs=0.05)


def test_an_approach_says_that_it_waits_for_the_adversary():
    flights, heard = ProfileFlights(load_game("walled_pads")), []
    harness = flights.harness

    def hold_the_adversary(estimate):
        heard.append(harness.drone.health(harness.now).message)
        if "call adversary/start" in heard[-1]:
            assert harness.adversary.start(harness.now) is None
        elif len(heard) == 1:
            harness.adversary.stop("held", harness.now)
            harness.plants[1].motion = harness.plants[1].motion._replace(position=(4.3, 0.3, 0))
        return estimate

    flights.tamper = hold_the_adversary
    flight = flights.fly()
    assert_lands(flight)
    assert flight.wait > 20
    assert "adversary/start" not in heard[-1]


@PUSHES
@pytest.mark.parametrize("pad", ["north", "south"])
def test_with_a_free_time_it_lands_through_a_push(pad, push):
    assert_lands(desk("race").fly(push, true_type=pad))
