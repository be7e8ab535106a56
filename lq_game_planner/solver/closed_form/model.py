"""A game cut into independent blocks and tabled for the kernels.

A block is *tabled* if one player steers it, at an effort that all types share, and the final
cost sees one or two of its states and is convex for that player. Its coordinate is then
z[k] = C A^(K−k) x[k], where the seen states would end if the player coasted from step k.
A homing game has one such block per player and axis. Every other block is *dense*.

A quadratic in the state is a flat vector of ``coefficients``, and a distribution of the state is
a vector of ``moments`` in the same layout, so that an expected cost is their dot product:

    block        coefficients               moments
    scalar       P, r                       ½E[z²], E[z]
    pair         P00, P01, P11, r0, r1      ½E[z0²], E[z0 z1], ½E[z1²], E[z0], E[z1]
    dense        [[P, r], [rᵀ, 2c]]         ½E[(x, 1)(x, 1)ᵀ]
    (last)       c                          1
"""

from typing import NamedTuple

from lq_game_planner.support.arrays import Floats, Integers


class Chains(NamedTuple):
    """What the recursion reads. Tables have a row per scalar block, then three per pair.

    A ``noise`` table of one column is a diffusion instead: the covariance per unit of the
    adversary's Gramian, and so negative.
    """

    scalars: int
    pairs: int
    lag: int  # how many steps late the adversary learns of a split
    terminal: Floats  # (types, coefficients)
    gramian: Floats  # (rows, K + 1): Σ_{j ≥ k} G_j effort⁻¹ G_jᵀ, where z[j+1] = z[j] + G_j w[j]
    noise: Floats  # (rows, K + 1): covariance that z gains on reaching step k; [0] is its sum
    dense_dynamics: Floats  # (blocks, size, size + inputs): [A B] on (x, 1), padded with zeros
    dense_effort: Floats  # (blocks, types, inputs, inputs): signed, the drone's inputs first
    dense_noise: Floats  # (blocks, size, size)


class Model(NamedTuple):
    """The chains, and the way between their coordinates and the game's own."""

    chains: Chains
    coasting: Floats  # (K + 1, coordinates, n): z[k] = coasting[k] x
    steering: Floats  # (K, m, coordinates): the controls are steering[k] ∇V(z)
    dense_states: Integers  # (blocks, size − 1): the game's states, −1 for padding
    dense_inputs: Integers  # (blocks, inputs): the game's inputs, −1 for padding
    dynamics: Floats  # (n, n + m): [A B]

    @property
    def prompt(self) -> "Model":
        """With an adversary that is not late."""
        return self._replace(chains=self.chains._replace(lag=0))
