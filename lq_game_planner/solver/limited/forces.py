"""The multipliers of a plan's limits, as forces on the game's state. Gradients need them."""

import numpy as np

from lq_game_planner.game.game import Floats
from lq_game_planner.solver.limited.problem import (
    ON_OBSTACLE,
    ON_POSITION,
    ON_VELOCITY,
    columns_of,
)
from lq_game_planner.solver.plan import Plan


def state_forces(plan: Plan) -> Floats:
    """(paths, steps + 1, n): the limits add these times the state to each path's Lagrangian."""
    game, routes, axes = plan.game, plan.tree.routes, plan.game.require_homing().axes
    forces = np.pad(columns_of(routes, axes, ON_POSITION, ON_VELOCITY), ((0, 0), (1, 0), (0, 0)))
    forces[..., 2 * axes :] *= -1
    places, pushes = plan.trajectories().states[..., :2], routes[0][..., ON_OBSTACLE:, None]
    line = np.diff(places, axis=1)
    for index, obstacle in enumerate(game.limits.obstacles[: pushes.shape[2]]):
        away = places[:, :-1] - obstacle[:2]
        share = -(away * line).sum(axis=-1) / ((line**2).sum(axis=-1) + 1e-300)
        share = np.clip(share, 0, 1)[..., None]
        away += share * line
        push = pushes[:, :, index] * away / (np.linalg.norm(away, axis=-1, keepdims=True) + 1e-300)
        forces[:, :-1, :2] -= (1 - share) * push
        forces[:, 1:, :2] -= share * push
    return forces
