"""The policy intercept at the desk, where it hears nothing from the planner."""

import math

import numpy as np
import pytest
from support.flight_simulation import Sortie
from support.harness import Desk

from lq_game_planner import Interceptor, load_game
from lq_game_planner.flight.controller import Phase
from lq_game_planner.flight.health import State
from lq_game_planner.vehicle.frames import Motion, plus

INTERCEPT = {"policy": "intercept"}
HEXNER = load_game("hexner")


def desk_for(game=HEXNER, shared=(), planner=(), period=None, **adversary):
    return Desk(game, shared, planner, INTERCEPT | adversary, period=period)


def idle(desk, seconds):
    for _ in range(round(seconds / desk.period)):
        desk.tick(heartbeat=True)


def with_noise(desk, position, velocity):
    random = np.random.default_rng(0)
    desk.corrupt = lambda _, reading: reading._replace(
        position=plus(reading.position, position, random.normal(size=3).tolist()),
        velocity=plus(reading.velocity, velocity, random.normal(size=3).tolist()),
    )


def start_error(desk):
    return desk.opponent.schedule.start - desk.steps[0]["time"]


def start_both(desk):
    desk.start()
    assert desk.opponent.start(desk.now) is None


def test_started_together_it_flies_the_interceptor_and_reads_the_belief_a_step_late(variant):
    game = variant("hexner", adversary={"reaction_steps": 1})
    desk = desk_for(game, self_start=False)
    start_both(desk)
    assert "under way" in desk.opponent.start(desk.now)
    desk.finish()
    public = [game.prior] + [step["belief"] for step in desk.steps[:-1]]
    assert np.array([r["belief"] for r in desk.readings]) == pytest.approx(
        np.array(public), abs=1e-3
    )
    alone = Interceptor(game)
    asked = np.array([alone.act(state) for state in desk.states[:-1]])
    assert np.diff(desk.states[:, 6:], axis=0) / game.time_step == pytest.approx(asked, abs=1e-6)
    assert desk.opponent.health(desk.now).state is State.FINISHED


def test_it_flies_the_games_noise():
    ends = []
    for seed in (1, 1, 2):
        desk = desk_for(load_game("drone_landing"), planner={"true_type": "north_east"}, seed=seed)
        ends.append(desk.play()["state"][4:6])
    assert ends[0] == ends[1]
    assert math.dist(ends[0], ends[2]) > 0.01


@pytest.mark.parametrize("period", [0.1, 0.01])
def test_it_joins_game_after_game_at_the_right_step(period):
    desk = desk_for(period=period)
    for _ in range(2):
        desk.readings.clear()
        end = desk.play()
        assert start_error(desk) == pytest.approx(0, abs=0.021)
        idle(desk, 2)  # The drone brakes.
        assert [reading["step"] for reading in desk.readings] == list(range(2, 10))
        assert desk.readings[-1]["belief"][HEXNER.type_index(end["true_type"])] > 0.9
        desk.reset()
        idle(desk, 2)


def test_it_finds_a_gentle_start_in_noisy_odometry():
    desk = desk_for(load_game("quadrotor_landing"), period=0.025)
    with_noise(desk, 0.01, 0.02)
    idle(desk, 2)
    desk.start()
    idle(desk, 1)
    assert desk.opponent.phase is Phase.PLAYING
    assert abs(start_error(desk)) < 0.11


@pytest.mark.parametrize("is_held", [True, False])
def test_it_joins_a_drone_that_starts_in_motion(variant, is_held):
    game = variant("hexner", drone={"velocity": [0.5, 0.5]})
    desk = desk_for(game)
    for ahead in (0.3, 0.2, 0.1, 0.0):
        position = plus((-1, 0, 1.5), 0 if is_held else -ahead, (0.5, 0.5, 0))
        desk.plants[0].motion = Motion(position, (0.5, 0.5, 0.0))
        if ahead == 0.1:
            desk.start()
        else:
            desk.tick()
        assert desk.opponent.phase is Phase.IDLE
    desk.finish()
    assert start_error(desk) == pytest.approx(0, abs=1e-6)
    assert desk.readings[0]["step"] == 2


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


@pytest.mark.parametrize("trick", [drift, outliers, twist_alone, descent, None])
def test_it_does_not_start_for_a_drone_that_stays(trick):
    desk = desk_for(period=0.02)
    with_noise(desk, *((0.005, 0.01) if trick else (0.03, 0.1)))
    noisy = desk.corrupt
    if trick:
        desk.corrupt = lambda who, r: noisy(who, r if who else trick(desk.now, r))
    idle(desk, 12)
    assert not desk.readings
    desk.corrupt = noisy
    idle(desk, 2)
    desk.play()
    assert desk.readings


def test_with_an_approach_it_waits_at_its_start_and_ignores_the_landing_twice_over():
    sortie = Sortie(phase=Phase.APPROACH, settings={"approach": True}.items())
    sortie.prepare()
    desk = sortie.desk
    settings = vars(desk.opponent.settings) | INTERCEPT
    desk.opponent = Desk(desk.game, adversary=settings).opponent
    for _ in range(2):
        desk.events.clear()
        desk.readings.clear()
        sortie.run(1)
        assert desk.opponent.phase is Phase.IDLE
        assert desk.pilot.start(desk.now) is None
        while desk.pilot.phase is not Phase.IDLE:
            sortie.run(0.1)
        assert desk.pilot.health(desk.now).message.startswith("landed")
        assert abs(start_error(desk)) < 0.11
        steps = [reading["step"] for reading in desk.readings]
        assert steps == list(range(steps[0], desk.game.steps))


@pytest.mark.parametrize("cause", ["request", "stale", "switched off"])
def test_it_sits_out_until_it_is_started(cause):
    desk = desk_for(self_start=cause != "switched off")
    if cause == "request":
        desk.opponent.stop("stop requested", desk.now)
    elif cause == "stale":
        start_both(desk)
        idle(desk, 0.2)
        desk.corrupt = lambda player, reading: reading if player else None
        idle(desk, 1)
        assert "stale odometry on drone/odom" in desk.opponent.health(desk.now).message
        assert desk.commands[-1][1].velocity == (0, 0, 0)
        desk.corrupt = lambda player, reading: reading
    desk.reset()
    idle(desk, 3)
    desk.readings.clear()
    desk.play()
    assert not desk.readings
    start_both(desk)
    desk.finish()
    assert len(desk.readings) == HEXNER.steps


def test_a_late_cycle_skips_steps_and_no_budget_still_gives_commands():
    desk = desk_for(solve_budget=0)
    start_both(desk)
    idle(desk, 0.2)
    for plant in desk.plants:
        plant.advance(0.2)
    desk.now += 0.2
    desk.finish()
    assert [reading["step"] for reading in desk.readings] == [0, 1, *range(4, 10)]
    assert desk.opponent.counters()["skipped_steps"] == 2
