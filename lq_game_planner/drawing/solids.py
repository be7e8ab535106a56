"""The shapes that a field takes in three dimensions, the same in RViz and in Gazebo."""

from itertools import combinations, product

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import Prism

_HEADROOM = 0.4  # m; the shipped profiles fly the adversary twice as far above the drone
_LANE = 1.0  # m to each side of a 1D game
_THINNEST = 0.02  # m; a wall without a radius is drawn with this one
_SIDES = 24  # of a full circle


def obstacle_top(game: Game, altitude: float) -> float:
    """A height that the drone does not clear. ``altitude`` is where it flies a 1D or 2D game."""
    homing = game.require_homing()
    if homing.axes < 3:
        return altitude + _HEADROOM
    if game.limits.bounds is not None:
        return float(game.limits.bounds[1, 2])
    return float(max(game.state[2], homing.targets[:, 2].max())) + _HEADROOM


def footprint(prism: Prism) -> Floats:
    """(corners, 2): an anticlockwise outline that has an area, however thin the prism."""
    if len(prism.corners) < 3:
        prism = Prism(prism.corners, max(prism.radius, _THINNEST))
    elif prism.radius < _THINNEST:  # Gazebo's mesher merges points that are very close.
        return prism.corners
    return prism.outline(_SIDES)


def prism_triangles(prism: Prism, bottom: float, top: float) -> Floats:
    """(triangles, 3, 3): the sides and the top, each anticlockwise as seen from outside."""
    outline = footprint(prism)
    low, high = (np.c_[outline, np.full(len(outline), z)] for z in (bottom, top))
    next_low, next_high = np.roll(low, -1, axis=0), np.roll(high, -1, axis=0)
    lid = np.broadcast_to(high[0], high[2:].shape), high[1:-1], high[2:]
    faces = (low, next_low, next_high), (low, next_high, high), lid
    return np.concatenate([np.stack(face, axis=1) for face in faces])


def bound_edges(game: Game, ground: float) -> Floats:
    """(edges, 2, 3): the ends of each edge of the bounds. In 2D, they lie on the ground."""
    if (bounds := game.limits.bounds) is None:
        return np.empty((0, 2, 3))
    spans = [*bounds.T.tolist(), *[[-_LANE, _LANE], [ground]][bounds.shape[1] - 1 :]]
    pairs = np.array(list(combinations(product(*spans), 2)))
    return np.asarray(pairs[(pairs[:, 0] != pairs[:, 1]).sum(axis=1) == 1])
