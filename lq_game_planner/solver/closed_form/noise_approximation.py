"""A noise table that spares the sum over the steps that noise adds, for the search to run on.

The value that a solve reports always comes from the exact sum.
"""

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.closed_form.model import Chains

_LEAST_STEPS = 50  # for a sum to pass for an integral
_LAST_STEPS = 4  # must not be able to undo a kick by themselves, or the summand is too steep


def approximate_noise(game: Game, chains: Chains) -> tuple[Floats, int]:
    """And how many steps must be left for it to serve."""
    if not chains.noise.any():
        return chains.noise, 0
    if (game.Q[0] == game.Q).all():  # Then the noise costs the same on every tree.
        return np.zeros((len(chains.noise), 1)), 0
    if game.homing is None or game.steps < _LEAST_STEPS:
        return chains.noise, 0
    # A kick to the velocity moves the state as a step of control does.
    variances = game.noise_covariance.diagonal()[-game.homing.axes :]
    last = chains.gramian[:, -1 - _LAST_STEPS]
    weights = np.abs(chains.terminal[:, _curvature_columns(chains)]).max(axis=0)
    is_smooth = (np.abs(last) * weights)[chains.noise[:, 0] > 0].max(initial=0) < 1
    if not is_smooth or np.count_nonzero(game.noise_covariance) > np.count_nonzero(variances):
        return chains.noise, 0
    # Taken at the game's middle, between the growth of the step before and of the step after.
    middle = game.steps // 2
    growth = (chains.gramian[:, middle - 1] - chains.gramian[:, middle + 1]) / 2
    return (chains.noise[:, middle] / growth).reshape(-1, 1), _LEAST_STEPS


def _curvature_columns(chains: Chains) -> list[int]:
    """For each row of the tables, its entry of P among the coefficients."""
    pairs = [2 * chains.scalars + 5 * pair + i for pair in range(chains.pairs) for i in range(3)]
    return [*range(0, 2 * chains.scalars, 2), *pairs]
