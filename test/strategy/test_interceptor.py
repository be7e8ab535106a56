"""A late adversary, and the interceptor's reading. The feints are in the duel's tests."""

import numpy as np
import pytest
from support import cone_solver
from support.constrained_games import CHASE, FIELD, changed
from support.episodes import fly_episode
from support.oracle import random_tree, value_of_paths

from lq_game_planner import GameError, InputError, Interceptor, Tree, evaluate, load_game, solve
from lq_game_planner.analysis.studies.match import Scenario
from lq_game_planner.game.generator import random_coupled_game, random_homing_game
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.strategy.policies import Policy, within_limits
from lq_game_planner.strategy.replanner import Replanner

LANDING = changed(load_game("drone_landing"), adversary={"velocity_noise": 0})
SHORT_CHASE = changed(CHASE, steps=20, time_step=0.3)


@pytest.mark.parametrize(
    ("game", "value"),
    [
        (load_game("hexner"), -0.4491),
        (LANDING, -0.5409),
        (changed(LANDING, steps=50, time_step=0.02), -0.0374),
        (load_game("three_zones"), -3.9463),
    ],
)
def test_one_step_late_has_its_known_value(game, value):
    assert solve(changed(game, adversary={"reaction_steps": 1})).value == pytest.approx(
        value, abs=1e-4
    )
    assert Interceptor(game).guarantee == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("lag", [1, 2, 5, 40])
@pytest.mark.parametrize("seed", range(4))
def test_a_late_game_matches_the_dense_recursion(seed, lag):
    game = random_homing_game(seed, 3, 8).reacting_in(lag)
    for plan in solve(game), evaluate(game, random_tree(game, np.random.default_rng(seed), 5)):
        assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)
        answers = plan.trajectories().controls[:, 0, game.homing.axes :]
        for branch in plan.branches:
            assert np.allclose(answers, branch.adversary_control)


@pytest.mark.parametrize("lag", [1, 4])
def test_a_late_game_with_limits_matches_clarabel(lag):
    plan = solve(SHORT_CHASE.reacting_in(lag))
    drone, adversary = (
        cone_solver.least_cost(plan.game, plan.paths, player) for player in range(2)
    )
    assert plan.value == pytest.approx(drone - adversary, abs=1e-3)
    assert plan.value < solve(SHORT_CHASE).value - 1


@pytest.mark.parametrize("game", [load_game("hexner"), SHORT_CHASE])
@pytest.mark.parametrize("lag", [1, 3])
def test_a_late_best_response_is_as_late_as_the_plan_assumed(game, lag):
    game = game.reacting_in(lag)
    plan, solver = solve(game), fast_solver(game)
    costs = [
        fly_episode(
            solver, plan.tree, "best_response", Scenario.of(game, 0, 0)._replace(true_type=kind)
        ).cost
        for kind in range(2)
    ]
    assert np.mean(costs) == pytest.approx(plan.value, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "lag"),
    [(LANDING, 1), (LANDING, 3), (load_game("three_zones"), 1), (SHORT_CHASE, 1), (SHORT_CHASE, 2)],
)
def test_against_the_optimal_drone_it_reads_the_posterior_late(game, lag):
    game = game.reacting_in(lag)
    plan, interceptor = solve(game), Interceptor(game)
    is_flown = plan.tree.mass.sum(axis=1) > 1e-3  # The search does not settle a mere trace.
    for states, controls, beliefs in zip(*(p[is_flown] for p in plan.trajectories()), strict=True):
        interceptor.reset()
        for step, known in enumerate([game.prior] * lag + list(beliefs[:-lag])):
            assert interceptor.act(states[step]) == pytest.approx(controls[step, 2:], abs=0.05)
            assert interceptor.belief == pytest.approx(known, abs=0.01)


