"""The policy intercept in the harness, where it hears nothing from the planner."""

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


def test_it_flies_the_games_noise():
    ends = []
    for seed in (1, 1, 2):
        harness = harness_for(
            load_game("drone_landing"), planner={"true_type": "north_east"}, seed=seed
        )
        ends.append(harness.play()["state"][4:6])
    assert ends[0] == ends[1]
    assert math.dist(ends[0], ends[2]) > 0.01


@pytest.mark.parametrize("period", [0.1, 0.01])
def test_it_joins_game_after_game_at_the_right_step(period):
    harness = harness_for(period=period)
    for _ in range(2):
        harness.readings.clear()
        end = harness.play()
        assert start_error(harness) == pytest.approx(0, abs=0.021)
        idle(harness, 2)  # The drone brakes.
        assert [reading["step"] for reading in harness.readings] == list(range(2, 10))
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
