"""Algorithm 1 of the paper: gradient descent on the logits of a dense tree."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from lq_game_planner.differentiable.compiling import dense_jit
from lq_game_planner.differentiable.dense import (
    leaf_masses,
    require_small_tree,
    softmax_policy,
    tree_value,
)
from lq_game_planner.differentiable.riccati import Parameters, parameters_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.tree import Tree

ROUND = 10  # gradient steps in one compiled call, which is also the paper's re-solve
_COLD_ROUNDS = 60
_CONVERGED_GAIN = 1e-6  # over three rounds
_OPTIMISER = optax.adam(0.3, b2=0.99, eps=1e-12)


class Iterate(NamedTuple):
    logits: list[Array]
    optimiser: Any
    best_value: Any
    best_logits: list[Array]
    best_controls: Any  # (branches, m): both players' controls at the root


@partial(dense_jit, static=("time_step", "is_homing"))
def _descend(game: Parameters, time_step: float, is_homing: bool, iterate: Iterate) -> Iterate:
    """``ROUND`` passes of Algorithm 1's loop, which remember the best saddle point they meet."""

    def loss(logits: Sequence[Array]) -> tuple[Array, tuple[Array, Array]]:
        value, laws = tree_value(game, time_step, softmax_policy(logits))
        hessians = jnp.concatenate([law.H for law in laws])
        return value, (laws[0].gain @ game.state + laws[0].offset, hessians)

    def one_step(now: Iterate, _: None) -> tuple[Iterate, None]:
        (value, (controls, H)), gradient = jax.value_and_grad(loss, has_aux=True)(now.logits)
        # Every step of a homing game has a saddle point.
        is_best = (value < now.best_value) & (is_homing or _is_saddle(H, game.B1.shape[1]))
        best = jax.tree.map(partial(jnp.where, is_best), (value, now.logits, controls), now[2:])
        updates, optimiser = _OPTIMISER.update(gradient, now.optimiser)
        return Iterate(optax.apply_updates(now.logits, updates), optimiser, *best), None

    return jax.lax.scan(one_step, iterate, length=ROUND)[0]


def _is_saddle(H: Array, drone: int) -> Array:
    factors = jnp.linalg.cholesky(H[:, :drone, :drone]), jnp.linalg.cholesky(-H[:, drone:, drone:])
    return jnp.isfinite(factors[0]).all() & jnp.isfinite(factors[1]).all()


class PaperSolver:
    """The readable reference. A re-solve is one round from the inherited tree's logits."""

    def __init__(self, game: Game) -> None:
        require_small_tree(game)
        self.game = game
        self._parameters = parameters_of(game.centred)

    def prepare(self) -> None:
        """Compile a round for each number of steps that may be left."""
        for step in range(self.game.steps):
            self.solve(step, self.game.state, self.game.prior, None, 0.0, 0).trajectories()

    def first_iterate(self, logits: list[Any]) -> Iterate:
        zeros = [np.zeros_like(level) for level in logits]
        adam = optax.ScaleByAdamState(np.int32(0), zeros, zeros)
        controls = np.zeros((len(self.game.prior), self.game.B.shape[1]))
        return Iterate(logits, (adam, optax.EmptyState()), np.float64(np.inf), logits, controls)

    def descend(self, parameters: Parameters, iterate: Iterate) -> Iterate:
        game = self.game
        return Iterate(*_descend(parameters, game.time_step, game.homing is not None, iterate))

    def random_logits(self, step: int, seed: int) -> list[Floats]:
        """Not uniform, because there the gradient is exactly zero."""
        types, random = len(self.game.prior), np.random.default_rng(seed % 2**64)
        levels = range(self.game.steps - step)
        return [random.normal(0, 0.1, (types**level, types, types)) for level in levels]

    def solve(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        inherited: Tree | None,
        deadline: float,
        seed: int,
    ) -> Plan:
        started, game = time.perf_counter(), self.game
        parameters = self._parameters._replace(
            state=jnp.asarray(state - game.origin), prior=jnp.asarray(belief)
        )
        if inherited is None:
            logits = self.random_logits(step, seed)
        else:
            logits = _logits_of(inherited.rooted(step, belief), game.steps)
        iterate, values, status = self.first_iterate(logits), [np.inf] * 3, Status.WORK_LIMIT
        for _ in range(_COLD_ROUNDS if inherited is None else 1):
            iterate = self.descend(parameters, iterate)
            values.append(float(iterate.best_value))
            if values[-4] - values[-1] < _CONVERGED_GAIN:
                status = Status.CONVERGED
                break
            if time.perf_counter() - started >= deadline:
                status = Status.DEADLINE
                break

        mass = leaf_masses(belief, [np.asarray(level) for level in iterate.best_logits])
        joint = mass.reshape(len(belief), -1, len(belief)).sum(axis=1)
        probability = joint.sum(axis=1, keepdims=True)
        moves = np.hstack([probability, joint / probability, iterate.best_controls])
        if not np.isfinite(values[-1]):
            status, moves = Status.FAILED, moves[:0]
        tree = Tree.dense(mass, step, game.steps)
        solve_ms = 1e3 * (time.perf_counter() - started)
        return Plan(game, step, state, belief, values[-1], status, solve_ms, tree, moves)


def _logits_of(tree: Tree, steps: int) -> list[Floats]:
    """Lay a tree into the dense one. Branches past the dense tree's last are merged into it."""
    types = tree.mass.shape[1]
    labels = np.minimum(tree.branch_labels(steps), types - 1)
    mass = np.full((types ** labels.shape[1], types), 1e-60)
    np.add.at(mass, labels @ types ** np.arange(labels.shape[1])[::-1], tree.mass)
    logits = []
    for _ in range(labels.shape[1]):
        children = mass.reshape(-1, types, types)
        logits.append(np.log(children).swapaxes(1, 2))
        mass = children.sum(axis=1)
    return logits[::-1]
