"""The multipliers of a plan's limits, as forces on the game's state. Gradients need them."""

import numpy as np
from scipy.optimize import nnls

from lq_game_planner.solver.constrained.problem import (
    ON_CLIMB,
    ON_HULL,
    ON_PAD,
    ON_SPEED,
    ON_STOP,
    POSITION,
)
from lq_game_planner.solver.plan import Plan
from lq_game_planner.support.arrays import Floats


def state_forces(plan: Plan) -> tuple[Floats, Floats]:
    """The limits add these times the state, and these times the pads, to each path's Lagrangian.

    They are (paths, steps + 1, n), and (paths, types, axes).
    """
    game, routes, homing = plan.game, plan.tree.routes, plan.game.centred.require_homing()
    leaves, steps, axes = *routes[0].shape[:2], homing.axes
    forces, on_pads = (
        np.zeros((leaves, steps + 1, 2, 2, axes)),
        np.zeros((leaves, *homing.targets.shape)),
    )
    for player, sign in enumerate((1, -1)):
        own = forces[:, :, player]
        start, middle, end, pad, speed, climb, stop = (
            sign * routes[player][..., column : column + axes]
            for column in (ON_HULL, ON_HULL + 3, ON_HULL + 6, ON_PAD, ON_SPEED, ON_CLIMB, ON_STOP)
        )
        own[:, 1:, 0] += end + pad
        own[:, 1:, 1] += speed + climb + stop
        own[:, :-1, 0] += start + middle
        own[:, :-1, 1] += middle * game.time_step / 2
    for leaf in range(leaves if game.limits.landing else 0):
        kinds, pull = (
            np.flatnonzero(plan.tree.mass[leaf]),
            routes[0][leaf, :, ON_PAD : ON_PAD + axes].sum(axis=0),
        )
        offsets = routes[0][leaf, -1, POSITION : POSITION + axes] - homing.targets[kinds]
        shares = nnls(offsets.T, pull)[0][:, None] * offsets if len(kinds) > 1 else pull
        on_pads[leaf, kinds] = -shares
    return forces.reshape(leaves, steps + 1, -1), on_pads
