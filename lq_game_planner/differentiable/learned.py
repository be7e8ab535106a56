"""Signalling as a neural network, trained through the dense recursion.

The network gives a node's logits from its step, its belief, and the state at which the plan is
made. A node's own state would depend on the feedback, which depends on the network's output.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from numpy.typing import ArrayLike

from lq_game_planner.differentiable.compiling import dense_jit
from lq_game_planner.differentiable.dense import (
    bayes_step,
    leaf_masses,
    require_small_tree,
    softmax_policy,
    tree_value,
)
from lq_game_planner.differentiable.riccati import Parameters, parameters_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import InputError

Layers = Sequence[tuple[Any, Any]]  # weights and biases

_WIDTH = 48
_BATCH = 2
_LEARNING_RATE = 0.005
# A saturated softmax has no gradient, so training would stick at revealing all at once.
# The penalty on logits fades from the first of these to the second.
_LOGIT_PENALTY = (3e-3, 1e-5)


def feature_count(steps: int, states: int, types: int) -> int:
    return steps + states + types


@dataclass(frozen=True, eq=False)
class LearnedPolicy:
    """A signalling network for games of one size."""

    steps: int
    types: int
    centre: Floats  # of the starts that it was trained on
    layers: Layers

    def tree(self, game: Game, state: ArrayLike | None = None) -> Tree:
        """The offline plan from ``state``, for ``evaluate`` or ``study``."""
        trained = (self.steps, self.types, len(self.centre))
        if (game.steps, len(game.prior), len(game.state)) != trained:
            raise InputError(
                f"{game.name}: the policy was trained for other sizes: "
                "{} steps, {} types and {} states".format(*trained)
            )
        require_small_tree(game)
        offset = (game.state if state is None else np.asarray(state)) - self.centre
        logits = _logits(self.layers, self.steps, jnp.asarray(offset), jnp.asarray(game.prior))
        return Tree.dense(leaf_masses(game.prior, list(map(np.asarray, logits))), 0, game.steps)


@partial(jax.jit, static_argnames="steps")
def _logits(layers: Layers, steps: int, offset: Array, prior: Array) -> list[Array]:
    belief, types, logits = prior[None], len(prior), []
    for step in range(steps):
        shared = jnp.concatenate([jax.nn.one_hot(step, steps), offset])
        signal = jnp.hstack([jnp.tile(shared, (len(belief), 1)), 2 * belief - 1])
        for weights, biases in layers[:-1]:
            signal = jnp.tanh(signal @ weights + biases)
        logits.append((signal @ layers[-1][0] + layers[-1][1]).reshape(-1, types, types))
        belief = bayes_step(belief, jax.nn.softmax(logits[-1]))[1]
    return logits


def train_policy(
    game: Game,
    *,
    iterations: int = 2000,
    spread: float = 0.2,
    seed: int = 0,
    progress: Callable[[int], object] = lambda _: None,
) -> LearnedPolicy:
    """Minimise the mean value over starts drawn around the game's, with deviation ``spread``."""
    require_small_tree(game)
    if iterations < 1 or not 0 <= spread < np.inf:
        raise InputError("iterations must be at least 1, and spread finite and not negative")
    random, types = np.random.default_rng(seed), len(game.prior)
    sizes = (feature_count(game.steps, len(game.state), types), _WIDTH, _WIDTH, types**2)
    layers = [(random.normal(0, a**-0.5, (a, b)), np.zeros(b)) for a, b in pairwise(sizes)]
    layers[-1] = (0.1 * layers[-1][0], layers[-1][1])
    schedule = optax.cosine_decay_schedule(_LEARNING_RATE, iterations, alpha=0.02)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adam(schedule, b2=0.99))
    parameters = parameters_of(game.centred)

    def value(layers: Layers, weight: float, offset: Array) -> Array:
        logits = _logits(layers, game.steps, offset, parameters.prior)
        moved: Parameters = parameters._replace(state=parameters.state + offset)
        penalty = weight * sum((level**2).mean() for level in logits)
        return tree_value(moved, game.time_step, softmax_policy(logits))[0] + penalty

    @dense_jit
    def update(layers: Layers, memory: Any, weight: float, offsets: Array) -> Any:
        gradient = jax.grad(lambda at: jax.vmap(partial(value, at, weight))(offsets).mean())(layers)
        change, memory = optimiser.update(gradient, memory)
        return optax.apply_updates(layers, change), memory

    memory = optimiser.init(layers)
    for weight in np.geomspace(*_LOGIT_PENALTY, iterations):
        offsets = random.normal(0, spread, (_BATCH, len(game.state)))
        layers, memory = jax.block_until_ready(update(layers, memory, weight, offsets))
        progress(1)
    if not all(np.isfinite(weights).all() for weights, _ in layers):
        raise InputError(f"{game.name}: training diverged; lower the spread")
    return LearnedPolicy(game.steps, types, game.state, jax.tree.map(np.asarray, layers))
