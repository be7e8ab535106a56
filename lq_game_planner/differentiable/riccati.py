"""One edge of the paper's tree Riccati recursion, for any batch of edges."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from lq_game_planner.game.game import Game


class Parameters(NamedTuple):
    """A game's numbers as a JAX pytree. Shapes are those of ``Game``."""

    state: Array
    prior: Array
    R: Array
    S: Array
    Q: Array
    q: Array
    c: Array
    A: Array
    B1: Array
    B2: Array
    noise_covariance: Array


class Quadratic(NamedTuple):
    """V(x) = ½ xᵀ P x + rᵀ x + c, with any leading axes."""

    P: Array  # (..., n, n)
    r: Array  # (..., n)
    c: Array  # (...)

    def at(self, state: Array) -> Array:
        return self.P @ state @ state / 2 + self.r @ state + self.c


class Feedback(NamedTuple):
    """(u, v) = gain x + offset, and the Hessian H of which it is the stationary point."""

    gain: Array  # (..., m, n)
    offset: Array  # (..., m)
    H: Array  # (..., m, m)


def parameters_of(game: Game) -> Parameters:
    """The numbers that ``jax.grad`` can differentiate with respect to."""
    return Parameters(*(jnp.asarray(getattr(game, name)) for name in Parameters._fields))


def leaf_value(game: Parameters, belief: Array) -> Quadratic:
    """The final cost, averaged over ``belief`` (..., types)."""
    return Quadratic(jnp.tensordot(belief, game.Q, 1), belief @ game.q, belief @ game.c)


def edge_step(
    game: Parameters, time_step: float, belief: Array, child: Quadratic
) -> tuple[Quadratic, Feedback]:
    """Solve min_u max_v τ/2 (uᵀ R̄ u − vᵀ S̄ v) + E[child(A x + B1 u + B2 v + noise)].

    R̄ and S̄ are averaged over the posterior ``belief``. With B = [B1 B2] and child = (P, r, c):

        H = τ diag(R̄, −S̄) + Bᵀ P B        gain = −H⁻¹ Bᵀ P A        offset = −H⁻¹ Bᵀ r
        P ↦ Aᵀ P A + Aᵀ P B gain          r ↦ Aᵀ r + Aᵀ P B offset
        c ↦ c + ½ rᵀ B offset + ½ tr(P Σ)
    """
    A, B = game.A, jnp.hstack([game.B1, game.B2])
    corner = jnp.zeros((len(game.R), game.B1.shape[1], game.B2.shape[1]))
    effort = time_step * jnp.block([[game.R, corner], [corner.mT, -game.S]])
    P, r, c = child
    PB, rB = P @ B, r @ B
    H = jnp.tensordot(belief, effort, 1) + PB.mT @ B
    coupling = PB.mT @ A
    law = -jnp.linalg.solve(H, jnp.concatenate([coupling, rB[..., None]], axis=-1))
    gain, offset = law[..., :-1], law[..., -1]
    change = coupling.mT @ law
    noise_cost = (P * game.noise_covariance).sum((-2, -1)) / 2
    P = (P @ A).mT @ A + change[..., :-1]
    value = Quadratic(
        P=(P + P.mT) / 2,  # Rounding errors grow fastest in the antisymmetric part.
        r=r @ A + change[..., -1],
        c=c + (rB * offset).sum(-1) / 2 + noise_cost,
    )
    return value, Feedback(gain, offset, H)
