"""Faults stop the vehicle and are named. Imperfections fly as if the odometry were clean."""

import math
from functools import cache

import numpy as np
import pytest
from support import fault_injection
from support.flight_simulation import FlightSimulation
from support.soak import random_flights

from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.vehicle.frames import ZERO


def name_of(injection):
    return injection.__name__


@pytest.fixture(scope="module")
def clean():
    return FlightSimulation().fly()


@pytest.mark.slow
@pytest.mark.parametrize("victim", [0, 1], ids=["drone", "adversary"])
@pytest.mark.parametrize("fault", fault_injection.FAULTS, ids=name_of)
def test_a_fault_ends_in_zeros_that_name_its_topic_and_a_new_game_can_follow(fault, victim):
    flight = FlightSimulation(fault, victim).fly()
    harness, topic = flight.harness, f"{('drone', 'adversary')[victim]}/odom"
    assert flight.is_right, flight.cause
    assert topic in flight.cause
    assert flight.delay < (
        2.5 if fault in (fault_injection.world_twist, fault_injection.takeover) else 1.0
    )
    stopped = victim if fault is fault_injection.takeover else 0
    if stopped == 0:
        assert harness.events[-1]["cause"] in flight.cause
    harness.commands.clear()
    flight.run(1.0)
    assert [c.velocity for player, c in harness.commands if player == stopped] == [ZERO] * 20

    harness.drone.stop("stop requested", harness.now)
    flight.is_injecting, harness.plants[victim].stick = False, None
    flight.run(3.0)
    assert harness.drone.phase is Phase.IDLE
    assert harness.drone.start(harness.now) is None
    flight.run(4.5)
    assert harness.events[-1]["finished"]


@pytest.mark.parametrize(
    "fault",
    [
        fault_injection.swap,
        fault_injection.origin,
        fault_injection.freeze,
        fault_injection.two_sources,
    ],
    ids=name_of,
)
def test_no_game_starts_while_a_fault_lasts(fault):
    flight = FlightSimulation(fault, phase=Phase.IDLE).fly()
    assert flight.is_right, flight.cause
    assert flight.harness.events == []


def test_a_world_twist_names_the_parameter_and_its_cure():
    flight = FlightSimulation(fault_injection.world_twist, phase=Phase.IDLE).fly()
    assert "set drone_twist_frame to world" in flight.cause
    cured = FlightSimulation(
        fault_injection.world_twist, phase=Phase.IDLE, settings={"drone_twist_frame": "world"}
    )
    assert cured.fly().cause is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "imperfection",
    [
        q
        for q in fault_injection.IMPERFECTIONS
        if q not in (fault_injection.honest, fault_injection.tracker_steps)
    ],
    ids=name_of,
)
def test_an_imperfection_gives_the_clean_flight(imperfection, clean):
    flight = FlightSimulation(imperfection, onset=0.1).fly()
    assert flight.cause is None
    room = (
        0.15
        if imperfection
        in (fault_injection.slow_link, fault_injection.averaged_twist, fault_injection.bursts)
        else 0.05
    )
    assert math.dist(flight.ending, clean.ending) < room


def test_outliers_are_counted_even_if_the_first_sample_is_one():
    def every_seventh(random):
        return fault_injection.every(
            7,
            lambda reading: fault_injection.moved(
                reading, fault_injection.random_offset(random, 2, 5)
            ),
        )

    flight = FlightSimulation(every_seventh)
    flight.prepare()
    flight.is_injecting = True
    flight.run(7.0)
    assert flight.harness.drone.counters()["dropped_samples drone/odom"] == pytest.approx(
        100, abs=1
    )
    assert flight.harness.drone.start(flight.harness.now) is None


@pytest.mark.parametrize(("source", "warnings"), [("odometry", 1), ("pose", 0)])
def test_poses_alone_end_within_five_centimetres(source, warnings, clean):
    settings = {"drone_odometry_type": source}
    flight = FlightSimulation(fault_injection.no_twist, phase=Phase.IDLE, settings=settings).fly()
    assert math.dist(flight.ending, clean.ending) < 0.05
    assert sum("no twist" in warning for warning in flight.harness.warnings) == warnings


def test_a_simulated_vehicle_may_rest_for_ever():
    flight = FlightSimulation(noise=0.0).fly()
    for plant in flight.harness.plants:
        plant.advance(100.0)
    flight.run(10.0)
    assert np.ptp([plant.motion.velocity for plant in flight.harness.plants]) == 0
    assert flight.harness.drone.start(flight.harness.now) is None


@pytest.mark.slow
def test_faults_and_imperfections_of_any_size_rate_and_onset_get_the_right_verdict():
    assert [(s, s.cause) for s in random_flights(games=48, seed=0) if not s.is_right] == []


def begin_at_once(injection, phase, **options):
    """As with ``autostart``: the nodes are up before the odometry, and start when they may."""
    flight = FlightSimulation(injection, phase=phase, **options)
    flight.prepare()
    flight.is_injecting = True
    for _ in range(100):
        flight.run(0.01)
        if (refusal := flight.harness.drone.start(flight.harness.now)) is None:
            break
    return flight, refusal


@cache
def flown_at_once(injection, phase, victim):
    """The fastest command, and where the drone comes to rest."""
    flight, refusal = begin_at_once(injection, phase, victim=victim)
    assert refusal is None
    flight.run(20.0)
    assert any(event.get("finished") for event in flight.harness.events)
    return max(math.hypot(*c.velocity) for _, c in flight.harness.commands), flight.ending


@pytest.mark.slow
@pytest.mark.parametrize("victim", [0, 1], ids=["drone", "adversary"])
@pytest.mark.parametrize(
    ("phase", "speeds"),
    [
        (Phase.APPROACH, [250.0, 111.0]),  # as Gazebo Harmonic begins, 4 m from its origin
        (Phase.APPROACH, [2.5] * 9),
        (Phase.PLAYING, [250.0, 111.0]),
        (Phase.PLAYING, [8.0] * 30),
    ],
)
def test_wild_first_twists_move_nothing_and_the_game_is_flown(phase, speeds, victim):
    def wild_at_first(_):
        left = list(speeds)
        return lambda r, _: [r._replace(velocity=(left.pop(0), 0.0, 0.0)) if left else r]

    fastest, ending = flown_at_once(wild_at_first, phase, victim)
    clean_fastest, clean_ending = flown_at_once(fault_injection.honest, phase, 0)
    assert fastest < clean_fastest + 0.1
    assert math.dist(ending, clean_ending) < 0.1


def test_a_twist_that_the_positions_never_bear_out_is_named():
    def racing(_):
        return lambda reading, _: [reading._replace(velocity=(40.0, 0.0, 0.0))]

    flight, refusal = begin_at_once(racing, Phase.PLAYING)
    assert "the twist on drone/odom does not match its positions" in refusal
    assert all(command.velocity == ZERO for _, command in flight.harness.commands)


def test_a_vehicle_that_really_is_fast_is_believed_after_a_moment():
    flight = FlightSimulation(phase=Phase.APPROACH)
    flight.prepare()
    plant, track = flight.harness.plants[0], flight.harness.drone.estimator.own
    plant.stick = (2.0, 1.0, 0.0)
    plant.motion = plant.motion._replace(velocity=plant.stick)
    flight.run(0.25)
    assert track.fault(flight.harness.now) is None
    assert track.motion.velocity == pytest.approx(plant.stick, abs=0.05)
