"""One player's optimal control problem on a fixed tree, as the optimiser reads it.

    minimise    Σ_nodes  weight · ½ uᵀ E u  +  ½ xᵀ Q x + qᵀ x,        x = (p, v)
    subject to  p = p' + τ v' + τ²/2 u,    v = v' + τ u,    where ' marks the node's parent,
                u, p or v of a node lies in a ball, and p + α v or v in a half-space.

It knows no obstacle and no pad. A constraint with a finite price may be broken at that price for
each unit. Prices and multipliers are per unit of weight, so that light branches converge as heavy
ones do, and still fit when the masses change.
"""

from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.support.arrays import Floats

# A *trajectory* has a row for each leaf and step: the step's control, the state after it, and the
# multipliers as forces. Each name begins three columns. ON_HULL begins three for each of the three
# points whose triangle holds the step.
CONTROL, POSITION, VELOCITY, ON_CONTROL, ON_SPEED, ON_CLIMB, ON_PAD, ON_STOP, ON_HULL = range(
    0, 27, 3
)
ON_TIME = ON_HULL + 9  # one column: what the mean cost gains if the step lasts twice as long
COLUMNS = ON_TIME + 1
NO_EXCESS = 1e-5  # over the limits, as a sum of shares
UNLIMITED = 1e30  # finite, since it is multiplied by zero


def _record(integers: str, **floats: int) -> np.dtype:
    """Kernels pass a record by its address."""
    fields: list[Any] = [(name, "i8") for name in integers.split()]
    sized = [(name, "f8", size) if size > 1 else (name, "f8") for name, size in floats.items()]
    return np.dtype(fields + sized)


NODE = _record(
    "parent depth",  # The start is parent −1, at depth 0.
    weight=1,
    row=COLUMNS,
    Q=6,  # a diagonal
    q=6,
)
# A constraint's ``dual`` is a guess of its multiplier, and then the result. Its force is kept at
# ``column`` of the row of its node, or of the node that ``owner`` names.
_COMMON = {"weight": 1, "price": 1, "size": 1}
HALF_SPACE = _record(  # normal · (on_position p + on_velocity v) ≥ offset
    "node owner column",
    normal=3,
    on_position=1,
    on_velocity=1,
    offset=1,
    waived=1,  # by how much the cell's own plane lies further in
    dual=1,
    **_COMMON,
)
BALL = _record(  # |row[at : at + 3] − centre| ≤ size
    "node at column",
    centre=3,
    dual=4,
    **_COMMON,
)
PLAYER = _record(
    "",
    time_step=1,
    effort=3,  # the diagonal of E
    start=6,  # the position and the velocity before the first free step
    max_acceleration=1,
    max_speed=1,
    max_climb=1,
    max_sink=1,
    landing_distance=1,
    landing_speed=1,
    # Of a metre's worth of excess: in acceleration, speed, a cell, a pad, and the final speed.
    prices=5,
    length=1,  # of a usual slack in a cell
    force=1,  # a usual multiplier times its slack
)
ACCELERATION_PRICE, SPEED_PRICE, CELL_PRICE, PAD_PRICE, STOP_PRICE = range(5)
Node = Any
HalfSpace = Any
Ball = Any
PlayerRecord = Any


class Stopping(NamedTuple):
    """When the optimiser has done enough."""

    tolerance: float  # of the cost
    precision: float  # The same, as a share of the largest force, which a miss makes huge.
    ceiling: float  # It gives up once no trajectory can cost less,
    iterations: int  # or after so many.


class TreeProblem(NamedTuple):
    nodes: Node  # each after its parent
    half_spaces: HalfSpace
    balls: Ball


def columns_of(trajectories: tuple[Floats, ...], axes: int, *firsts: int) -> Floats:
    """Some quantities of each player in turn, without their padding."""
    parts = [
        trajectory[..., first : first + axes] for trajectory in trajectories for first in firsts
    ]
    return np.concatenate(parts, axis=-1)
