"""The policy intercept in the harness, where it hears at most the planner's start time."""

import math

import numpy as np
import pytest
from support.flight_simulation import FlightSimulation
from support.harness import Harness

from lq_game_planner import Interceptor, load_game
from lq_game_planner.flight.state_machine import Phase, State
from lq_game_planner.vehicle.frames import Motion, plus

INTERCEPT = {"policy": "intercept"}
HEXNER = load_game("hexner")


def harness_for(game=HEXNER, shared=(), planner=(), period=None, **adversary):
    return Harness(game, shared, planner, INTERCEPT | adversary, period=period)


def idle(harness, seconds):
    for _ in range(round(seconds / harness.period)):
        harness.tick(heartbeat=True)


def with_noise(harness, position, velocity):
    random = np.random.default_rng(0)
    harness.corrupt = lambda _, reading: reading._replace(
        position=plus(reading.position, position, random.normal(size=3).tolist()),
        velocity=plus(reading.velocity, velocity, random.normal(size=3).tolist()),
    )


def start_error(harness):
    return harness.adversary.schedule.start - harness.steps[0]["time"]


def start_both(harness):
    harness.start()
    assert harness.adversary.start(harness.now) is None


def test_started_together_it_flies_the_interceptor_and_reads_the_belief_a_step_late(variant):
    game = variant("hexner", adversary={"reaction_steps": 1})
    harness = harness_for(game, self_start=False)
    start_both(harness)
    assert "under way" in harness.adversary.start(harness.now)
    harness.finish()
    public = [game.prior] + [step["belief"] for step in harness.steps[:-1]]
    assert np.array([r["belief"] for r in harness.readings]) == pytest.approx(
        np.array(public), abs=1e-3
    )
    alone = Interceptor(game)
    asked = np.array([alone.act(state) for state in harness.states[:-1]])
    assert np.diff(harness.states[:, 6:], axis=0) / game.time_step == pytest.approx(asked, abs=1e-6)
    assert harness.adversary.health(harness.now).state is State.FINISHED


def test_told_the_start_it_flies_as_if_started_with_the_planner():
    told, started = harness_for(), harness_for(self_start=False)
    told.tells_start = True
    told.play()
    start_both(started)
    started.finish()
    assert [reading["step"] for reading in told.readings] == list(range(HEXNER.steps))
    assert told.states == pytest.approx(started.states, abs=1e-9)


