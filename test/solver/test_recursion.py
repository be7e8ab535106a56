"""The compiled recursion against dense JAX and against plain numpy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.oracle import random_tree, value_of_paths

from lq_game_planner import Status, Tree, evaluate, parse_game
from lq_game_planner.differentiable import parameters_of
from lq_game_planner.differentiable.dense import tree_value
from lq_game_planner.game.generator import random_coupled_game, random_homing_game
from lq_game_planner.solver.closed_form.tables import model_of
from lq_game_planner.solver.fast import fast_solver

seeds = st.integers(0, 10_000)
makers = st.sampled_from([random_homing_game, random_coupled_game])


def dense_value(game, mass):
    """The paper's recursion as a function of the leaf masses."""
    types, alpha = len(game.prior), []
    for _ in range(game.steps):
        children = mass.reshape(-1, types, types)
        mass = children.sum(axis=1)
        alpha.insert(0, (children / mass[:, None]).mT)
    parameters = parameters_of(game)._replace(prior=mass[0] / mass.sum())
    return mass.sum() * tree_value(parameters, game.time_step, alpha)[0]


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_homing_game, random_coupled_game])
@pytest.mark.parametrize(("seed", "types", "steps"), [(0, 2, 4), (3, 3, 3), (4, 4, 2), (12, 2, 3)])
def test_value_and_gradient_agree_with_jax(make, seed, types, steps):
    game = make(seed, types, steps)
    mass = random_tree(game, np.random.default_rng(seed), types**steps).mass
    value, gradient = jax.jit(jax.value_and_grad(lambda m: dense_value(game, m)))(jnp.array(mass))
    tree = Tree.dense(mass, 0, steps)
    assert evaluate(game, tree).value == pytest.approx(float(value), abs=1e-9)
    ours = fast_solver(game).gradient(tree, game.state.copy())
    np.testing.assert_allclose(ours, gradient, rtol=0, atol=1e-9)


@given(makers, seeds, st.integers(1, 4), st.integers(1, 30), st.integers(1, 7))
def test_any_sparse_tree_agrees_with_the_oracle(make, seed, types, steps, leaves):
    game = make(seed, types, steps)
    plan = evaluate(game, random_tree(game, np.random.default_rng(seed), leaves))
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)


@given(makers, seeds)
def test_trajectories_follow_the_dynamics_and_cost_the_value(make, seed):
    noisy = make(seed, 3, 7)
    document = dict(noisy.document, noise_covariance=0)
    if noisy.homing:
        document = dict(
            noisy.document, adversary=noisy.document["adversary"] | {"velocity_noise": 0}
        )
    game = parse_game(document)
    plan = evaluate(game, random_tree(game, np.random.default_rng(seed), 5))
    x, w, _ = plan.trajectories()
    np.testing.assert_allclose(x[:, 1:], x[:, :-1] @ game.A.T + w @ game.B.T, atol=1e-9)
    end = x[:, -1]
    cost = np.einsum("lka,iab,lkb->li", w, game.signed_effort, w) / 2
    cost += np.einsum("la,iab,lb->li", end, game.Q, end) / 2 + end @ game.q.T + game.c
    assert (cost * plan.tree.mass).sum() == pytest.approx(plan.value, abs=1e-8)


@given(makers, seeds)
def test_the_first_controls_are_a_saddle_point(make, seed):
    game, random = make(seed, 2, 5), np.random.default_rng(seed)
    plan = evaluate(game, random_tree(game, random, 4))
    for index, branch in enumerate(plan.branches):
        effort = np.tensordot(branch.belief, game.signed_effort, 1)

        def cost(u, v, index=index, effort=effort):
            w = np.r_[u, v]
            after = game.A @ game.state + game.B @ w
            return w @ effort @ w / 2 + evaluate(game, plan.tree.below(index), state=after).value

        u, v = branch.drone_control, branch.adversary_control
        for size in (1e-2, -1e-2):
            assert cost(u + size * random.uniform(0.5, 1, len(u)), v) > cost(u, v)
            assert cost(u, v + size * random.uniform(0.5, 1, len(v))) < cost(u, v)


def test_tabled_and_dense_blocks_mix_in_one_game():
    """A damped drone axis, one whose effort depends on the type, and an adversary axis."""
    drift = np.diag([1.0, 0, 1, 0, 1], k=1) - np.diag([0, 0.4, 0, 0, 0, 0])
    noise = np.full((6, 6), 0.01) + 0.01 * np.eye(6)
    types = [
        {
            "name": name,
            "prior": 0.5,
            "R": np.diag([0.1, effort]),
            "S": 0.2,
            "Q": np.diag([2, 0.5, weight, 0, -weight, 0]),
            "q": [side, 0.1, -side, 0, side, 0],
        }
        for name, effort, weight, side in (("a", 0.1, 1, 1), ("b", 0.3, 4, -2))
    ]
    dynamics = {"A": drift, "B1": np.eye(6)[:, [1, 3]], "B2": np.eye(6)[:, [5]]}
    game = parse_game(
        {"format": 1, "time_step": 0.1, "steps": 9, "state": np.arange(6) / 5, "types": types}
        | {"dynamics": dynamics, "noise_covariance": noise}
    )
    chains = model_of(game).chains
    assert (chains.scalars, chains.pairs, len(chains.dense_dynamics)) == (1, 1, 1)
    plan = evaluate(game, random_tree(game, np.random.default_rng(1), 6))
    assert plan.value == pytest.approx(value_of_paths(game, plan.paths), abs=1e-9)


def test_an_overflowing_state_fails_instead_of_giving_a_plan():
    game = random_homing_game(0, 2, 3)
    plan = evaluate(game, Tree.hidden(game.prior), state=np.full(len(game.state), 1e200))
    assert plan.status is Status.FAILED
    assert plan.branches == []
