"""The parts of a game whose costs add up, and which of them to bound together."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.support.errors import GameError

# The cone solver holds a dense matrix for each inequality. This many entries take about 2 GB.
_MAX_ENTRIES = 25_000_000


class Block(NamedTuple):
    """Some of a game's states, with the inputs that move them."""

    states: Integers
    drone: Integers
    adversary: Integers

    def has_secret(self, game: Game) -> bool:
        """Whether the types' costs differ here."""
        x, u, v = self
        costs = game.Q[:, x], game.q[:, x], game.R[:, u], game.S[:, v]
        return any((cost != cost[0]).any() for cost in costs)

    def kicks(self, game: Game) -> Floats:
        """Columns that make one step's noise out of independent draws of unit variance."""
        variances, directions = np.linalg.eigh(game.noise_covariance[self.states][:, self.states])
        return np.asarray(directions[:, variances > 0] * np.sqrt(variances[variances > 0]))


def blocks_of(game: Game) -> list[Block]:
    """A move in one block can betray the target in another, so those with a secret are joined.

    If that is too large they stay apart, which gives a looser bound.
    """
    blocks = _independent_blocks(game)
    if not all(_fits(game, block, game.steps) for block in blocks):
        most = 0
        while all(_fits(game, block, most + 1) for block in blocks):
            most += 1
        raise GameError(
            f"{game.name}: steps: too many to certify; with these types, inputs and noise the "
            f"limit is {most}, found {game.steps}; take fewer and longer steps"
        )
    secret = [block for block in blocks if block.has_secret(game)]
    if len(secret) > 1:
        joined = Block(*map(np.concatenate, zip(*secret, strict=True)))
        if _fits(game, joined, game.steps):
            return [joined, *(block for block in blocks if not block.has_secret(game))]
    return blocks


def _independent_blocks(game: Game) -> list[Block]:
    """In a homing game, these are the axes."""
    n, drone = game.B1.shape
    links = np.zeros((n + game.B.shape[1],) * 2, dtype=bool)
    links[:n, :n] = (game.A != 0) | (game.noise_covariance != 0) | game.Q.any(axis=0)
    links[:n, n:] = game.B != 0
    links[n:, n:] = game.signed_effort.any(axis=0)
    if game.homing:
        links[n : n + drone, n + drone :] = np.eye(drone)
    count, labels = connected_components(links, directed=False)
    parts = np.split(labels, [n, n + drone])
    return [Block(*(np.flatnonzero(part == label) for part in parts)) for label in range(count)]


def _fits(game: Game, block: Block, steps: int) -> bool:
    inputs, kicks = len(block.drone) + len(block.adversary), block.kicks(game).shape[1]
    sides = [1 + steps * inputs] + [kicks + left * inputs for left in range(steps) if kicks]
    return len(game.prior) * sum((side * (side + 1) // 2) ** 2 for side in sides) <= _MAX_ENTRIES
