"""Games with limits, against Clarabel and against the limits themselves."""

import math

import numpy as np
import pytest
from support import cone_solver
from support.constrained_games import CHASE, FIELD, changed, random_limited_game, worst_breach
from support.episodes import fly_episode
from support.oracle import random_tree

from lq_game_planner import GameError, Status, Tree, evaluate, load_game, solve
from lq_game_planner.analysis import study
from lq_game_planner.analysis.studies.match import Scenario
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.constrained import planning
from lq_game_planner.solver.constrained.player import Player
from lq_game_planner.solver.fast import fast_solver


def cost_of_controls(plan):
    """The drone's side, by the formula in the manual."""
    game, homing, axes = plan.game, plan.game.homing, plan.game.homing.axes
    total = 0.0
    for path, controls in zip(plan.paths, plan.trajectories().controls[..., :axes], strict=True):
        position, velocity = plan.state.reshape(4, -1)[:2]
        for control in controls:
            position = position + game.time_step * (velocity + game.time_step / 2 * control)
            velocity = velocity + game.time_step * control
        miss = homing.position_weight * (position - homing.targets) ** 2
        miss += homing.velocity_weight * velocity**2
        effort = game.time_step * (homing.effort[0] * controls**2).sum()
        total += np.dot(path.mass, effort + miss.sum(axis=1))
    return total


