"""The paper's algorithm in JAX, derivatives of the optimal value, and learned signalling.

Importing this package turns on JAX's 64-bit mode, without which the recursion loses its accuracy.
"""

import jax

from lq_game_planner.differentiable.learned import LearnedPolicy, train_policy
from lq_game_planner.differentiable.policy_file import load_policy, save_policy
from lq_game_planner.differentiable.riccati import Parameters, parameters_of
from lq_game_planner.differentiable.value import optimal_value, plan_value, with_targets

jax.config.update("jax_enable_x64", True)

__all__ = [
    "LearnedPolicy",
    "Parameters",
    "load_policy",
    "optimal_value",
    "parameters_of",
    "plan_value",
    "save_policy",
    "train_policy",
    "with_targets",
]
