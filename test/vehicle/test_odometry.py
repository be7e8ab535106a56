"""Lies stop the vehicle and are named. Quirks fly as if the odometry were clean."""

import math

import numpy as np
import pytest
from support import fault_injection
from support.flight_simulation import Sortie
from support.soak import sorties

from lq_game_planner.flight.controller import Phase
from lq_game_planner.vehicle.frames import ZERO


def name_of(trick):
    return trick.__name__


@pytest.fixture(scope="module")
def clean():
    return Sortie().fly()


@pytest.mark.parametrize("victim", [0, 1], ids=["drone", "adversary"])
@pytest.mark.parametrize("lie", fault_injection.LIES, ids=name_of)
def test_a_lie_ends_in_zeros_that_name_its_topic_and_a_new_game_can_follow(lie, victim):
    sortie = Sortie(lie, victim).fly()
    desk, topic = sortie.desk, f"{('drone', 'adversary')[victim]}/odom"
    assert sortie.is_right, sortie.cause
    assert topic in sortie.cause
    assert sortie.delay < (
        2.5 if lie in (fault_injection.world_twist, fault_injection.takeover) else 1.0
    )
    stopped = victim if lie is fault_injection.takeover else 0
    if stopped == 0:
        assert desk.events[-1]["cause"] in sortie.cause
    desk.commands.clear()
    sortie.run(1.0)
    assert [c.velocity for player, c in desk.commands if player == stopped] == [ZERO] * 20

    desk.pilot.stop("stop requested", desk.now)
    sortie.is_lying, desk.plants[victim].stick = False, None
    sortie.run(3.0)
    assert desk.pilot.phase is Phase.IDLE
    assert desk.pilot.start(desk.now) is None
    sortie.run(4.5)
    assert desk.events[-1]["finished"]


@pytest.mark.parametrize(
    "lie",
    [
        fault_injection.swap,
        fault_injection.origin,
        fault_injection.freeze,
        fault_injection.two_sources,
    ],
    ids=name_of,
)
def test_no_game_starts_while_a_lie_lasts(lie):
    sortie = Sortie(lie, phase=Phase.IDLE).fly()
    assert sortie.is_right, sortie.cause
    assert sortie.desk.events == []


def test_a_world_twist_names_the_parameter_and_its_cure():
    sortie = Sortie(fault_injection.world_twist, phase=Phase.IDLE).fly()
    assert "set drone_twist_frame to world" in sortie.cause
    cured = Sortie(
        fault_injection.world_twist, phase=Phase.IDLE, settings={"drone_twist_frame": "world"}
    )
    assert cured.fly().cause is None


@pytest.mark.parametrize(
    "quirk",
    [
        q
        for q in fault_injection.QUIRKS
        if q not in (fault_injection.honest, fault_injection.tracker_steps)
    ],
    ids=name_of,
)
def test_a_quirk_gives_the_clean_flight(quirk, clean):
    sortie = Sortie(quirk, onset=0.1).fly()
    assert sortie.cause is None
    room = (
        0.15
        if quirk
        in (fault_injection.slow_link, fault_injection.averaged_twist, fault_injection.bursts)
        else 0.05
    )
    assert math.dist(sortie.ending, clean.ending) < room


def test_outliers_are_counted_even_if_the_first_sample_is_one():
    def every_seventh(random):
        return fault_injection.every(
            7,
            lambda reading: fault_injection.moved(reading, fault_injection.some_way(random, 2, 5)),
        )

    sortie = Sortie(every_seventh)
    sortie.prepare()
    sortie.is_lying = True
    sortie.run(7.0)
    assert sortie.desk.pilot.counters()["dropped_samples drone/odom"] == pytest.approx(100, abs=1)
    assert sortie.desk.pilot.start(sortie.desk.now) is None


@pytest.mark.parametrize(("source", "warnings"), [("odometry", 1), ("pose", 0)])
def test_poses_alone_end_within_five_centimetres(source, warnings, clean):
    settings = {"drone_odometry_type": source}
    sortie = Sortie(fault_injection.no_twist, phase=Phase.IDLE, settings=settings).fly()
    assert math.dist(sortie.ending, clean.ending) < 0.05
    assert sum("no twist" in warning for warning in sortie.desk.warnings) == warnings


def test_a_simulated_vehicle_may_rest_for_ever():
    sortie = Sortie(noise=0.0).fly()
    for plant in sortie.desk.plants:
        plant.advance(100.0)
    sortie.run(10.0)
    assert np.ptp([plant.motion.velocity for plant in sortie.desk.plants]) == 0
    assert sortie.desk.pilot.start(sortie.desk.now) is None


def test_lies_and_quirks_of_any_size_rate_and_onset_get_the_right_verdict():
    assert [(s, s.cause) for s in sorties(games=48, seed=0) if not s.is_right] == []


def begin_at_once(trick, phase, **options):
    """As with ``autostart``: the nodes are up before the odometry, and start when they may."""
    sortie = Sortie(trick, phase=phase, **options)
    sortie.prepare()
    sortie.is_lying = True
    for _ in range(100):
        sortie.run(0.01)
        if (refusal := sortie.desk.pilot.start(sortie.desk.now)) is None:
            break
    return sortie, refusal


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

    commands, endings = [], []
    for trick in (wild_at_first, fault_injection.honest):
        sortie, refusal = begin_at_once(trick, phase, victim=victim)
        assert refusal is None
        sortie.run(20.0)
        assert sortie.desk.events[-1]["finished"]
        commands.append(max(math.hypot(*c.velocity) for _, c in sortie.desk.commands))
        endings.append(sortie.ending)
    assert commands[0] < commands[1] + 0.1
    assert math.dist(*endings) < 0.1


def test_a_twist_that_the_positions_never_bear_out_is_named():
    def racing(_):
        return lambda reading, _: [reading._replace(velocity=(40.0, 0.0, 0.0))]

    sortie, refusal = begin_at_once(racing, Phase.PLAYING)
    assert "the twist on drone/odom does not match its positions" in refusal
    assert all(command.velocity == ZERO for _, command in sortie.desk.commands)


def test_a_vehicle_that_really_is_fast_is_believed_after_a_moment():
    sortie = Sortie(phase=Phase.APPROACH)
    sortie.prepare()
    plant, track = sortie.desk.plants[0], sortie.desk.pilot.vehicle.own
    plant.stick = (2.0, 1.0, 0.0)
    plant.motion = plant.motion._replace(velocity=plant.stick)
    sortie.run(0.25)
    assert track.fault(sortie.desk.now) is None
    assert track.motion.velocity == pytest.approx(plant.stick, abs=0.05)
