"""The shapes that a field takes in three dimensions, the same in RViz and in Gazebo."""

from itertools import combinations, product

import numpy as np

from lq_game_planner.game.game import Floats, Game

_HEADROOM = 0.4  # m; the shipped profiles fly the adversary twice as far above the drone
_LANE = 1.0  # m to each side of a 1D game


def obstacle_top(game: Game, altitude: float) -> float:
    """A height that the drone does not clear. ``altitude`` is where it flies a 1D or 2D game."""
    homing = game.require_homing()
    if homing.axes < 3:
        return altitude + _HEADROOM
    if game.limits.bounds is not None:
        return float(game.limits.bounds[1, 2])
    return float(max(game.state[2], homing.targets[:, 2].max())) + _HEADROOM


def bound_edges(game: Game, ground: float) -> Floats:
    """(edges, 2, 3): the ends of each edge of the bounds. In 2D, they lie on the ground."""
    if (bounds := game.limits.bounds) is None:
        return np.empty((0, 2, 3))
    spans = [*bounds.T.tolist(), *[[-_LANE, _LANE], [ground]][bounds.shape[1] - 1 :]]
    pairs = np.array(list(combinations(product(*spans), 2)))
    return np.asarray(pairs[(pairs[:, 0] != pairs[:, 1]).sum(axis=1) == 1])
