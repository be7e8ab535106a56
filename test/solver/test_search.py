import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.episodes import fly_episode
from support.oracle import random_tree, value_of_paths

from lq_game_planner import InputError, Status, Tree, evaluate, load_game, solve
from lq_game_planner.analysis.paper.baselines import full_tree_value, hexner_solution
from lq_game_planner.analysis.studies.match import Scenario
from lq_game_planner.game.generator import random_coupled_game, random_homing_game
from lq_game_planner.solver.closed_form import solver as closed_form
from lq_game_planner.solver.closed_form.noise_approximation import approximate_noise
from lq_game_planner.solver.closed_form.tables import model_of
from lq_game_planner.solver.fast import fast_solver

seeds = st.integers(0, 10_000)
makers = st.sampled_from([random_homing_game, random_coupled_game])


def hexner_by_least_squares(game):
    """Value by reveal step. On one axis a player minimises e τ |u|² + (miss)², and until the
    reveal both types share their controls: one linear least-squares problem.
    """
    tau, steps = game.time_step, game.steps
    lever = tau**2 * (steps - np.arange(steps) - 0.5)

    def cost(effort, start, targets, reveal):
        own = steps - reveal
        rows = np.zeros((2, reveal + 2 * own))
        rows[:, :reveal] = lever[:reveal]
        rows[0, reveal:steps] = rows[1, steps:] = lever[reveal:]
        price = effort * tau * np.r_[np.ones(reveal), np.full(2 * own, 0.5)]
        misses = np.array(targets) - start
        return misses @ np.linalg.solve(2 * np.eye(2) + rows / price @ rows.T, misses)

    return [
        cost(0.05, -1, [0, 0], k) + cost(0.025, 0, [-1, 1], k)
        - cost(0.05, 1, [0, 0], k) - cost(0.1, 0, [-1, 1], k)
        for k in range(steps)
    ]  # fmt: skip


@pytest.mark.parametrize("steps", [10, 37, 200])
def test_hexner_matches_its_closed_form(variant, steps):
    game = variant("hexner", steps=steps, time_step=1 / steps)
    values, plan = hexner_by_least_squares(game), solve(game)
    assert plan.value == pytest.approx(min(values), abs=1e-9)
    assert plan.tree.forks.tolist() == [0, np.argmin(values)]
    value, _, paths = hexner_solution(game)
    assert value == pytest.approx(plan.value, abs=1e-9)
    states = plan.trajectories().states[np.argsort(plan.tree.mass.argmax(axis=1))]
    positions = states.reshape(2, steps + 1, 2, 2, 2)[:, :, :, 0].swapaxes(1, 2)
    np.testing.assert_allclose(positions, paths, atol=1e-9)


def test_hexner_tends_to_its_continuous_time_solution(variant):
    plan = solve(variant("hexner", steps=5000, time_step=1 / 5000))
    assert plan.value == pytest.approx(-1 / 3, abs=1e-6)
    assert plan.tree.forks[1] / 5000 == pytest.approx(1 - (9 * 0.025 * 0.1) ** (1 / 6), abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "best_known"),
    [
        ("drone_landing", {}, -0.085451),
        ("drone_landing", {"adversary": {"velocity_noise": 0}}, 0.061842),
        (
            "drone_landing",
            {"adversary": {"velocity_noise": 0}, "steps": 200, "time_step": 0.005},
            0.057184,
        ),
        ("three_zones", {}, -0.716806),
    ],
)
def test_reaches_the_best_known_values(variant, name, changes, best_known):
    game = variant(name, **changes)
    plan = solve(game)
    assert plan.status is Status.CONVERGED
    assert plan.value < best_known + 1e-5
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_homing_game, random_coupled_game])
@pytest.mark.parametrize(("types", "steps"), [(2, 6), (3, 4), (4, 3)])
def test_is_as_good_as_a_multi_start_on_the_full_tree(make, types, steps):
    for seed in range(4):
        game = make(seed, types, steps)
        assert solve(game).value < full_tree_value(game, starts=2) + 1e-4


