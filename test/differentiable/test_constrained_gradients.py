"""Derivatives of games with limits, and of games on a map grid, against finite differences."""

import jax
import numpy as np
import pytest
from support.constrained_games import CHASE, FIELD, changed

from lq_game_planner import GameError, InputError, load_game, solve
from lq_game_planner.differentiable import (
    optimal_value,
    parameters_of,
    plan_value,
    train_policy,
    with_targets,
)

SHORT = {"steps": 20, "time_step": 0.3}
GAMES = {
    # Long steps can round an obstacle in several ways, and the value would jump between them.
    "obstacles": changed(FIELD, steps=60, time_step=0.1),
    "noise": changed(CHASE, **SHORT, adversary={"velocity_noise": 0.05}),
    "late": changed(load_game("drone_landing"), adversary={"reaction_steps": 2}),
    "late_and_limited": changed(CHASE, **SHORT, adversary={"reaction_steps": 1}),
    "landing": changed(
        CHASE,
        **SHORT,
        landing={"distance": 0.02, "speed": 0.02},
        obstacles=[{"corners": [[-3, -0.3], [-2, -0.3], [-2, 1], [-3, 1]], "radius": 0.1}],
    ),
    "too_fast": changed(CHASE, **SHORT, drone={"velocity": [2.5, 1.5]}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GAMES)
def test_the_envelope_theorem_matches_finite_differences(name):
    game, random = GAMES[name], np.random.default_rng(0)
    base = parameters_of(game)
    state, targets = random.normal(size=8), random.normal(size=(2, 2))
    assert float(plan_value(solve(game), base)) == pytest.approx(solve(game).value, abs=1e-3)
    for change in (
        lambda t: base._replace(state=base.state + t * state),
        lambda t: with_targets(game, base, game.homing.targets + t * targets),
        lambda t: base._replace(prior=base.prior + t * np.array([1, -0.5])),
        lambda t: base._replace(R=base.R * (1 + t), S=base.S * (1 - 2 * t)),
    ):

        def value(t, change=change):
            return optimal_value(game, change(t))

        slope = float(value(2e-3) - value(-2e-3)) / 4e-3
        assert float(jax.grad(value)(0.0)) == pytest.approx(slope, rel=0.01, abs=0.03)


def test_what_cannot_honour_limits_refuses():
    game = GAMES["noise"]
    for attempt in (lambda: solve(game, solver="jax"), lambda: train_policy(game)):
        with pytest.raises(GameError, match="knows no limits"):
            attempt()
    base = parameters_of(game)
    with pytest.raises(InputError, match=r"parameters\.A: with limits"):
        optimal_value(game, base._replace(A=0.99 * base.A))


@pytest.mark.slow
def test_gradients_and_the_papers_solver_are_the_same_on_a_map_grid():
    near, shift = changed(load_game("hexner"), steps=4, time_step=0.25), np.array([431e3, 5402e3])
    far = changed(
        near,
        **{p: {"position": shift + near.document[p]["position"]} for p in ("drone", "adversary")},
        types=[entry | {"target": shift + entry["target"]} for entry in near.document["types"]],
    )
    results = []
    for game in near, far:

        def value(targets, state, game=game):
            moved = with_targets(game, parameters_of(game), targets)
            return optimal_value(game, moved._replace(state=state))

        found, slopes = jax.value_and_grad(value, (0, 1))(game.homing.targets, game.state)
        results.append(np.r_[found, solve(game, solver="jax").value, slopes[0].ravel(), slopes[1]])
    assert results[1] == pytest.approx(results[0], abs=1e-5)