def assert_right(plan, is_convex=True):
    adversary = cone_solver.least_cost(plan.game, plan.paths, 1, plan.state)
    assert worst_breach(plan) < 1e-3
    assert plan.value == pytest.approx(cost_of_controls(plan) - adversary, rel=2e-4, abs=2e-4)
    if is_convex:
        drone = cone_solver.least_cost(plan.game, plan.paths, 0, plan.state)
        assert plan.value == pytest.approx(drone - adversary, rel=2e-4, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_any_tree_has_clarabels_value_and_keeps_the_limits(seed):
    game = random_limited_game(seed, obstacles=seed % 3 * 3)
    tree = random_tree(game, np.random.default_rng(seed), 1 + seed % 5)
    assert_right(evaluate(game, tree), is_convex=not len(game.limits.obstacles))


@pytest.mark.slow
@pytest.mark.parametrize("deadline", [0.0, 0.01, None])
@pytest.mark.parametrize("seed", range(100, 106))
def test_a_plan_is_right_however_short_its_deadline(seed, deadline):
    game = random_limited_game(seed, obstacles=seed % 2 * 4, types=2 + seed % 2)
    plan = solve(game, deadline=deadline)
    assert_right(plan, is_convex=not len(game.limits.obstacles))
    assert plan.value <= evaluate(game, Tree.revealed(game.prior)).value + 1e-3 or deadline == 0
    assert deadline != 0 or plan.status is Status.DEADLINE


def test_paths_share_their_controls_until_they_part():
    plan = solve(FIELD)
    controls = plan.trajectories().controls
    for leaf, fork in list(enumerate(plan.tree.forks))[1:]:
        assert (controls[leaf, :fork] == controls[leaf - 1, :fork]).all()
        assert (controls[leaf, fork] != controls[leaf - 1, fork]).any()


@pytest.mark.slow
def test_the_search_beats_every_single_reveal_where_limits_move_the_tree(variant):
    limits = {"drone": {"max_acceleration": 5}, "adversary": {"max_acceleration": 4}}
    limits["adversary"]["velocity_noise"] = 0
    game = variant("drone_landing", **limits)
    singles = [evaluate(game, Tree.revealed(game.prior, 0, at)).value for at in range(game.steps)]
    plan = solve(game)
    assert_right(plan)
    assert min(singles) > 0.08
    assert plan.value == pytest.approx(-0.0291, abs=1e-3)


@pytest.mark.slow
def test_a_slow_reveal_gains_by_splits_that_are_too_small_to_keep_alone(monkeypatch):
    game = random_limited_game(80_075, obstacles=4, steps=80)
    plan = solve(game)
    assert_right(plan, is_convex=False)
    assert plan.tree.mass.sum(axis=0) == pytest.approx(game.prior)
    monkeypatch.setattr(
        planning, "_MOVES", [m for m in planning._MOVES if m is not planning.fill_gaps]
    )
    assert plan.value < solve(game).value - 0.005


def test_limits_alone_make_hiding_pay():
    free = changed(
        CHASE,
        drone={"max_speed": 99, "max_acceleration": 99},
        adversary={"max_speed": 99, "max_acceleration": 99},
    )
    assert solve(free).value == pytest.approx(0, abs=1e-3)
    singles = [evaluate(CHASE, Tree.revealed(CHASE.prior, 0, at)).value for at in range(40, 60)]
    assert solve(CHASE).value <= min(singles) + 1e-3 < -10


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hexner", "drone_landing", "three_zones", "quadrotor_landing"])
def test_limits_that_never_bind_leave_the_value(name, variant):
    loose = variant(name, drone={"max_speed": 1e3}, adversary={"max_acceleration": 1e4})
    assert solve(loose).value == pytest.approx(solve(load_game(name)).value, abs=1e-3)


def test_the_gradient_is_what_each_type_pays():
    solver, random = fast_solver(CHASE), np.random.default_rng(0)
    tree = random_tree(CHASE, random, 3).checked(CHASE)
    change = random.normal(size=tree.mass.shape) * tree.mass * 1e-2
    change -= change.sum() * tree.mass
    up, down = (evaluate(CHASE, Tree(tree.forks, tree.mass + s * change)).value for s in (1, -1))
    expected = (solver.gradient(tree, CHASE.state) * change).sum()
    assert (up - down) / 2 == pytest.approx(expected, rel=5e-3)


def test_a_wall_of_obstacles_is_flown_round_by_its_nearer_end():
    wall = [{"centre": [-2.5, y], "radius": 0.5} for y in np.arange(-3.5, 1.1, 0.75)]
    plan = solve(changed(CHASE, obstacles=wall, steps=90))
    ends = plan.trajectories().states
    assert worst_breach(plan) < 1e-3
    assert (ends[:, :, 1].max(axis=1) > 1.4).all()
    assert (ends[:, -1, 0] > -0.5).all()


def test_a_zone_that_is_walled_off_is_not_reached_through_the_wall():
    wall = [{"centre": [-2.5, y], "radius": 0.7} for y in (-2, -1, 0, 1, 2)]
    plan = solve(changed(CHASE, obstacles=wall, bounds={"min": [-9, -2.5], "max": [9, 2.5]}))
    assert worst_breach(plan) < 1e-3
    assert plan.trajectories().states[..., 0].max() < -2.5


def test_a_thin_mast_is_not_jumped_between_two_steps():
    one_zone = [{"name": "pad", "prior": 1, "target": [4, 0], "position_weight": 50}]
    mast = [{"centre": [0, 0], "radius": 0.05}]
    assert worst_breach(solve(changed(CHASE, types=one_zone, obstacles=mast))) < 1e-3


def test_on_a_line_an_obstacle_is_a_wall():
    game = random_limited_game(3, axes=1)
    wall = changed(game, obstacles=[{"centre": [game.state[0] + 1.5, 0.3], "radius": 0.5}])
    assert solve(wall).trajectories().states[..., 0].max() == pytest.approx(
        game.state[0] + 1.1, abs=1e-3
    )


def test_a_start_over_the_speed_limit_brakes_as_hard_as_it_can():
    game = changed(CHASE, drone={"velocity": [2.4, 1.0]}, adversary={"velocity": [0, 1.33]})
    states = solve(game).trajectories().states
    for player, start in enumerate((2.6, 1.33)):
        speeds = np.linalg.norm(states[..., 4 * player + 2 : 4 * player + 4], axis=-1)
        braked = start - game.limits.max_acceleration[player] * 0.1 * np.arange(game.steps + 1)
        assert (speeds <= np.maximum(braked, game.limits.max_speed[player]) + 1e-6).all()


def test_a_start_outside_the_bounds_comes_back_as_fast_as_it_can():
    game = changed(CHASE, drone={"velocity": [-0.5, 0]}, bounds={"min": [-3.8, -3], "max": [3, 3]})
    x, times = solve(game).trajectories().states[..., 0], 0.1 * np.arange(game.steps + 1)
    soonest = -4 - 0.5 * times + game.limits.max_acceleration[0] * times**2 / 2
    assert (x >= np.minimum(soonest, -3.8) - 1e-3).all()


@pytest.mark.slow
def test_a_state_inside_an_obstacle_leaves_it():
    state = np.array(FIELD.state)
    state[:2] = FIELD.limits.obstacles[0, :2] - [0.4, 0]
    places = solve(FIELD, state=state).trajectories().states[:, 10:, :2]
    x, y, radius = FIELD.limits.obstacles[0]
    assert np.linalg.norm(places - [x, y], axis=-1).min() > radius - 1e-3


@pytest.mark.slow
def test_re_solves_fly_the_plan_and_keep_its_promise():
    plan, solver = solve(FIELD), fast_solver(FIELD)
    promised = solver.gradient(plan.tree, FIELD.state)
    for run in range(3):
        scenario = Scenario.of(FIELD, 0, run)
        episode = fly_episode(solver, plan.tree, "best_response", scenario)
        assert max(map(worst_breach, episode.plans)) < 1e-3
        assert np.abs(promised[:, scenario.true_type] - episode.cost).min() < 0.01 * abs(plan.value)


@pytest.mark.slow
def test_a_re_solve_catches_up_with_a_large_upset():
    plan, state = solve(CHASE), CHASE.state + np.array([0, 0.5, 0, 0, 3, 1, 0.5, 0])
    cold = solve(CHASE, state=state).value
    assert evaluate(CHASE, plan.tree, state=state).value > cold + 0.1
    assert solve(CHASE, state=state, inherited=plan.tree).value < cold + 0.01 * abs(cold)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_keeps_the_adversarys_limits(policy):
    game = changed(CHASE, adversary={"capture_radius": 1.0})
    episode = fly_episode(fast_solver(game), solve(game).tree, policy, Scenario.of(game, 0, 0))
    velocities = episode.states[:, 6:]
    assert np.linalg.norm(velocities, axis=1).max() <= CHASE.limits.max_speed[1] + 1e-9
    pushes = np.linalg.norm(np.diff(velocities, axis=0), axis=1) / CHASE.time_step
    assert pushes.max() <= CHASE.limits.max_acceleration[1] + 1e-9


@pytest.mark.slow
def test_with_noise_the_value_bounds_the_mean_cost():
    game = changed(CHASE, steps=15, time_step=0.4, adversary={"velocity_noise": 0.05})
    result = study(game, 60)
    assert result.plan.value < solve(changed(game, adversary={"velocity_noise": 0})).value
    assert result.summary()["offline_mean_cost_ci95"][0] < result.plan.value


@pytest.mark.slow
@pytest.mark.parametrize("name", ["drone_landing", "field"])
def test_a_map_grid_changes_neither_the_value_nor_the_plan(name):
    game, shift = FIELD if name == "field" else load_game(name), np.array([431e3, 5402e3])
    document = game.document
    far = changed(
        game,
        **{p: {"position": shift + document[p]["position"]} for p in ("drone", "adversary")},
        types=[entry | {"target": shift + entry["target"]} for entry in document["types"]],
        obstacles=[o | {"centre": shift + o["centre"]} for o in document.get("obstacles", [])],
        **{"bounds": {k: shift + v for k, v in document["bounds"].items()}} if game.limits else {},
    )
    near_plan, far_plan = solve(game), solve(far)
    assert far_plan.value == pytest.approx(near_plan.value, abs=1e-5)
    assert far_plan.tree.mass == pytest.approx(near_plan.tree.mass, abs=1e-3)
    assert study(far, 2).costs["offline"] == pytest.approx(
        study(game, 2).costs["offline"], abs=0.01
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"obstacles": [{"centre": [0, 1.4], "radius": 0.5}]}, r"types\[1\].target: lies inside"),
        ({"obstacles": [{"centre": [-4, 0.1], "radius": 0.5}]}, "drone.position: lies inside"),
        ({"obstacles": [{"centre": [1, 1, 1], "radius": 0.5}]}, "upright cylinder"),
        ({"obstacles": [{"centre": [9, 9], "radius": 1}] * 5001}, "0 to 5000 entries"),
        ({"bounds": {"min": [-9, 2], "max": [9, -2]}}, "y has 2 and -2"),
        ({"drone": {"max_speed": 0}}, "drone.max_speed: must be positive"),
        ({"adversary": {"max_acceleration": None}}, "the key has no value"),
    ],
)
def test_bad_limits_are_refused(changes, message):
    with pytest.raises(GameError, match=message):
        changed(CHASE, **changes)


def test_a_game_without_limits_is_stored_as_it_always_was():
    assert set(load_game("hexner").document["drone"]) == {"position", "velocity", "effort"}
    assert load_game("hexner").limits.max_speed == (math.inf, math.inf)


def test_a_large_game_that_is_out_of_time_begins_no_long_evaluation(monkeypatch):
    game, swept, solve_player = random_limited_game(5, 6, 6, 2, steps=2000), [], Player.solve

    def counted(player, forks, *arguments):
        solution = solve_player(player, forks, *arguments)
        swept.append(len(forks) * player.steps)
        return solution

    monkeypatch.setattr(Player, "solve", counted)
    plan = solve(game, deadline=0)
    assert plan.status is Status.DEADLINE
    assert worst_breach(plan) < 1e-3
    assert max(swept) <= game.steps