@pytest.mark.parametrize("cause", ["self_start", "stopped", "old", "other clock", "grounded"])
def test_it_is_not_started_by_a_time_alone(cause):
    harness = harness_for(self_start=cause != "self_start", approach=cause == "grounded")
    if cause == "grounded":
        harness.plants[1].motion = Motion((1.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    idle(harness, 1)
    if cause == "stopped":
        harness.adversary.stop("stop requested", harness.now)
    harness.adversary.on_game_start(harness.now + {"old": -1.5, "other clock": 60}.get(cause, 0))
    idle(harness, 2)
    assert not harness.readings


def test_the_start_time_may_overtake_the_end_of_the_planners_hold():
    harness = harness_for(period=0.01)
    idle(harness, 1)
    harness.adversary.on_planner_stop(True, harness.now)
    harness.adversary.on_game_start(harness.now)
    idle(harness, 0.02)
    assert not harness.readings
    harness.adversary.on_planner_stop(False, harness.now)
    idle(harness, 0.01)
    assert [reading["step"] for reading in harness.readings] == [0]


def test_the_start_time_corrects_a_game_that_it_began_too_early():
    harness = harness_for()
    harness.tells_start = True
    idle(harness, 1)
    assert harness.adversary.start(harness.now) is None
    idle(harness, 0.3)
    harness.play()
    assert start_error(harness) == 0
    assert [reading["step"] for reading in harness.readings] == [*range(4), *range(HEXNER.steps)]


def test_on_joining_late_it_reads_the_steps_that_it_missed(variant):
    game = variant("hexner", adversary={"reaction_steps": 3})
    harness = harness_for(game, start_speed=100)
    idle(harness, 1)
    harness.start()
    idle(harness, 0.5)
    harness.adversary.on_game_start(harness.steps[0]["time"])
    harness.finish()
    alone, beliefs = Interceptor(game), []
    for state in harness.states[:-1]:
        alone.act(state)
        beliefs.append(alone.belief)
    assert harness.readings[0]["step"] == 5
    readings = [reading["belief"] for reading in harness.readings]
    assert np.array(readings) == pytest.approx(np.array(beliefs[5:]), abs=1e-3)


def test_it_knows_the_opening_before_the_drone_reaches_start_speed():
    harness = harness_for(load_game("quadrotor_landing"), period=0.025)
    idle(harness, 2)
    harness.start()
    while not harness.readings:
        harness.tick()
    assert math.hypot(*harness.plants[0].motion.velocity) < harness.adversary.settings.start_speed
    assert start_error(harness) == pytest.approx(0, abs=0.026)


def test_it_flies_the_games_noise():
    ends = []
    for seed in (1, 1, 2):
        harness = harness_for(
            load_game("drone_landing"), planner={"true_type": "north_east"}, seed=seed
        )
        ends.append(harness.play()["state"][4:6])
    assert ends[0] == ends[1]
    assert math.dist(ends[0], ends[2]) > 0.01


@pytest.mark.parametrize(("period", "first"), [(0.1, 2), (0.01, 1)])
def test_it_joins_game_after_game_at_the_right_step(period, first):
    harness = harness_for(period=period)
    for _ in range(2):
        harness.readings.clear()
        end = harness.play()
        assert start_error(harness) == pytest.approx(0, abs=0.021)
        idle(harness, 2)  # The drone brakes.
        assert [reading["step"] for reading in harness.readings] == list(range(first, 10))
        assert harness.readings[-1]["belief"][HEXNER.type_index(end["true_type"])] > 0.9
        harness.reset()
        idle(harness, 2)


def test_it_finds_a_gentle_start_in_noisy_odometry():
    harness = harness_for(load_game("quadrotor_landing"), period=0.025)
    with_noise(harness, 0.01, 0.02)
    idle(harness, 2)
    harness.start()
    idle(harness, 1)
    assert harness.adversary.phase is Phase.PLAYING
    assert abs(start_error(harness)) < 0.15


@pytest.mark.parametrize("is_held", [True, False])
def test_it_joins_a_drone_that_starts_in_motion(variant, is_held):
    game = variant("hexner", drone={"velocity": [0.5, 0.5]})
    harness = harness_for(game)
    for ahead in (0.3, 0.2, 0.1, 0.0):
        position = plus((-1, 0, 1.5), 0 if is_held else -ahead, (0.5, 0.5, 0))
        harness.plants[0].motion = Motion(position, (0.5, 0.5, 0.0))
        if ahead == 0.1:
            harness.start()
        else:
            harness.tick()
        assert harness.adversary.phase is Phase.IDLE
    harness.finish()
    assert start_error(harness) == pytest.approx(0, abs=1e-6)
    assert harness.readings[0]["step"] == 2


def drift(time, reading):
    return reading._replace(
        position=plus(reading.position, 0.12 * math.sin(time), (1, 0, 0)),
        velocity=plus(reading.velocity, 0.12 * math.cos(time), (1, 0, 0)),
    )


def outliers(time, reading):
    kick = (0.3, 0, 0) if time % 1 < 0.02 else (0, 0, 0)
    position, velocity = plus(reading.position, 1, kick), plus(reading.velocity, 5, kick)
    return reading._replace(position=position, velocity=velocity)


def twist_alone(time, reading):
    return reading._replace(velocity=(0.5 * (time % 2 < 0.2), 0.0, 0.0))


def descent(time, reading):
    falling = min(max(time - 102, 0), 2)
    position = plus(reading.position, falling, (0, 0, -0.5))
    return reading._replace(position=position, velocity=(0, 0, -0.5 * (0 < falling < 2)))


@pytest.mark.parametrize("injection", [drift, outliers, twist_alone, descent, None])
def test_it_does_not_start_for_a_drone_that_stays(injection):
    harness = harness_for(period=0.02)
    with_noise(harness, *((0.005, 0.01) if injection else (0.03, 0.1)))
    noisy = harness.corrupt
    if injection:
        harness.corrupt = lambda who, r: noisy(who, r if who else injection(harness.now, r))
    idle(harness, 12)
    assert not harness.readings
    harness.corrupt = noisy
    idle(harness, 2)
    harness.play()
    assert harness.readings


@pytest.mark.slow
def test_with_an_approach_it_waits_at_its_start_and_ignores_the_landing_twice_over():
    flight = FlightSimulation(phase=Phase.APPROACH, settings={"approach": True}.items())
    flight.prepare()
    harness = flight.harness
    settings = vars(harness.adversary.settings) | INTERCEPT
    harness.adversary = Harness(harness.game, adversary=settings).adversary
    for _ in range(2):
        harness.events.clear()
        harness.readings.clear()
        flight.run(1)
        assert harness.adversary.phase is Phase.IDLE
        assert harness.drone.start(harness.now) is None
        while harness.drone.phase is not Phase.IDLE:
            flight.run(0.1)
        assert harness.drone.health(harness.now).message.startswith("landed")
        assert abs(start_error(harness)) < 0.11
        steps = [reading["step"] for reading in harness.readings]
        assert steps == list(range(steps[0], harness.game.steps))


@pytest.mark.parametrize("altitude", [0.5, 3.5])
def test_a_planner_that_is_at_its_start_at_once_lets_it_change_height_first(altitude):
    harness = harness_for(shared={"approach": True}, period=0.02, altitude=altitude)
    for height in np.linspace(0, 1.5, 100):  # The autopilots take off, straight to the starts.
        for plant in harness.plants:
            position, _, orientation = plant.motion
            plant.motion = Motion((*position[:2], height), (0, 0, 0.75), orientation)
        harness.tick()
    harness.reset()
    harness.tells_start = True
    end = harness.play(heartbeat=True)
    assert "adversary_left" not in end
    assert [reading["step"] for reading in harness.readings] == list(range(HEXNER.steps))
    assert harness.plants[1].motion.position[2] == pytest.approx(altitude, abs=0.2)


def test_it_says_so_if_a_game_begins_before_it_is_at_its_start(capsys):
    harness = harness_for(approach=True, altitude=3.5)
    harness.tells_start = True
    harness.play()
    idle(harness, 1)
    assert not harness.readings
    assert capsys.readouterr().out.count("began before the adversary was at its start") == 1


@pytest.mark.parametrize("cause", ["request", "stale", "switched off"])
def test_it_sits_out_until_it_is_started(cause):
    harness = harness_for(self_start=cause != "switched off")
    if cause == "request":
        harness.adversary.stop("stop requested", harness.now)
    elif cause == "stale":
        start_both(harness)
        idle(harness, 0.2)
        harness.corrupt = lambda player, reading: reading if player else None
        idle(harness, 1)
        assert "stale odometry on drone/odom" in harness.adversary.health(harness.now).message
        assert harness.commands[-1][1].velocity == (0, 0, 0)
        harness.corrupt = lambda player, reading: reading
    harness.reset()
    idle(harness, 3)
    harness.readings.clear()
    harness.play()
    assert not harness.readings
    start_both(harness)
    harness.finish()
    assert len(harness.readings) == HEXNER.steps


def test_a_late_cycle_skips_steps_and_no_budget_still_gives_commands():
    harness = harness_for(solve_budget=0)
    start_both(harness)
    idle(harness, 0.2)
    for plant in harness.plants:
        plant.advance(0.2)
    harness.now += 0.2
    harness.finish()
    assert [reading["step"] for reading in harness.readings] == [0, 1, *range(4, 10)]
    assert harness.adversary.counters()["skipped_steps"] == 2
