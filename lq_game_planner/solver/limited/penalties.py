"""The augmented Lagrangian of each kind of limit, at the multiplier y and the penalty ρ.

Its gradient is a *force*, which is also the next multiplier. With ρ = 0, the force is y itself.
"""

import math

from lq_game_planner.game.game import Floats
from lq_game_planner.solver.compiled import inlined
from lq_game_planner.solver.limited.algebra import ZERO, Vector, dot, plus, times
from lq_game_planner.solver.limited.problem import Craft


@inlined
def ball_force(z: Vector, y: Vector, penalty: float, radius: float) -> tuple[Vector, float]:
    """For |z| ≤ radius. The second result is the force as a share of y + ρ z."""
    pull = plus(y, penalty, z)
    square, free = dot(pull, pull), penalty * radius
    if square <= free * free:
        return ZERO, 0.0
    share = 1 - free / math.sqrt(square)
    return times(share, pull), share


@inlined
def wall_force(craft: Craft, axis: int, position: float, y: float) -> float:
    above = y + craft.penalty[1] * (position - craft.high[axis])
    below = y + craft.penalty[1] * (position - craft.low[axis])
    return float(min(max(above, 0.0), craft.max_force) + max(min(below, 0.0), -craft.max_force))


@inlined
def box_force(craft: Craft, p: Vector, y: Vector) -> Vector:
    return (
        wall_force(craft, 0, p[0], y[0]),
        wall_force(craft, 1, p[1], y[1]),
        wall_force(craft, 2, p[2], y[2]),
    )


@inlined
def obstacle_force(
    craft: Craft, obstacle: Floats, p: Vector, mean_velocity: Vector, y: float
) -> tuple[float, float, float, Vector]:
    """For the step that ends at ``p``: the force, and the closest point's distance from the centre,
    its time before the step's end, and its direction from the centre.
    """
    x, z, vx, vz = p[0] - obstacle[0], p[1] - obstacle[1], mean_velocity[0], mean_velocity[1]
    early = min(max((x * vx + z * vz) / (vx * vx + vz * vz + 1e-300), 0.0), craft.time_step)
    x, z = x - early * vx, z - early * vz
    square = x * x + z * z
    if y == 0 and square >= obstacle[2] ** 2:
        return 0.0, 0.0, 0.0, ZERO
    distance = math.sqrt(square)
    force = min(max(y + craft.penalty[1] * (obstacle[2] - distance), 0.0), craft.max_force)
    if distance < 1e-9:  # Dead through the centre, either side will do.
        x, z = 1e-200**0.5 - vz, vx
    scale = 1 / math.sqrt(x * x + z * z)
    return force, distance, early, (scale * x, scale * z, 0.0)
