"""The Lagrangian of a game with limits, at a plan's controls and multipliers.

By the envelope theorem, its derivative in a parameter is that of the value.
"""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lq_game_planner.differentiable.riccati import Parameters
from lq_game_planner.solver.constrained.layout import ALL_BUT_FULL
from lq_game_planner.solver.constrained.multipliers import state_forces
from lq_game_planner.solver.constrained.player import pads_of
from lq_game_planner.solver.plan import Plan


def path_costs(plan: Plan, game: Parameters, drift: Array) -> Array:
    """(paths, types), without the noise. ``game`` is centred, and each step adds ``drift``."""
    # The value is that against an adversary which may ignore the obstacles.
    plan = replace(plan, tree=replace(plan.tree, routes=plan.tree.routes[:2]))
    states, controls, _ = plan.trajectories()
    states, (forces, on_pads) = states - plan.game.origin, state_forces(plan)
    limits, tau, axes = plan.game.limits, plan.game.time_step, plan.game.require_homing().axes
    # Over its speed limit, a player has no choice but to brake, so those controls follow the state.
    speeds = np.linalg.norm(states.reshape(*states.shape[:2], 2, 2, axes)[:, :-1, :, 1], axis=-1)
    is_forced = speeds - limits.max_speed > ALL_BUT_FULL * tau * np.array(limits.max_acceleration)
    is_on = np.arange(plan.step, plan.game.steps) < np.array(plan.ends)[:, None]
    steps = controls, is_forced, forces[:, 1:], is_on
    efforts, final, pushed = _roll_out(game, drift, *(part.swapaxes(0, 1) for part in steps))
    pushed += forces[:, 0] @ game.state - (forces * states).sum(axis=(1, 2))
    if limits.landing:
        planned = plan.game.centred
        pads = [pads_of(planned.require_homing(), g.Q, g.q, jnp) for g in (game, planned)]
        pushed += (on_pads * (pads[0] - pads[1])).sum(axis=(1, 2))
    miss = jnp.einsum("pi,tij,pj->pt", final, game.Q, final) / 2 + final @ game.q.T + game.c
    return tau / 2 * efforts + miss + pushed[:, None]


@jax.jit
def _roll_out(
    game: Parameters, drift: Array, controls: Array, is_forced: Array, forces: Array, is_on: Array
) -> tuple[Array, Array, Array]:
    paths = controls.shape[1]

    def advance(state: Array, step: Any) -> tuple[Array, Any]:
        planned, forced = step[0].reshape(paths, 2, -1), step[1][..., None]
        velocity = jnp.where(forced, state.reshape(paths, 2, 2, -1)[:, :, 1], 1.0)
        heading = velocity / jnp.linalg.norm(velocity, axis=-1, keepdims=True)
        braking = -jnp.linalg.norm(planned, axis=-1, keepdims=True) * heading
        u, v = jnp.where(forced, braking, planned).swapaxes(0, 1)
        effort = jnp.einsum("pi,tij,pj->pt", u, game.R, u) - jnp.einsum(
            "pi,tij,pj->pt", v, game.S, v
        )
        moved = state @ game.A.T + u @ game.B1.T + v @ game.B2.T + drift
        state = jnp.where(step[3][:, None], moved, state)
        return state, (effort, (step[2] * state).sum(axis=-1))

    start = jnp.tile(game.state, (paths, 1))
    final, (efforts, pushed) = jax.lax.scan(advance, start, (controls, is_forced, forces, is_on))
    return efforts.sum(axis=0), final, pushed.sum(axis=0)
