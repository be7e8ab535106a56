"""The paper's dense belief tree: every node has one branch per type.

With I types, level k has I^k nodes, and branch a of node ω is node I ω + a of the next level.
``alpha[k][ω, i, a]`` is the probability that type i takes branch a at that node.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array
from scipy.special import softmax

from lq_game_planner.differentiable.riccati import (
    Feedback,
    Parameters,
    Quadratic,
    edge_step,
    leaf_value,
)
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.support.errors import GameError

# Leaves times the entries of P; autodiff keeps some tens of copies of each. About 2 GB.
MAX_TREE_ENTRIES = 5_000_000
MAX_DENSE_STEPS = 24


def require_small_tree(game: Game) -> None:
    if game.limits or game.reaction_steps:
        raise GameError(
            f"{game.name}: the paper's dense recursion knows no limits, bounds, obstacles, "
            "landing or reaction_steps, and this game has some; use the default solver"
        )
    types = len(game.prior)
    most_leaves = MAX_TREE_ENTRIES // (len(game.state) + types + game.B.shape[1]) ** 2
    if game.steps > MAX_DENSE_STEPS or types**game.steps > most_leaves:
        raise GameError(
            f"{game.name}: steps: the dense tree has {types}^{game.steps} leaves, which is too "
            f"large (the limits are {most_leaves} leaves and {MAX_DENSE_STEPS} steps); "
            "use the default solver"
        )


def bayes_step(belief: Array, alpha: Array) -> tuple[Array, Array]:
    """Branch probabilities λ (nodes, branches), and the next level's beliefs.

    λ_a = Σ_i p_i α_ia,        posterior_a(i) = p_i α_ia / λ_a
    """
    joint = (belief[:, :, None] * alpha).mT
    probability = joint.sum(-1, keepdims=True)
    possible = probability > 1e-100
    posterior = jnp.where(possible, joint / jnp.where(possible, probability, 1), belief[:, None])
    return probability[..., 0], posterior.reshape(-1, belief.shape[-1])


def tree_value(
    game: Parameters, time_step: float, alpha: Sequence[Array]
) -> tuple[Array, list[Feedback]]:
    """Lines 5 to 14 of Algorithm 1: the root's value, and each level's edge feedback."""
    beliefs, probabilities = [game.prior[None]], []
    for level in alpha:
        probability, posterior = bayes_step(beliefs[-1], level)
        probabilities.append(probability)
        beliefs.append(posterior)

    value, laws = leaf_value(game, beliefs[-1]), []
    for probability, posterior in zip(probabilities[::-1], beliefs[:0:-1], strict=True):
        edge_value, feedback = edge_step(game, time_step, posterior, value)
        value = Quadratic(*(_average(probability, part) for part in edge_value))
        laws.append(feedback)
    return value.at(game.state)[0], laws[::-1]


def _average(probability: Array, edges: Array) -> Array:
    """Σ_a λ_a edges[I ω + a], for each node ω."""
    grouped = edges.reshape(probability.shape + edges.shape[1:])
    return (jnp.expand_dims(probability, range(2, grouped.ndim)) * grouped).sum(1)


def softmax_policy(logits: Sequence[Array]) -> list[Array]:
    return [jax.nn.softmax(level, axis=-1) for level in logits]


def leaf_masses(belief: Floats, logits: Sequence[Floats]) -> Floats:
    """P(type, leaf) for each leaf. In numpy, so that it needs no compiling in flight."""
    mass = belief[None]
    for level in logits:
        mass = (mass[:, :, None] * softmax(level, axis=-1)).swapaxes(1, 2).reshape(-1, len(belief))
    return mass
