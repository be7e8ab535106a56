"""Derivatives of a game's value, at any horizon.

At the optimal tree the value is stationary in the signalling. So, by the envelope theorem, its
derivative in a parameter is that of the recursion with the tree's α held fixed.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lq_game_planner.differentiable.riccati import Parameters, Quadratic, edge_step, leaf_value
from lq_game_planner.game.game import Game, homing_terminal_cost
from lq_game_planner.game.saddle import require_saddle
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import solve
from lq_game_planner.support.errors import InputError


def plan_value(plan: Plan, parameters: Parameters) -> Array:
    """The value of ``plan``'s signalling in the game ``parameters``. It can be jitted.

    For a plan made in mid-game, ``parameters.state`` and ``.prior`` are those at its step.
    """
    game, tree = plan.game, plan.tree
    mass = tree.mass.copy()
    absent = np.flatnonzero(~mass.any(axis=0))
    if len(absent):  # A type that becomes possible would take the path that is cheapest for it.
        costs = FastSolver(game).gradient(tree, np.array(plan.state))
        mass[costs[:, absent].argmin(axis=0), absent] = 1
    parted = tree.forks <= np.arange(plan.step, game.steps)[:, None]
    return jnp.asarray(
        _sparse_value(
            parameters, game.time_step, mass / mass.sum(axis=0), parted.cumsum(axis=1) - 1
        )
    )


@partial(jax.jit, static_argnames="time_step")
def _sparse_value(game: Parameters, time_step: float, alpha: Array, edge_of_leaf: Array) -> Array:
    """``alpha[leaf, i]`` is P(leaf | type i); ``edge_of_leaf[k, leaf]`` names its edge at step k.

    Each leaf carries a copy of the value of the node that it lies under.
    """
    mass = alpha * game.prior + 1e-100
    weight = mass.sum(axis=1)

    def step_back(value: Quadratic, edges: Array) -> tuple[Quadratic, None]:
        def total(part: Array) -> Array:
            return jax.ops.segment_sum(part, edges, len(weight), indices_are_sorted=True)[edges]

        def mean(part: Array) -> Array:
            return total((part.T * weight / total(weight)).T)

        child = Quadratic(*map(mean, value))
        return edge_step(game, time_step, total(mass) / total(weight)[:, None], child)[0], None

    leaves = leaf_value(game, mass / weight[:, None])
    root, _ = jax.lax.scan(step_back, leaves, edge_of_leaf, reverse=True)
    return weight @ root.at(game.state)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def optimal_value(game: Game, parameters: Parameters) -> Array:
    """The value of ``game`` with its numbers replaced by ``parameters``.

    It solves with the fast solver, so it suits ``jax.grad`` but not ``jax.jit`` or ``jax.vmap``.
    The derivative in ``prior[i]`` is what type i expects to pay.
    """
    plan = _solve_with(game, parameters)
    return plan.value * jnp.sum(parameters.prior)


@optimal_value.defjvp
def _optimal_value_jvp(game: Game, primals: Any, tangents: Any) -> Any:
    return jax.jvp(partial(plan_value, _solve_with(game, primals[0])), primals, tangents)


def _solve_with(game: Game, parameters: Parameters) -> Plan:
    arrays: dict[str, Any] = {}
    for name, value in parameters._asdict().items():
        try:
            arrays[name] = array = np.asarray(value, dtype=np.float64)
        except jax.errors.TracerArrayConversionError:
            raise InputError(
                "optimal_value needs concrete numbers to solve; under jit or vmap, or for second "
                "derivatives, solve first and use plan_value"
            ) from None
        shape = getattr(game, name).shape
        if array.shape != shape or not np.isfinite(array).all():
            raise InputError(f"parameters.{name}: expected finite numbers of shape {shape}")
    if arrays["prior"].min() < 0 or not arrays["prior"].any():
        raise InputError("parameters.prior: expected numbers that are not negative, nor all zero")
    arrays["prior"] = arrays["prior"] / arrays["prior"].sum()
    for name in ("R", "S", "Q", "noise_covariance"):
        arrays[name] = (arrays[name] + arrays[name].swapaxes(-1, -2)) / 2
    changed = replace(game, homing=None, **arrays)
    require_saddle(changed)
    return solve(changed).require_valid()


def with_targets(game: Game, parameters: Parameters, targets: Any) -> Parameters:
    """``parameters`` with a homing game's zones moved to ``targets`` (types, axes)."""
    homing = game.require_homing()
    Q, q = homing_terminal_cost(targets, homing.position_weight, homing.velocity_weight, jnp)
    return parameters._replace(Q=Q, q=q)
