"""One player's optimal control problem on a fixed tree, as the kernels read it.

    minimise    Σ_nodes weight · ½ uᵀ E u  +  Σ_leaves ½ xᵀ Q x + qᵀ x
    subject to  p' = p + τ v + τ²/2 u,    v' = v + τ u,
                |u| ≤ max_acceleration,   |v'| ≤ max_speed,   low ≤ p' ≤ high,
                the line from p to p' stays out of each obstacle,
                and at each leaf, |p − pad| ≤ landing_distance and |v| ≤ landing_speed.

A leaf owns the nodes from the step at which its path parts from all earlier leaves' paths. A
*route* has a row for each leaf and step, with the columns below. Multipliers are per unit of
weight, so that light branches converge as heavy ones do, and still fit when the masses change.
"""

from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.geometry.prism import MAX_CORNERS

# Each begins three columns, but for the last, which begins one for each obstacle. In a game that
# must land, three more follow for the final speed, and three for each pad. Only step K uses them.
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
        ("landing_distance", "f8"),
        ("landing_speed", "f8"),
        ("max_pad_force", "f8"),  # the same for a metre short of a pad
        ("max_stopping_force", "f8"),  # and for a m/s too fast on it
        ("ceiling", "f8"),  # a route that costs more is of no use
        ("stiffness", "f8", 4),  # the scale of the penalties: control, position, velocity, landing
        ("penalty", "f8", 4),  # those in use
        ("error", "f8", 4),  # the largest in a limit of each kind
        ("is_damped", "?"),  # see ``note_pressure``
        ("is_short", "?"),  # a force of the landing has reached its cap
        ("worth", "f8"),  # of all errors, at the multipliers
        ("shift", "f8"),  # what the latest change of the multipliers is worth
    ],
    align=True,
)
Craft = Any

# A disc that each step's line stays out of, or with corners, an outline that its end stays out of.
# A wall or a box is its outline and then a disc at each corner, so that each constraint is smooth.
OBSTACLE = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("radius", "f8"),
        ("count", "i8"),  # of the corners
        ("half_width", "f8"),  # of the box about x and y that holds them
        ("half_height", "f8"),
        ("corners", "f8", (MAX_CORNERS, 2)),
    ],
    align=True,
)
Obstacle = Any

# Columns of Problem.nodes: the feedback gains, the step in (u, p', v'), and the weight.
# Then the pressure on the limits of u and v', and the damping that answers it.
GAIN, STEP, WEIGHT, PRESSURE, DAMPING, NODE_COLUMNS = 0, 18, 27, 28, 30, 32
# Columns of Problem.leaves: the diagonal of Q and q, each on p and then v; the value at the start.
FINAL, VALUE, LEAF_COLUMNS = 0, 12, 45


class Problem(NamedTuple):
    first: Integers  # (leaves,): the first step that each owns
    parent: Integers  # (leaves,): the leaf that owns the step before that, or −1
    start: Floats  # (6,): the position and the velocity before the first free step
    obstacles: Obstacle  # (obstacles,)
    pads: Floats  # (types, 3), or no rows if the player need not land
    mass: Floats  # (leaves, types): a leaf lands on the pad of each type that it holds
    route: Floats  # (leaves, steps, columns)
    nodes: Floats  # (leaves, steps, NODE_COLUMNS)
    near: Integers  # (leaves, steps, 2): the range of the obstacles that a node can feel
    leaves: Floats  # (leaves, LEAF_COLUMNS)


def columns_of(routes: tuple[Floats, ...], axes: int, *firsts: int) -> Floats:
    """Some quantities of each player in turn, without their padding."""
    parts = [route[..., first : first + axes] for route in routes for first in firsts]
    return np.concatenate(parts, axis=-1)
