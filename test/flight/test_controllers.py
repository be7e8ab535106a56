import math
from dataclasses import replace

import numpy as np
import pytest
from support.harness import Harness
from support.soak import soak

from lq_game_planner import InputError, load_game, solve
from lq_game_planner.assessment.cost import efforts_in_motion
from lq_game_planner.flight.adversary import AdversaryController
from lq_game_planner.flight.state_machine import Level, Phase, State
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.settings.profiles import limits_in
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.strategy.private_information import find_type
from lq_game_planner.vehicle.frames import ZERO, Motion

QUADROTOR = load_game("quadrotor_landing")


@pytest.mark.parametrize("name", ["hexner", "three_zones", "quadrotor_landing_3d"])
@pytest.mark.parametrize("samples_per_step", [1, 4])
def test_an_undisturbed_flight_is_one_of_the_planned_paths(name, samples_per_step):
    game = load_game(name)
    harness, plan = Harness(game, period=game.time_step / samples_per_step), solve(game)
    end = harness.play()
    errors = np.abs(plan.trajectories().states - harness.states).max(axis=(1, 2))
    assert errors.min() < 1e-7
    promised = fast_solver(game).gradient(plan.tree, game.state.copy())
    assert end["cost"] == pytest.approx(
        promised[errors.argmin(), game.type_index(end["true_type"])]
    )


@pytest.mark.parametrize(("every", "delay"), [(3, 0), (25, 0), (2, 12)])
def test_slow_or_old_odometry_is_extrapolated(every, delay):
    game = load_game("hexner")
    harness, queues = Harness(game, planner={"true_type": "north"}, period=0.01), ([], [])

    def hold_back(player, reading):
        queues[player].append(reading)
        is_due = len(queues[player]) > delay and len(queues[player]) % every == 0
        return queues[player][-1 - delay] if is_due else None

    harness.corrupt = hold_back
    for _ in range(30):
        harness.tick()
    assert harness.play()["state"][:2] == pytest.approx([-0.130719, 0.622642], abs=0.01)
    assert math.dist(harness.plants[0].motion.position[:2], [-0.130719, 0.622642]) < 0.03


def test_nothing_public_tells_the_types_apart_before_the_branch_does():
    flights = []
    for name in ("south", "north"):
        harness = Harness(load_game("hexner"), planner={"true_type": name, "seed": len(flights)})
        harness.play()
        flights.append([event | {"solve_ms": 0} for event in harness.events])
    assert flights[0][:6] == flights[1][:6]
    assert flights[0][6]["belief"] != flights[1][6]["belief"]


def test_an_aborted_game_does_not_reveal_the_type():
    harness = Harness(load_game("hexner"), planner={"true_type": "north"})
    harness.start()
    harness.tick()
    harness.drone.stop("asked", harness.now)
    assert "north" not in str(harness.finish())


def test_a_late_cycle_keeps_game_time_true_to_the_clock():
    harness = Harness(load_game("hexner"), planner={"true_type": "north"})
    harness.start()
    for _ in range(4):
        harness.tick()
    harness.now += 0.3  # The reveal, due at step 5, is overdue.
    end = harness.finish()
    assert [event["step"] for event in harness.steps] == [0, 1, 2, 3, 7, 8, 9]
    assert end["time"] - end["start_time"] == pytest.approx(1.0)
    assert harness.drone.counters()["skipped_steps"] == 3


def test_missed_deadlines_fly_the_inherited_plan():
    harness = Harness(load_game("hexner"), planner={"true_type": "north", "solve_budget": 0})
    assert harness.play()["state"][:2] == pytest.approx([-0.130719, 0.622642], abs=1e-6)
    assert harness.drone.counters()["missed_deadlines"] >= 5


class BreakingSolver(ClosedFormSolver):
    def solve(self, step, *arguments):
        if step == 3:
            raise MemoryError("none left")
        return super().solve(step, *arguments)


def test_a_solver_failure_ends_in_a_stop_with_its_cause():
    game = load_game("hexner")
    harness = Harness(game, solver=BreakingSolver(game))
    assert not harness.play()["finished"]
    assert [command.velocity for _, command in harness.commands[-2:]] == [ZERO, ZERO]
    assert harness.drone.health(harness.now) == (
        Level.ERROR,
        State.STOPPED,
        "stopped: solver failure: MemoryError: none left",
    )


@pytest.mark.parametrize("stamp", [lambda t: 0.0, lambda t: t + 1e9, lambda t: t + 5])
def test_stamps_from_another_clock_fall_back_on_arrival(stamp):
    harness = Harness(load_game("hexner"), planner={"true_type": "north"})
    harness.corrupt = lambda _, reading: reading._replace(stamp=stamp(reading.stamp))
    assert harness.play()["state"][:2] == pytest.approx([-0.130719, 0.622642], abs=1e-6)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_frozen_source_goes_stale(offset):
    harness = Harness(QUADROTOR)
    harness.corrupt = lambda _, reading: reading._replace(stamp=min(reading.stamp, 101) + offset)
    assert harness.play()["cause"].startswith("stale odometry on drone/odom")