@given(makers, seeds, st.integers(1, 4), st.integers(1, 12))
def test_a_plan_is_consistent(make, seed, types, steps):
    game = make(seed, types, steps)
    plan = solve(game)
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)
    assert plan.value <= evaluate(game, Tree.revealed(game.prior)).value + 1e-9
    assert plan.value <= evaluate(game, Tree.hidden(game.prior)).value + 1e-9
    np.testing.assert_allclose(plan.tree.mass.sum(axis=0), game.prior, atol=1e-12)
    martingale = sum(branch.probability * branch.belief for branch in plan.branches)
    np.testing.assert_allclose(martingale, game.prior, atol=1e-12)


@given(makers, seeds, st.sampled_from([0.0, 2e-5, None]), st.sampled_from([3, 100]))
def test_never_worse_than_the_inherited_plan(make, seed, deadline, leaves):
    game = make(seed, 3, 8)
    tree = random_tree(game, np.random.default_rng(seed), leaves)
    plan = solve(game, inherited=tree, deadline=deadline)
    assert plan.value <= evaluate(game, tree).value + 1e-12
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)


def test_a_deadline_shows_in_the_status():
    assert solve(load_game("three_zones"), deadline=0).status is Status.DEADLINE


def test_the_same_input_and_seed_give_the_same_plan():
    first, second = (solve(random_homing_game(5, 4, 20), seed=3) for _ in range(2))
    assert first.value == second.value
    assert first.paths == second.paths


@pytest.mark.slow
def test_warm_resolves_match_cold_solves_along_noisy_flights():
    game = load_game("drone_landing")
    solver, opening = fast_solver(game), solve(game).tree
    flights = [
        fly_episode(solver, opening, "best_response", Scenario.of(game, 0, n)) for n in range(60)
    ]
    plans = [plan for flight in flights for plan in flight.plans if plan.belief.max() < 1]
    gaps = [p.value - solve(game, step=p.step, state=p.state, belief=p.belief).value for p in plans]
    assert len(gaps) > 200
    assert np.mean(np.array(gaps) < 1e-4) >= 0.99


@pytest.mark.parametrize("belief", [[0, 1, 0], [0.5, 0, 0.5], [1e-12, 1 - 1e-12, 0]])
@pytest.mark.parametrize("step", [0, 9])
def test_beliefs_on_the_edge_of_the_simplex(belief, step):
    game = load_game("three_zones")
    plan = solve(game, belief=belief, step=step, inherited=Tree.hidden([0, 0, 1]))
    np.testing.assert_allclose(plan.tree.mass.sum(axis=0), belief, rtol=1e-9, atol=0)
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_the_units_of_cost_do_not_matter(variant, scale):
    game = load_game("drone_landing")
    players = {
        name: {"effort": scale * np.array(game.document[name]["effort"])}
        for name in ("drone", "adversary")
    }
    types = [
        entry | {"position_weight": scale * np.array(entry["position_weight"])}
        for entry in game.document["types"]
    ]
    scaled = solve(variant("drone_landing", types=types, **players))
    assert scaled.value / scale == pytest.approx(solve(game).value, abs=1e-4)


@pytest.mark.parametrize(
    "arguments",
    [
        {"step": 10},
        {"state": [0] * 7},
        {"state": [np.nan] * 8},
        {"belief": [0.5, 0.6]},
        {"deadline": -1},
        {"solver": "other"},
        {"inherited": Tree(np.array([0, 10]), np.eye(2))},
    ],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments)).replace("inherited", "tree")):
        solve(load_game("hexner"), **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("velocity_weight", [0, 0.02])
def test_a_search_without_the_noise_sum_ends_at_the_exact_optimum(
    variant, monkeypatch, velocity_weight
):
    zones = [
        z | {"velocity_weight": velocity_weight}
        for z in load_game("drone_landing").document["types"]
    ]
    changes = {
        "steps": 100,
        "time_step": 0.01,
        "adversary": {"velocity_noise": 0.08},
        "types": zones,
    }
    game = variant("drone_landing", **changes)
    plan, chains = solve(game), model_of(game).chains
    assert approximate_noise(game, chains)[0].min() < 0
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)
    monkeypatch.setattr(closed_form, "approximate_noise", lambda *_: (chains.noise, 0))
    assert plan.value == pytest.approx(solve(variant("drone_landing", **changes)).value, abs=2e-5)
