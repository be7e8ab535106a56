"""Solves that are late, hang or fail, and a clock that stops."""

import math
from collections import deque
from concurrent.futures import Future
from operator import attrgetter
from queue import SimpleQueue
from threading import Event

import numpy as np
import pytest
from support.harness import Harness

from lq_game_planner import load_game, solve
from lq_game_planner.flight import record
from lq_game_planner.flight.state_machine import Level, Phase
from lq_game_planner.flight.worker import Runtime, Worker, _complete
from lq_game_planner.vehicle.frames import ZERO, Reading

HEXNER, QUADROTOR = load_game("hexner"), load_game("quadrotor_landing")


class Host:
    """A worker that runs only when it is told to, and a steady clock that the test owns."""

    def __init__(self):
        self.is_held, self.queue, self.time = False, deque(), 0.0
        self.runtime = Runtime(self.submit, lambda: self.time)

    def submit(self, work):
        future = Future()
        if self.is_held and not self.queue:
            future.cancel = lambda: False  # It has begun.
        self.queue.append((future, work))
        if not self.is_held:
            self.run()
        return future

    def run(self):
        while self.queue:
            _complete(*self.queue.popleft())


def hosted(game, player=0, **options):
    host = Host()
    runtimes = [host.runtime if player == index else Runtime() for index in range(2)]
    return Harness(game, period=game.time_step / 5, runtimes=runtimes, **options), host


def run_to(harness, step):
    while harness.drone.phase is not Phase.IDLE and len(harness.steps) < step:
        harness.tick()


def last_command(harness, player=0):
    return next(command.velocity for who, command in reversed(harness.commands) if who == player)


@pytest.mark.parametrize("true_type", ["south", "north"])
def test_a_late_step_flies_the_last_plan_and_reveals_as_that_would(true_type):
    prompt, _ = hosted(HEXNER, planner={"true_type": true_type})
    prompt.play()
    harness, host = hosted(HEXNER, planner={"true_type": true_type})
    harness.start()
    run_to(harness, 3)
    host.is_held = True
    run_to(harness, 7)  # The reveal is at step 5.
    assert "the solver is late" in harness.drone.health(harness.now).message
    host.is_held = False
    assert harness.finish()["finished"]
    assert [event["step"] for event in harness.steps if event.get("late")] == [3, 4, 5, 6]
    assert harness.drone.counters()["late_solves"] == 4
    for flown, planned in zip(harness.steps, prompt.steps, strict=True):
        assert flown["belief"] == pytest.approx(planned["belief"], abs=1e-6)
        assert flown["control"] == pytest.approx(planned["control"], rel=0.05, abs=0.1)


@pytest.mark.parametrize("player", [0, 1])
@pytest.mark.parametrize(
    ("usual", "queued", "first"),
    [(0, 0, 1), (0.015, 0, 1), (0, 5, 6), (0.005, 5, 6), (0, 1000, 13)],
)
def test_a_game_begins_once_the_queue_that_its_search_left_is_gone(player, usual, queued, first):
    harness, _ = hosted(HEXNER)  # Samples come every 0.02 s.
    late_until = -math.inf

    def delayed(who, reading):
        is_queued = who == player and harness.now < late_until
        return reading._replace(stamp=reading.stamp - usual - 0.012 * is_queued)

    harness.corrupt = delayed
    harness.start()
    called = harness.now
    late_until = called + (queued + 0.5) * harness.period
    run_to(harness, 1)
    assert math.ceil((harness.events[0]["start_time"] - called) / harness.period - 0.01) == first


@pytest.mark.slow
def test_a_game_with_limits_lands_though_every_solve_is_a_step_late():
    game = load_game("walled_pads")
    harness, host = hosted(game, adversary={"policy": "still"}, planner={"solve_budget": 0})
    harness.start()
    host.is_held = True
    run_to(harness, 1)  # The first step was solved before the game began.
    while harness.drone.phase is not Phase.IDLE:
        run_to(harness, len(harness.steps) + 1)
        host.run()
    end = harness.events[-1]
    assert end["finished"]
    assert all(event["late"] for event in harness.steps[1:])
    zone = game.require_homing().targets[game.type_index(end["true_type"])]
    assert math.dist(harness.plants[0].motion.position[:2], zone) < 0.5
    assert harness.steps[-1]["belief"][game.type_index(end["true_type"])] > 0.99


