"""One player's optimal control problem on a fixed tree, as the kernels read it.

    minimise    Σ_nodes weight · ½ uᵀ E u  +  Σ_leaves ½ xᵀ Q x + qᵀ x
    subject to  p' = p + τ v + τ²/2 u,    v' = v + τ u,
                |u| ≤ max_acceleration,   |v'| ≤ max_speed,   low ≤ p' ≤ high,
                the line from p to p' stays out of each obstacle,
                and at each leaf, |p − pad| ≤ landing_distance and |v| ≤ landing_speed.

A leaf owns the nodes from the step at which its path parts from all earlier leaves' paths. A
*trajectory* has a row for each leaf and step, with the columns below. Multipliers are per unit of
weight, so that light branches converge as heavy ones do, and still fit when the masses change.
"""

from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.geometry.prism import MAX_CORNERS
from lq_game_planner.support.arrays import Floats, Integers

# Each begins three columns, but for the last, which begins one for each obstacle. In a game that
# must land, three more follow for the final speed, and three for each pad. Only step K uses them.
CONTROL, POSITION, VELOCITY, ON_CONTROL, ON_POSITION, ON_VELOCITY, ON_OBSTACLE = range(0, 21, 3)
# The kinds of limit, each with a penalty of its own. The field is the bounds and the obstacles.
ACCELERATION, FIELD, SPEED, LANDING, KINDS = range(5)
UNLIMITED = 1e30  # finite, since it is multiplied by zero
ALL_BUT_FULL = 0.999  # of the braking; what is left is too little to choose within

# A record is passed between kernels by address.
PLAYER_PARAMETERS = np.dtype(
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
        ("ceiling", "f8"),  # a trajectory that costs more is of no use
        ("stiffness", "f8", KINDS),  # the scale of the penalties
        ("penalty", "f8", KINDS),  # those in use
        ("error", "f8", KINDS),  # the largest in a limit of each kind
        ("is_damped", "?"),  # see ``note_pressure``
        ("is_short", "?"),  # a force of the landing has reached its cap
        ("complementarity", "f8"),  # all errors, times their multipliers
        ("dual_step", "f8"),  # what the latest change of the multipliers is worth
    ],
    align=True,
)
PlayerParameters = Any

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

# What a Riccati sweep works out at one node.
NODE = np.dtype(
    [
        ("Kp", "f8", 9),  # the feedback gains
        ("Kv", "f8", 9),
        ("du", "f8", 3),  # the Newton step; after the backward sweep, only its feedforward part
        ("dp", "f8", 3),
        ("dv", "f8", 3),
        ("weight", "f8"),  # the node's probability
        ("pressure", "f8", 2),  # on the limits of u and of v; see ``note_pressure``
        ("damping", "f8", 2),
        ("near_first", "i8"),  # the range of the obstacles that the node can feel
        ("near_last", "i8"),
    ]
)
Node = Any
# The diagonal of Q, and q.
FINAL_COST = np.dtype([(name, "f8", 3) for name in ("Qp", "Qv", "qp", "qv")])
FinalCost = Any
# The quadratic cost-to-go.
VALUE = np.dtype(
    [("Ppp", "f8", 9), ("Ppv", "f8", 9), ("Pvv", "f8", 9), ("gp", "f8", 3), ("gv", "f8", 3)]
)


class NewtonSettings(NamedTuple):
    """Of the augmented Lagrangian, compiled in. Chosen on random games, for the fewest sweeps."""

    max_error: float = 3e-5  # in a limit: in m, or as a share of a speed or an acceleration
    # The multipliers are updated once the predicted decrease is this share of what that is worth.
    inner_tolerance: float = 0.05
    least_progress: float = 0.15  # An error that falls by less has its penalty raised,
    penalty_growth: float = 6.0  # by this factor,
    max_penalty: float = 1e5  # up to this many times its stiffness.
    max_stalled_sweeps: int = 12  # before the penalties are lowered
    max_blocked_sweeps: int = 20  # in a row at an outline, before there is taken to be no other way
    max_sinking: float = 0.1  # into a disc in one sweep, as a share of its radius
    max_evaded_depth: float = 0.1  # m; an obstacle that it must enter no deeper is fled at once
    miss_tolerance: float = 1e-4  # m; how nearly a drone that cannot land finds its least miss
    trace_mass: float = 1e-12  # of every type on every leaf, so that each leaf has an optimum


NEWTON = NewtonSettings()


class Problem(NamedTuple):
    first: Integers  # (leaves,): the first step that each owns
    parent: Integers  # (leaves,): the leaf that owns the step before that, or −1
    start: Floats  # (6,): the position and the velocity before the first free step
    obstacles: Obstacle  # (obstacles,)
    pads: Floats  # (types, 3), or no rows if the player need not land
    mass: Floats  # (leaves, types): a leaf lands on the pad of each type that it holds
    trajectory: Floats  # (leaves, steps, columns)
    nodes: Node  # (leaves, steps)
    final_costs: FinalCost  # (leaves,): the types' own, weighted by their masses
    values: Any  # (leaves,): at the first step that each owns


def columns_of(trajectories: tuple[Floats, ...], axes: int, *firsts: int) -> Floats:
    """Some quantities of each player in turn, without their padding."""
    parts = [
        trajectory[..., first : first + axes] for trajectory in trajectories for first in firsts
    ]
    return np.concatenate(parts, axis=-1)
