"""What real estimators and set-ups do, on vehicles with PX4's velocity loop."""

import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import fault_injection, independent_geometry
from support.flight_simulation import FlightSimulation

from lq_game_planner import load_game
from lq_game_planner.flight.interceptor import InterceptorController
from lq_game_planner.flight.state_machine import Level, Mode, Phase
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.simulation.disturbances import Disturbances
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.frames import NO_ROTATION, ZERO, Reading, plus

GAME = load_game("walled_pads")
PX4 = Disturbances(estimator_error="px4")


def prepared(injection=fault_injection.honest, settings=(), policy=None, **options):
    options = {"game": GAME, "lag": [0.665, 0.665, 0.25], "rate": 20, "yaw": 0.0} | options
    settings = {"max_acceleration": 2.0} | dict(settings)
    flight = FlightSimulation(injection, settings=settings, **options)
    flight.prepare()
    if policy:
        shared = vars(flight.harness.adversary.settings) | {"policy": policy}
        flight.harness.adversary = InterceptorController(
            flight.game, AdversarySettings(**shared), print, {}
        )
    return flight


def run_until(flight, condition, seconds=20):
    for _ in range(20 * seconds):
        if condition():
            return
        flight.run(0.05)
    pytest.fail(flight.harness.drone.health(flight.harness.now).message)


def started(flight):
    flight.run(1.0)
    assert flight.harness.drone.start(flight.harness.now) is None
    return flight


def end_of(flight):
    events = flight.harness.events
    run_until(flight, lambda: events and events[-1]["event"] == "end")
    return events[-1]


def miss(end):
    return math.dist(end["state"][:2], GAME.homing.targets[GAME.type_index(end["true_type"])])


@pytest.mark.slow
@pytest.mark.parametrize("policy", [None, "intercept"])
def test_a_game_begins_and_ends_on_px4s_estimator(policy):
    flight = started(prepared(policy=policy, phase=Phase.APPROACH, disturbances=PX4, yaw=0.5))
    harness = flight.harness
    run_until(flight, lambda: harness.drone.phase is Phase.PLAYING)
    flight.run(2.0)
    assert harness.adversary.phase is Phase.PLAYING
    if policy:
        assert harness.adversary.schedule.start == pytest.approx(
            harness.drone.schedule.start, abs=0.25
        )
    end = end_of(flight)
    assert end["finished"]
    assert end["cost"] is not None


def test_a_twist_that_is_far_off_is_still_caught_on_px4s_estimator():
    def biased(_):
        return lambda r, _: [r._replace(velocity=plus(r.velocity, 1, (0.0, 2.0, 0.0)))]

    flight = started(prepared(biased, disturbances=PX4))
    flight.run(1.0)
    flight.is_injecting = True
    assert "the twist on drone/odom" in end_of(flight)["cause"]


def test_a_vertical_bias_lets_the_game_begin():
    bias = Disturbances(velocity_bias=(0.0, 0.0, 0.05))
    flight = started(prepared(phase=Phase.APPROACH, disturbances=bias))
    run_until(flight, lambda: flight.harness.drone.phase is Phase.PLAYING)


@pytest.mark.slow
def test_a_large_vertical_bias_keeps_the_height_or_is_named():
    def biased(_):
        return lambda r, _: [r._replace(velocity=plus(r.velocity, 1, (0.0, 0.0, 0.5)))]

    flight = started(prepared(biased))
    flight.run(1.0)
    flight.is_injecting = True
    end = end_of(flight)
    assert end["finished"] or "the twist on drone/odom" in end["cause"]
    assert flight.ending[2] == pytest.approx(1.5, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    "disturbances",
    [Disturbances(wind=(0.7, 0.7, 0.0), wind_onset=0.5), Disturbances(drag=1.0)],
    ids=["tailwind", "drag"],
)
def test_wind_and_drag_are_no_fault(disturbances):
    end = end_of(started(prepared(disturbances=disturbances)))
    assert end["finished"]
    assert end["cost"] is not None


@pytest.mark.slow
def test_old_odometry_lands_once_its_delay_is_declared():
    delays = {"drone_odometry_delay": 0.2, "adversary_odometry_delay": 0.2}
    flight = started(prepared(settings=delays, disturbances=Disturbances(hidden_delay=0.2)))
    flight.run(3.0)
    predicted = flight.harness.drone.estimator.own.at(flight.harness.now)
    assert math.hypot(*predicted.velocity) > 0.5
    assert math.dist(predicted.position, flight.ending) < 0.04
    assert miss(end_of(flight)) < 0.25


def turned(degrees):
    return Rotation.from_euler("z", degrees, degrees=True).as_matrix()


