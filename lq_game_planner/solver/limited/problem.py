"""One player's optimal control problem on a fixed tree, as the kernels read it.

    minimise    Σ_nodes weight · ½ uᵀ E u  +  Σ_leaves ½ xᵀ Q x + qᵀ x
    subject to  p' = p + τ v + τ²/2 u,    v' = v + τ u,
                |u| ≤ max_acceleration,   |v'| ≤ max_speed,   low ≤ p' ≤ high,
                and the line from p to p' stays out of each obstacle.

A leaf owns the nodes from the step at which its path parts from all earlier leaves' paths. A
*route* has a row for each leaf and step, with the columns below. Multipliers are per unit of
weight, so that light branches converge as heavy ones do, and still fit when the masses change.
"""

from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Integers

# Each begins three columns, but for the last, which begins one for each obstacle.
CONTROL, POSITION, VELOCITY, ON_CONTROL, ON_POSITION, ON_VELOCITY, ON_OBSTACLE = range(0, 21, 3)
UNLIMITED = 1e30  # finite, since it is multiplied by zero
ALL_BUT_FULL = 0.999  # of the braking; what is left is too little to choose within

# A record is passed between kernels by address.
CRAFT = np.dtype(
    [
        ("time_step", "f8"),
        ("effort", "f8", 3),  # the diagonal of E
        ("max_acceleration", "f8"),
        ("max_speed", "f8"),
        ("low", "f8", 3),
        ("high", "f8", 3),
        ("is_bounded", "?"),
        # The price of a metre outside the bounds or inside an obstacle, if that cannot be helped.
        ("max_force", "f8"),
        ("stiffness", "f8", 3),  # the scale of the penalties on control, position and velocity
        ("penalty", "f8", 3),  # those in use
        ("error", "f8", 3),  # the largest in a limit of each kind
        ("worth", "f8"),  # of all errors, at the multipliers
        ("shift", "f8"),  # what the latest change of the multipliers is worth
    ],
    align=True,
)
Craft = Any

# Columns of Problem.nodes: the feedback gains, the step in (u, p', v'), and the weight.
GAIN, STEP, WEIGHT, NODE_COLUMNS = 0, 18, 27, 28
# Columns of Problem.leaves: the diagonal of Q and q, each on p and then v; the value at the start.
FINAL, VALUE, LEAF_COLUMNS = 0, 12, 45


class Problem(NamedTuple):
    first: Integers  # (leaves,): the first step that each owns
    parent: Integers  # (leaves,): the leaf that owns the step before that, or −1
    start: Floats  # (6,): the position and the velocity before the first free step
    obstacles: Floats  # (obstacles, 3)
    route: Floats  # (leaves, steps, ON_OBSTACLE + obstacles)
    nodes: Floats  # (leaves, steps, NODE_COLUMNS)
    leaves: Floats  # (leaves, LEAF_COLUMNS)


def columns_of(routes: tuple[Floats, ...], axes: int, *firsts: int) -> Floats:
    """Some quantities of each player in turn, without their padding."""
    parts = [route[..., first : first + axes] for route in routes for first in firsts]
    return np.concatenate(parts, axis=-1)
