"""Gradients where each path ends at a step of its own."""

import jax
import numpy as np
import pytest
from support.races import sprinter

from lq_game_planner import evaluate, solve
from lq_game_planner.differentiable import parameters_of, plan_value


def test_the_value_and_its_slope_in_the_state_are_the_solvers():
    game = sprinter(velocity_weight=0)
    plan = solve(game)
    value, slopes = jax.value_and_grad(lambda given: plan_value(plan, given))(parameters_of(game))
    assert value == pytest.approx(plan.value, abs=1e-3)
    for index in (0, 5):
        nudge = 2e-3 * np.eye(8)[index]
        high, low = (evaluate(game, plan.tree, state=game.state + s * nudge) for s in (1, -1))
        assert slopes.state[index] == pytest.approx(
            (high.value - low.value) / 4e-3, rel=0.05, abs=0.03
        )