@pytest.mark.slow
def test_its_own_luck_is_not_read_as_a_signal():
    game = load_game("drone_landing").reacting_in(1)
    opening, errors = solve(game).tree, []
    for run in range(20):
        scenario, state = Scenario.of(game, 0, run), game.state.copy()
        drone = Replanner(fast_solver(game), opening)
        policy = Policy(game, "intercept", game.prior, np.random.default_rng(0))
        for step in range(game.steps):
            answer = policy.interceptor.act(state)
            errors.append(np.abs(policy.interceptor.belief - drone.belief).max())
            move = drone.decide(
                drone.replan(step, state), scenario.true_type, scenario.draws[step]
            ).branch
            state = (
                game.A @ state + game.B @ np.r_[move.drone_control, answer] + scenario.noise[step]
            )
    assert np.mean(errors) < 0.01


@pytest.mark.parametrize("game", [LANDING, SHORT_CHASE])
def test_nonsense_and_no_time_still_give_an_answer_within_its_limits(game):
    interceptor, random = Interceptor(game), np.random.default_rng(0)
    for step in range(0, game.steps, 3):
        answer = interceptor.act(random.normal(0, 30, 8), step=step, deadline=step % 2)
        assert np.linalg.norm(answer) <= min(game.limits.max_acceleration[1] + 1e-9, 1e9)
        assert interceptor.belief.sum() == pytest.approx(1)


def test_misuse_is_named():
    with pytest.raises(GameError, match="homing form"):
        Interceptor(random_coupled_game(0, 2, 3))
    with pytest.raises(GameError, match="reaction_steps: expected a whole number"):
        changed(LANDING, adversary={"reaction_steps": 0.5})
    interceptor = Interceptor(LANDING)
    with pytest.raises(InputError, match="state: expected 8 finite numbers"):
        interceptor.act([np.nan] * 8)
    interceptor.act(LANDING.state, step=9)
    with pytest.raises(InputError, match="call reset"):
        interceptor.act(LANDING.state)


@pytest.mark.slow
@pytest.mark.parametrize("early", [1, 2, 4, 7])
def test_a_dash_before_the_planned_split_gains_nothing(early):
    game = CHASE.reacting_in(1)
    plan, interceptor, solver = solve(game), Interceptor(game), fast_solver(game)
    hiding, cut = plan.trajectories().controls[0, :, :2], plan.tree.forks[1] - early
    state, cost = game.state.copy(), 0.0
    for step in range(game.steps):
        dash = solver.evaluate(Tree.hidden([0, 1], step), state).branches[0].drone_control
        both = np.r_[hiding[step] if step < cut else dash, interceptor.act(state)]
        cost, state = cost + both @ game.signed_effort[1] @ both / 2, game.A @ state + game.B @ both
    assert cost + game.final_costs(state)[1] > interceptor.guarantee * (1 + 2e-3)


@pytest.mark.slow
def test_it_follows_a_drone_to_the_other_side_of_an_obstacle():
    game = changed(FIELD, steps=30, time_step=0.2).reacting_in(1)
    interceptor, solver = Interceptor(game), fast_solver(game)
    planned_side = np.sign(solve(game).trajectories().states[0, 10, 1])
    state = game.state.copy()
    for step in range(20):
        swerve = solver.evaluate(Tree.hidden([0, 1], step), state).branches[0].drone_control
        swerve = np.array([0.5, -0.9 * planned_side]) if step < 4 else swerve
        answer, plan = interceptor.act(state), interceptor.plan
        afresh = solver.evaluate(Tree(plan.tree.forks, plan.tree.mass), state)
        assert plan.value < afresh.value + 0.05
        state = game.A @ state + game.B @ np.r_[swerve, answer]


def test_a_control_is_cut_no_more_than_the_limits_demand():
    for speed in np.linspace(1.15, 1.259, 12):
        state = np.r_[np.zeros(6), speed, 0]
        control = within_limits(CHASE, 1, state, np.array([0.0, 9.0]))
        assert np.linalg.norm(state[6:] + 0.1 * control) <= 1.2 + 1e-9
        assert np.linalg.norm(control) == pytest.approx(0.6, rel=1e-2)
        assert np.linalg.norm(control) <= 0.6 + 1e-9
