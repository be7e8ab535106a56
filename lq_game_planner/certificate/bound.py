"""A number that no plan can beat."""

from functools import partial
from types import ModuleType

import numpy as np

from lq_game_planner.certificate.blocks import Block, blocks_of
from lq_game_planner.certificate.cone_program import best_change
from lq_game_planner.certificate.quadratic import QuadraticCosts
from lq_game_planner.game.game import Game
from lq_game_planner.solver.worker import watched
from lq_game_planner.support.errors import GameError, import_extra

# The best gains leave the drone's problem barely convex, and a solver may overshoot them.
_SHARES = (0, *(1 - np.logspace(-9, -0.25, 36)), 1)


def lower_bound(game: Game) -> float:
    """A proven lower bound on the game's value: no plan has a lower expected cost.

    It needs the extra ``certify``. A game with limits, or too large a one, raises ``GameError``.
    In matrix form the bound may be −∞, if no adversary is found that holds every type in check.
    """
    require_certifiable(game)
    game, clarabel = game.centred, import_extra("clarabel", "certify")
    bounds = [watched(partial(_bound, clarabel, game, block)) for block in blocks_of(game)]
    return float(game.prior @ game.c + sum(bounds))


def require_certifiable(game: Game) -> None:
    """Raise at once what ``lower_bound`` would."""
    if game.limits:
        raise GameError(
            f"{game.name}: a game with max_speed, max_acceleration, bounds, obstacles or landing "
            "cannot be certified, since the proof needs both players' controls to be free"
        )
    blocks_of(game)
    import_extra("clarabel", "certify")


def _bound(clarabel: ModuleType, game: Game, block: Block) -> float:
    costs = QuadraticCosts(game, block)
    gains = max(costs.simple_adversaries(), key=costs.least_cost)
    if not (block.has_secret(game) and gains.size):
        return costs.least_cost(gains)
    change = best_change(clarabel, costs, gains)
    change[~np.isfinite(change)] = 0
    return max(costs.least_cost(gains + share * change) for share in _SHARES)
