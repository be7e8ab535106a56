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

from lq_game_planner.differentiable.constrained import path_costs
from lq_game_planner.differentiable.riccati import Parameters, Quadratic, edge_step, leaf_value
from lq_game_planner.game.game import Floats, Game, Integers, homing_terminal_cost
from lq_game_planner.game.saddle import require_saddle
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import solve
from lq_game_planner.support.errors import InputError


def plan_value(plan: Plan, parameters: Parameters) -> Array:
    """The value of ``plan``'s signalling in the game ``parameters``. It can be jitted.

    For a plan made in mid-game, ``parameters.state`` and ``.prior`` are those at its step.
    """
    return _value_about(plan.game.origin, plan, parameters)


def _value_about(origin: Floats, plan: Plan, parameters: Parameters) -> Array:
    game, tree = plan.game, plan.tree
    if tree.ends is not None and game.noise_covariance.any():
        raise InputError(f"{game.name}: with a free landing time, gradients need velocity_noise: 0")
    mass = tree.mass.copy()
    absent = np.flatnonzero(~mass.any(axis=0))
    if len(absent):  # A type that becomes possible would take the path that is cheapest for it.
        costs = fast_solver(game).gradient(tree, np.array(plan.state))
        mass[costs[:, absent].argmin(axis=0), absent] = 1
    alpha, steps = mass / mass.sum(axis=0), np.arange(plan.step, game.steps)[:, None]
    centred, drift = _centred(parameters, origin), parameters.A @ origin - origin
    value = jnp.zeros(())
    if game.limits:
        value = (alpha * centred.prior * path_costs(plan, centred, drift)).sum()
        # All that is left for the recursion is the noise.
        centred = centred._replace(state=0 * centred.state, q=0 * centred.q, c=0 * centred.c)
        drift = 0 * drift
    if not game.reaction_steps:
        return value + _sparse_value(
            centred, game.time_step, drift, alpha, _edges(tree.forks, steps)
        )
    # Each player's part is a game of its own, and the adversary's tree splits later.
    is_drones = np.arange(len(origin)) < len(origin) // 2
    late = np.r_[plan.step, tree.forks[1:] + game.reaction_steps]
    for own, forks in ((is_drones, tree.forks), (~is_drones, late)):
        part = centred._replace(
            Q=centred.Q * np.outer(own, own), q=centred.q * own, c=centred.c / 2
        )
        value += _sparse_value(part, game.time_step, drift, alpha, _edges(forks, steps))
    return value


def _edges(forks: Integers, steps: Integers) -> Integers:
    return np.asarray((forks <= steps).cumsum(axis=1) - 1)


def _centred(game: Parameters, origin: Floats) -> Parameters:
    """As ``Game.centred``."""
    if not origin.any():
        return game
    pull = (game.Q + game.Q.mT) @ origin / 2
    c = game.c + (game.q + pull / 2).reshape(len(pull), 2, -1).sum(axis=1) @ np.split(origin, 2)[0]
    return game._replace(state=game.state - origin, q=game.q + pull, c=c)


@partial(jax.jit, static_argnames="time_step")
def _sparse_value(
    game: Parameters, time_step: float, drift: Array, alpha: Array, edge_of_leaf: Array
) -> Array:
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
        child = Quadratic(child.P, child.r + child.P @ drift, child.at(drift))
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
    return jax.jvp(
        partial(_value_about, game.origin, _solve_with(game, primals[0])), primals, tangents
    )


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
    if game.limits.landing:  # A type's derivative needs a path to its own pad.
        arrays["prior"] = np.maximum(arrays["prior"], 1e-7 * arrays["prior"].sum())
    arrays["prior"] = arrays["prior"] / arrays["prior"].sum()
    for name in ("R", "S", "Q", "noise_covariance"):
        arrays[name] = (arrays[name] + arrays[name].swapaxes(-1, -2)) / 2
    changed = replace(game, **arrays)
    if game.limits or game.reaction_steps:
        _require_homing_shape(game, changed)
        return solve(changed).require_valid()
    is_at_rest = (changed.A @ game.origin == game.origin).all()
    changed = replace(changed.centred if is_at_rest else changed, homing=None)
    require_saddle(changed)
    return solve(changed).require_valid()


def _require_homing_shape(game: Game, changed: Game) -> None:
    signs = np.repeat([1, -1], len(game.state) // 2)
    for name in ("A", "B1", "B2", "R", "S", "Q"):
        new = getattr(changed, name)
        if name == "Q":
            rule = "diagonal, and penalise each player's own miss"
            fits = (new == np.abs(new) * np.diag(signs)).all()
        elif name in "RS":
            rule, diagonal = "positive, diagonal, and the same for all types", new[0].diagonal()
            fits = (new == np.diag(diagonal)).all() and diagonal.min() > 0
        else:
            rule, fits = "the game's own", (new == getattr(game, name)).all()
        if not fits:
            raise InputError(f"parameters.{name}: with limits or reaction_steps, it must be {rule}")


def with_targets(game: Game, parameters: Parameters, targets: Any) -> Parameters:
    """``parameters`` with a homing game's zones moved to ``targets`` (types, axes)."""
    homing = game.require_homing()
    Q, q = homing_terminal_cost(homing, targets, jnp)
    return parameters._replace(Q=Q, q=q)