@pytest.mark.parametrize(
    ("matrix", "phase", "words"),
    [
        (turned(80), Phase.PLAYING, "is turned about [89].°"),
        (turned(-135), Phase.PLAYING, "is turned about 1[34].°"),
        (np.diag([1, -1, 1]), Phase.PLAYING, "mirrored level axes"),
        ([[1, 0, 0], [0, 0, 1], [0, -1, 0]], Phase.APPROACH, "[+]z reads as motion along [+]y"),
        ([[0, 1, 0], [1, 0, 0], [0, 0, -1]], Phase.APPROACH, "[+]z reads as motion along -z"),
    ],
    ids=["80°", "-135°", "mirrored", "y up", "north-east-down"],
)
@pytest.mark.parametrize("delay", [0.0, 0.15])
def test_a_wrong_frame_is_named_within_a_metre(matrix, phase, words, delay):
    def in_other_frame(_):
        def change(reading, _):
            position = origin + np.dot(matrix, reading.position - origin)
            velocity = np.dot(matrix, reading.velocity)
            return [reading._replace(position=tuple(position), velocity=tuple(velocity))]

        return change

    flight = prepared(in_other_frame, phase=phase, disturbances=Disturbances(hidden_delay=delay))
    origin, flight.is_injecting = flight.ending, True
    cause = end_of(started(flight))["cause"]
    assert re.search(words, cause)
    assert "pilot" not in cause
    flight.run(2.0)
    assert math.dist(flight.ending, origin) < 1
    assert min(independent_geometry.distance(p, flight.ending) for p in GAME.limits.prisms) > 0


def test_a_takeover_just_after_lift_off_is_no_wrong_frame():
    flight = FlightSimulation(
        fault_injection.takeover, 0, Phase.APPROACH, 0.294, 50, 0.001, 0.437, 1.229, seed=1901443827
    ).fly()
    assert "does not follow its commands" in flight.cause


def test_a_vehicle_that_never_answers_is_not_blamed_on_a_pilot():
    flight = started(prepared())
    flight.harness.plants[0].stick = (0.0, 0.0, 1e-9)
    cause = end_of(flight)["cause"]
    assert "does not answer" in cause
    assert "pilot" not in cause


def test_a_vehicle_that_is_not_in_control_neither_starts_nor_flies_on():
    flight = prepared()
    harness, drone = flight.harness, flight.harness.drone
    drone.estimator.own.in_control = False
    flight.run(0.2)
    assert "the drone is not in control" in drone.start(harness.now)
    drone.estimator.own.in_control = True
    started(flight).run(0.5)
    drone.estimator.own.in_control = False
    flight.run(0.01)
    assert "the drone is not in control" in harness.events[-1]["cause"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stick", "words"),
    [(None, "in_control"), ((2.0, 0.0, 0.0), "past its max_"), ((0.0, 0.0, 0.7), "height")],
)
def test_an_adversary_that_is_taken_away_voids_the_cost_and_the_drone_lands(stick, words):
    flight = started(prepared())
    harness = flight.harness
    flight.run(1.0)
    harness.plants[1].stick = stick
    harness.drone.estimator.other.in_control = None if stick else False
    end = end_of(flight)
    assert (end["finished"], end["cost"]) == (True, None)
    assert words in end["adversary_left"]
    assert miss(end) < 0.25
    level, _, message = harness.drone.health(harness.now)
    assert level is Level.WARN
    assert "the adversary left the game" in message
    assert "cost" not in message


def test_a_drone_that_reads_high_on_the_ground_calls_the_interceptor_up_only_by_climbing():
    def high(_):
        return lambda reading, _: [fault_injection.moved(reading, (-0.5, 1.0, 1.4))]

    flight = prepared(high, policy="intercept", phase=Phase.APPROACH)
    harness, flight.is_injecting = flight.harness, True
    flight.run(3.0)
    assert harness.adversary.mode is Mode.IDLE
    harness.plants[0].stick = (0.0, 0.0, 0.6)
    flight.run(1.5)
    harness.plants[0].stick = None
    flight.run(1.5)
    assert harness.adversary.mode is Mode.APPROACH


@pytest.mark.parametrize("has_twist", [True, False])
def test_centimetre_steps_and_lost_twists_are_no_freeze_but_a_freeze_is(has_twist):
    random, twist = np.random.default_rng(0), ZERO
    track = Track(GAME, AdversarySettings(), 0, "odom", lambda _: None)

    def hear(time, position):
        nonlocal twist
        track.update(Reading(time, tuple(np.round(position, 2).tolist()), NO_ROTATION, twist), time)
        return track.fault(time, is_under_way=True)

    # A hover that drifts by centimetres, and then speeds up to 1 m/s.
    for time in np.arange(1, 31, 0.02).tolist():
        ahead = max(0.0, time - 29)
        position = 1 + 0.02 * np.sin(np.array([0.7, 1.1, 0.4]) * time) + [ahead**2 / 4, 0, 0]
        if has_twist and random.random() > 0.1:
            twist = tuple(random.normal([ahead / 2, 0, 0], 0.01).tolist())
        assert hear(time, position) is None
    faults = [hear(time + 0.02 * tick, position) for tick in range(1, 30)]
    assert "frozen" in faults[-1].message