@pytest.mark.parametrize(("player", "policy"), [(0, "still"), (1, "chase"), (1, "intercept")])
def test_a_solve_that_hangs_ends_in_a_stop_and_its_result_does_nothing(player, policy):
    harness, host = hosted(QUADROTOR, player, adversary={"policy": policy})
    controller = (harness.drone, harness.adversary)[player]
    harness.start()
    if policy == "intercept":
        harness.adversary.start(harness.now)
    run_to(harness, 5)
    host.is_held = True
    harness.commands.clear()
    run_to(harness, 15)
    assert sum(who == player and any(sent.velocity) for who, sent in harness.commands) >= 9
    run_to(harness, 30)
    assert controller.health(harness.now).message.startswith("stopped: the solver is too late")
    host.run()
    harness.tick()
    assert controller.phase is Phase.IDLE
    assert last_command(harness, player) == ZERO


def test_a_result_is_not_flown_once_its_step_is_over():
    harness, host = hosted(HEXNER)
    harness.start()
    run_to(harness, 2)
    host.is_held = True
    while not host.queue:
        harness.tick()
    host.is_held = False
    host.run()
    harness.now += HEXNER.time_step  # The process was suspended.
    harness.finish()
    assert [event["step"] for event in harness.steps][:3] == [0, 1, 3]


def test_failsafes_work_during_the_opening_search_and_one_that_hangs_is_given_up():
    harness, host = hosted(HEXNER)
    host.is_held = True
    harness.start()
    for _ in range(50):
        harness.tick(heartbeat=True)
    assert harness.drone.is_preparing
    host.time += 31
    assert harness.finish()["cause"].startswith("the solver is too late")
    harness.start()
    harness.corrupt = lambda *_: None
    assert harness.finish()["cause"].startswith("stale odometry")
    host.run()
    harness.tick()
    assert harness.drone.phase is Phase.IDLE


def test_only_a_solver_s_error_is_called_that_and_each_has_its_traceback():
    def broken(*_):
        raise KeyError("here")

    for part, name, kind in [
        ("_course.solver", "solve", "solver failure"),
        ("vehicle", "accelerate", "internal error"),
    ]:
        harness = Harness(HEXNER)
        harness.start()
        setattr(attrgetter(part)(harness.drone), name, broken)
        harness.drone.observe(0, Reading(100.2, (-1, 0, 1.5), (0, 0, 0, 1), ZERO), 100.2)
        (text,) = harness.drone.tick(100.3).tracebacks
        assert "in broken" in text
        assert harness.drone.health(100.3).message == f"stopped: {kind}: KeyError: 'here'"


