import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support.oracle import value_of_paths

from lq_game_planner import GameError, InputError, evaluate, load_game, solve
from lq_game_planner.differentiable import (
    load_policy,
    optimal_value,
    parameters_of,
    plan_value,
    save_policy,
    train_policy,
    with_targets,
)
from lq_game_planner.game.generator import random_coupled_game


@pytest.fixture(scope="module")
def short_game(variant):
    return variant("drone_landing", steps=4, time_step=0.25)


@pytest.fixture(scope="module")
def policy(short_game):
    return train_policy(short_game, iterations=400, spread=0.05)


@pytest.mark.slow
def test_algorithm_1_finds_the_optimum_and_its_controls(short_game):
    plan = solve(short_game, solver="jax")
    assert plan.value == pytest.approx(solve(short_game).value, abs=1e-3)
    assert len(plan.paths) == 2**4
    assert plan.value == pytest.approx(value_of_paths(short_game, plan.paths), abs=1e-9)
    for ours, compiled in zip(plan.branches, evaluate(short_game, plan.tree).branches, strict=True):
        np.testing.assert_allclose(np.hstack(ours), np.hstack(compiled), atol=1e-9)


@pytest.mark.slow
def test_algorithm_1_keeps_an_inherited_sparse_plan(short_game):
    best = solve(short_game)
    assert solve(short_game, solver="jax", inherited=best.tree).value <= best.value + 1e-9


@pytest.mark.slow
def test_algorithm_1_compiles_for_a_tree_larger_than_the_papers(variant):
    game = variant("hexner", steps=11)
    plan = solve(game, solver="jax", deadline=0)
    assert plan.value == pytest.approx(evaluate(game, plan.tree).value, abs=1e-9)


def test_a_tree_too_large_is_refused():
    with pytest.raises(GameError, match=r"2\^160 leaves"):
        solve(load_game("quadrotor_landing"), solver="jax")


@pytest.mark.slow
@pytest.mark.parametrize("which", ["landing", "long", "coupled"])
def test_gradients_match_finite_differences_of_the_optimum(variant, which):
    game = {
        "landing": load_game("drone_landing"),
        "long": variant(
            "drone_landing", steps=200, time_step=0.005, adversary={"velocity_noise": 0.05}
        ),
        "coupled": random_coupled_game(2, 2, 6),
    }[which]
    at, random = parameters_of(game), np.random.default_rng(0)
    value, gradient = jax.value_and_grad(lambda p: optimal_value(game, p))(at)
    assert float(value) == pytest.approx(solve(game).value, abs=1e-6)
    for name in ("state", "prior", "R", "S", "Q", "q", "c", "noise_covariance"):
        base = getattr(at, name)
        direction = random.uniform(-1, 1, base.shape) * (base if base.ndim > 1 else 1)
        ahead, behind = (
            float(optimal_value(game, at._replace(**{name: base + h * direction})))
            for h in (1e-3, -1e-3)
        )
        slope = float((getattr(gradient, name) * direction).sum())
        assert slope == pytest.approx((ahead - behind) / 2e-3, rel=2e-3, abs=5e-4), name


@pytest.mark.slow
def test_a_zone_can_be_moved_by_its_gradient():
    game = load_game("hexner")

    def value(targets):
        return optimal_value(game, with_targets(game, parameters_of(game), targets))

    targets = jnp.array(game.homing.targets)
    assert value(targets - 0.1 * jax.grad(value)(targets)) < value(targets) - 0.01


@pytest.mark.slow
def test_a_plan_made_in_mid_game_with_an_absent_type_has_finite_gradients():
    game = load_game("three_zones")
    plan = solve(game, step=4, belief=[0.5, 0.5, 0])
    at = parameters_of(game)._replace(prior=jnp.array(plan.belief))
    value, gradient = jax.jit(jax.value_and_grad(lambda p: plan_value(plan, p)))(at)
    assert float(value) == pytest.approx(plan.value, abs=1e-9)
    assert all(np.isfinite(part).all() for part in gradient)


def test_solving_under_jit_says_what_to_use():
    game = load_game("hexner")
    with pytest.raises(InputError, match="plan_value"):
        jax.jit(lambda p: optimal_value(game, p))(parameters_of(game))


@pytest.mark.slow
def test_a_learned_policy_comes_close_to_the_optimum(short_game, policy):
    gap = evaluate(short_game, policy.tree(short_game)).value - solve(short_game).value
    assert -1e-4 < gap < 0.01
    with pytest.raises(InputError, match="trained for other sizes"):
        policy.tree(load_game("hexner"))


@pytest.mark.slow
def test_a_policy_file_round_trips_and_is_checked(short_game, policy, tmp_path):
    path = tmp_path / "policy.json"
    save_policy(policy, path)
    np.testing.assert_array_equal(
        load_policy(path).tree(short_game).mass, policy.tree(short_game).mass
    )
    with pytest.raises(InputError, match="already exists"):
        save_policy(policy, path)
    document = json.loads(path.read_text())
    for damaged, message in (
        (json.dumps(document | {"lq_game_policy": 2}), "upgrade"),
        (json.dumps(document | {"steps": 5}), "shapes"),
        (json.dumps(document)[:500], "not a whole policy"),
    ):
        path.write_text(damaged)
        with pytest.raises(InputError, match=message):
            load_policy(path)


def test_a_format_1_policy_keeps_its_meaning(variant, tmp_path):
    game = variant("hexner", steps=1)
    weights = np.zeros((11, 4))
    weights[0, 0] = np.log(3)  # At step 0, type 0 takes branch 0 at odds of three to one.
    layers = [{"weights": weights.tolist(), "biases": [0] * 4}]
    document = {"lq_game_policy": 1, "steps": 1, "types": 2, "centre": [0] * 8, "layers": layers}
    (tmp_path / "old.json").write_text(json.dumps(document))
    mass = load_policy(tmp_path / "old.json").tree(game).mass
    np.testing.assert_allclose(mass, [[0.375, 0.25], [0.125, 0.25]])