@pytest.mark.parametrize("policy", ["best_response", "chase"])
def test_the_drones_keep_their_separation(variant, policy):
    game = variant("quadrotor_landing", adversary={"effort": 4})
    limits = limits_in("gazebo")

    def closest(**settings):
        harness = Harness(game, settings, adversary={"policy": policy})
        harness.play()
        return np.linalg.norm(harness.states[:, :2] - harness.states[:, 4:6], axis=1).min(), harness

    assert closest()[0] < 0.4
    distance, harness = closest(**limits)
    assert distance > 0.6
    assert harness.adversary.vehicle.interventions["giving way"] > 0


def test_the_geofence_brakes_the_drone_before_it_is_breached():
    harness = Harness(QUADROTOR, planner={"geofence_max": (-2, 9, 9), "max_acceleration": 2})
    assert harness.play()["finished"]
    assert -2.2 < harness.states[:, 0].max() < -2


def test_take_off_hold_altitude_and_land():
    planner = {"land": True, "true_type": "north", "altitude": 1.2}
    harness = Harness(
        QUADROTOR, {"approach": True, **limits_in("gazebo")}, planner, {"altitude": 2.2}
    )
    harness.plants[0].motion = Motion((-3.0, 1.0, 0.0), ZERO)
    harness.plants[1].motion = Motion((3.0, 0.0, 0.0), ZERO)
    harness.play(heartbeat=True)
    assert harness.states[0] == pytest.approx(QUADROTOR.state, abs=0.11)
    assert [plant.motion.position[2] for plant in harness.plants] == pytest.approx(
        [1.2, 2.2], abs=0.1
    )
    for _ in range(200):
        harness.tick(heartbeat=True)
    assert harness.drone.phase is Phase.IDLE
    assert harness.drone.health(harness.now).message.startswith("landed")
    assert harness.plants[0].motion.position == pytest.approx((0, 1.5, 0), abs=0.1)


def test_the_type_and_prior_change_between_games_only():
    harness = Harness(load_game("hexner"), planner={"true_type": "south"})
    changed = replace(harness.drone.settings, true_type="north", prior=(0.2, 0.8))
    harness.start()
    with pytest.raises(InputError, match="during a game"):
        harness.drone.reconfigure(changed)
    assert harness.finish()["true_type"] == "south"
    with pytest.raises(InputError, match="prior is 0"):
        harness.drone.reconfigure(replace(changed, prior=(1, 0)))
    harness.drone.reconfigure(changed)
    assert harness.play()["true_type"] == "north"
    assert harness.steps[0]["belief"] == pytest.approx([0.2, 0.8])


@pytest.mark.parametrize(
    ("name", "read_as"), [("no", False), ("1.50", 1.5), ("007", 7), ("on", True)]
)
def test_a_type_is_found_after_yaml_has_mangled_its_name(variant, name, read_as):
    types = load_game("hexner").document["types"]
    game = variant("hexner", types=[types[0], types[1] | {"name": name}])
    assert find_type(game, str(read_as)) == 1


def test_odometry_noise_does_not_count_as_effort():
    states, steps = solve(QUADROTOR).trajectories().states[0], np.arange(161)
    noise = np.random.default_rng(0).normal(0, 0.02, states.shape) * [0, 0, 1, 1, 0, 0, 1, 1]
    clean, noisy = (
        efforts_in_motion(QUADROTOR, steps, x, None).sum(axis=0) for x in (states, states + noise)
    )
    assert noisy[0] == pytest.approx(clean[0], rel=0.15)
    assert noisy[1] == pytest.approx(clean[1], rel=0.25)


@pytest.mark.parametrize("every", [7, 10, 20])
def test_odometry_slower_than_the_steps_does_not_count_as_effort(every):
    harness = Harness(QUADROTOR, period=0.01)
    harness.corrupt = lambda _, reading: None if round(100 * reading.stamp) % every else reading
    for _ in range(30):
        harness.tick()
    assert harness.play()["cost"] == pytest.approx(solve(QUADROTOR).value, abs=1.5)


def test_an_adversary_with_another_game_stays_still_and_says_why():
    harness = Harness(QUADROTOR)
    harness.adversary = AdversaryController(
        load_game("drone_landing"), AdversarySettings(), print, {}
    )
    harness.play()
    assert {command.velocity for player, command in harness.commands if player} == {(0, 0, 0)}
    assert "other steps or zones" in harness.adversary.health(harness.now).message


def test_an_adversary_that_lost_the_planner_sits_out_that_game_alone():
    harness = Harness(QUADROTOR)
    hear = harness.adversary.on_record
    harness.start()
    for tick in range(60):
        harness.adversary.on_record = (lambda *_: None) if 20 < tick < 40 else hear
        harness.tick()
    assert "gone silent" in harness.adversary.health(harness.now).message
    harness.finish()
    harness.reset()
    assert harness.play()["cost"] == pytest.approx(solve(QUADROTOR).value)


def test_no_game_starts_on_a_clock_that_never_ran():
    harness = Harness(QUADROTOR)
    harness.now = -harness.period
    harness.tick()
    assert "/clock" in harness.drone.start(0.0)


@pytest.mark.slow
def test_a_short_soak_gives_no_unsafe_command():
    report = soak(games=60, seed=0)
    assert report.unsafe_commands == []
    assert len(report.outcomes) >= 6
    assert report.outcomes["finished"] > 10