@pytest.mark.parametrize(
    ("clock_period", "speed", "stamps", "is_fault"),
    [
        (math.inf, 1, "own", True),
        (math.inf, 1, "clock", True),
        (math.inf, 0, "own", False),  # paused, and repeating its last sample
        (0.05, 0.02, "own", False),  # slow, with samples between the clock's ticks
        (0.01, 0.002, "clock", False),
    ],
)
def test_a_clock_that_stops_alone_is_a_fault(clock_period, speed, stamps, is_fault):
    harness, host = hosted(QUADROTOR)
    harness.start()
    run_to(harness, 20)
    drone, start = harness.drone, harness.now
    readings = [Reading(start, p.motion[0], p.motion[2], p.motion[1]) for p in harness.plants]
    for index in range(1, 21):
        host.time += 0.01 / (speed or 0.01)
        passed = 0.01 * index * bool(speed) * (5 if is_fault else 1)
        host.time += 0.04 * is_fault
        now = start + (0 if clock_period == math.inf else passed // clock_period * clock_period)
        for player, first in enumerate(readings):
            position = tuple(np.add(first.position, passed * np.array(first.velocity)).tolist())
            stamp = start + passed if stamps == "own" else now
            drone.observe(player, first._replace(stamp=stamp, position=position), now)
        drone.heartbeat(now)
    health = drone.health(now)
    assert health.message.startswith("stopped: /clock has stopped" if is_fault else "playing")


def believe(harness, ticks, is_heard=True):
    for _ in range(ticks):
        harness.tick()
        if is_heard:
            harness.adversary.on_belief([0.5, 0.5], harness.now)


def test_after_a_gap_in_the_belief_the_adversary_sits_out_that_game_alone():
    harness = Harness(QUADROTOR)
    believe(harness, 20)
    believe(harness, 13, is_heard=False)
    for _ in range(QUADROTOR.steps - 33):
        believe(harness, 1)
        assert harness.adversary.phase is Phase.IDLE
    assert "gone silent" in harness.adversary.health(harness.now).message
    believe(harness, 20, is_heard=False)
    believe(harness, 3)
    assert (harness.adversary.phase, harness.adversary.step) == (Phase.PLAYING, 3)


def test_an_adversary_that_is_started_again_in_a_game_does_not_begin_it_anew():
    harness = Harness(QUADROTOR)
    believe(harness, 20)
    harness.adversary.stop("asked", harness.now)
    believe(harness, 20)
    assert harness.adversary.start(harness.now) is None
    believe(harness, 1)
    assert harness.adversary.step == 41


def test_an_interceptor_holds_while_the_planner_is_stopped_and_then_plays_again():
    harness = Harness(HEXNER, adversary={"policy": "intercept"}, period=0.02)
    interceptor = harness.adversary
    interceptor.on_planner_stop(True, harness.now)
    believe(harness, 30, is_heard=False)
    assert interceptor.health(harness.now).level is Level.WARN
    interceptor.on_planner_stop(False, harness.now)
    harness.start()
    run_to(harness, 8)
    assert interceptor.phase is Phase.PLAYING
    interceptor.stop("asked", harness.now)
    for is_stopped in (True, False):
        interceptor.on_planner_stop(is_stopped, harness.now)
    assert interceptor.health(harness.now).message == "stopped: asked"


def test_the_worker_hands_back_results_and_errors():
    woken, release = SimpleQueue(), Event()
    worker = Worker(lambda: woken.put(None))
    slow = worker.submit(lambda: release.wait() and solve(HEXNER))
    assert not worker.finishes_within(0.001)
    release.set()
    woken.get(timeout=60)
    assert slow.result(0).value == pytest.approx(solve(HEXNER).value)
    failing = worker.submit(lambda: 1 / 0)
    assert worker.finishes_within(60)
    assert isinstance(failing.exception(), ZeroDivisionError)
    worker.close()


def test_the_adversary_answers_a_step_that_it_hears_before_its_clock_gets_there():
    harness, host = hosted(HEXNER, player=1)
    harness.start()
    run_to(harness, 3)
    adversary, host.is_held = harness.adversary, True
    ahead = harness.steps[-1] | {"time": harness.now + HEXNER.time_step}
    adversary.on_record(record.encode(ahead), harness.now)
    assert adversary.tick(ahead["time"]).command is None
    host.run()
    assert adversary.tick(ahead["time"]).command
    assert adversary.counters()["late_solves"] == 0


def test_odometry_that_comes_before_the_first_clock_raises_no_alarm():
    harness = Harness(HEXNER)
    for player, plant in enumerate(harness.plants):
        position, velocity, orientation = plant.motion
        harness.drone.observe(player, Reading(99.9, position, orientation, velocity), 0.0)
    assert "/clock" in harness.drone.health(0.0).message
    harness.drone.tick(100.0)
    assert "stale" not in harness.drone.health(100.0).message
    assert harness.play()["finished"]
    assert harness.warnings == []
