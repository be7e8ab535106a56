"""The multipliers of a plan's limits, as forces on the game's state. Gradients need them."""

import numpy as np

from lq_game_planner.geometry.prism import closest_approach
from lq_game_planner.solver.constrained.player import PlayerModel
from lq_game_planner.solver.constrained.problem import ON_POSITION, ON_VELOCITY, columns_of
from lq_game_planner.solver.plan import Plan
from lq_game_planner.support.arrays import Floats


def state_forces(plan: Plan) -> tuple[Floats, Floats]:
    """The limits add these times the state, and these times the pads, to each path's Lagrangian.

    They are (paths, steps + 1, n), and (paths, types, axes).
    """
    game, trajectories, axes = plan.game, plan.tree.routes, plan.game.require_homing().axes
    forces = np.pad(
        columns_of(trajectories, axes, ON_POSITION, ON_VELOCITY), ((0, 0), (1, 0), (0, 0))
    )
    forces[..., 2 * axes :] *= -1
    drone, places = PlayerModel(game, 0), plan.trajectories().states[..., :2]
    pushes, line = trajectories[0][..., drone.on_obstacles, None], np.diff(places, axis=1)
    for index, (obstacle, prism) in enumerate(zip(drone.obstacles, drone.prism_of, strict=True)):
        if obstacle["count"]:
            forces[:, 1:, :2] -= pushes[:, :, index] * prism.normal(places[:, 1:])
            continue
        away, share = closest_approach(places[:, :-1] - [obstacle["x"], obstacle["y"]], line)
        push = pushes[:, :, index] * away / (np.linalg.norm(away, axis=-1, keepdims=True) + 1e-300)
        forces[:, :-1, :2] -= (1 - share) * push
        forces[:, 1:, :2] -= share * push
    if not game.limits.landing:
        return forces, np.zeros((len(forces), len(game.prior), axes))
    balls = trajectories[0][:, -1, drone.on_obstacles.stop :].reshape(len(forces), -1, 3)[
        ..., :axes
    ]
    forces[:, -1, : 2 * axes] += np.hstack([balls[:, 1:].sum(axis=1), balls[:, 0]])
    return forces, -balls[:, 1:]
