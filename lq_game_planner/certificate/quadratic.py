"""Each type's cost as one quadratic form, and the least that it pays against an affine adversary.

The form is ½ zᵀ M z in z = (1, w, u, v): the noise and both players' controls at every step. An
adversary is a matrix of gains, v = gains · (1, w, u). The proof rests on this file alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from lq_game_planner.certificate.blocks import Block
from lq_game_planner.game.game import Floats, Game, Integers

_ROUNDING = 1e-13  # of a sum, relative to its terms


class Innovation(NamedTuple):
    """The start, or one step's noise, and the controls that come late enough to answer it.

    Innovations are uncorrelated, so the expected cost is a sum over them.
    """

    own: Integers  # its entries of z
    drone: Integers  # entries of z
    adversary: Integers  # rows of the gains


class QuadraticCosts:
    def __init__(self, game: Game, block: Block) -> None:
        x, u, v = block
        steps, possible, kicks = np.arange(game.steps), game.prior > 0, block.kicks(game)
        self.prior = game.prior[possible]
        A = game.A[x][:, x]
        powers = np.array([np.linalg.matrix_power(A, left) for left in steps[::-1]])
        reach = [np.hstack(powers @ B) for B in (kicks, game.B1[x][:, u], game.B2[x][:, v])]
        final = np.column_stack([powers[0] @ A @ game.state[x], *reach])

        # The step from which each entry of z is in play. A kick shows at the next one.
        innovations = np.r_[0, np.repeat(steps + 1, kicks.shape[1])]
        drone, adversary = np.repeat(steps, len(u)), np.repeat(steps, len(v))
        self._times = np.r_[innovations, drone, adversary]
        self.innovations = [
            Innovation(
                np.flatnonzero(innovations == step),
                np.flatnonzero(drone >= step) + len(innovations),
                np.flatnonzero(adversary >= step),
            )
            for step in np.unique(innovations)
        ]
        self.is_seen = adversary[:, None] >= np.r_[innovations, drone + game.reaction_steps]

        forms = final.T @ game.Q[:, x][:, :, x] @ final
        pull = game.q[:, x] @ final
        forms[:, 0] += pull
        forms[:, :, 0] += pull
        each_step = game.time_step * np.eye(game.steps)
        for form, R, S in zip(forms, game.R[:, u][:, :, u], game.S[:, v][:, :, v], strict=True):
            effort = block_diag(np.kron(each_step, R), -np.kron(each_step, S))
            form[len(innovations) :, len(innovations) :] += effort
        self.forms: Floats = forms[possible]

    def least_cost(self, gains: Floats) -> float:
        """The mean over the types of what each pays at its best, or −∞ if one gains without end.

        This is a lower bound on the value whatever the gains, since those on the future are cut.
        """
        z = np.vstack([np.eye(gains.shape[1]), np.where(self.is_seen, gains, 0)])
        with np.errstate(all="ignore"):
            forms = z.T @ self.forms @ z
            # At the best gains the form is nearly singular, so rounding must count against us.
            doubt = _ROUNDING * (np.abs(z).T @ np.abs(self.forms) @ np.abs(z)).sum(axis=2)
            forms -= doubt[:, :, None] * np.eye(z.shape[1])
            if not np.isfinite(forms).all():
                return -np.inf
            costs = np.zeros(len(forms))
            for own, drone, _ in self.innovations:
                try:
                    root = np.linalg.cholesky(forms[:, drone][:, :, drone])
                    saving = np.linalg.solve(root, forms[:, drone][:, :, own]) ** 2
                except np.linalg.LinAlgError:
                    return -np.inf
                costs += (forms[:, own, own].sum(axis=1) - saving.sum(axis=(1, 2))) / 2
        return float(self.prior @ costs) if np.isfinite(costs).all() else -np.inf

    def simple_adversaries(self) -> Iterator[Floats]:
        """Those that never learn: each plays the saddle point of the prior, or of one type."""
        for form in (np.tensordot(self.prior, self.forms, 1), *self.forms):
            gains = self._saddle_gains(form)
            yield gains
            deaf = gains.copy()
            deaf[:, self.innovations[0].drone] = 0
            yield deaf

    def _saddle_gains(self, form: Floats) -> Floats:
        rows, columns = self.is_seen.shape
        z = np.eye(columns + rows, columns)
        entry = np.arange(len(z))
        is_drones = np.isin(entry, self.innovations[0].drone)
        for step in np.unique(self._times[columns:]):
            to_come = (entry >= columns) & (self._times >= step) | is_drones & (self._times > step)
            play = np.zeros_like(z)
            pull = form[to_come][:, ~to_come] @ z[~to_come]
            play[to_come] = -np.linalg.solve(form[to_come][:, to_come], pull)
            now = np.flatnonzero(self._times[columns:] == step)
            z[columns + now] = play[columns + now] * self.is_seen[now]
        return z[columns:]
