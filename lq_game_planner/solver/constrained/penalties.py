"""The augmented Lagrangian of each kind of limit, at the multiplier y and the penalty ρ.

Its gradient is a *force*, which is also the next multiplier. With ρ = 0, the force is y itself.
"""

import math

from lq_game_planner.solver.compiled import inlined
from lq_game_planner.solver.constrained.algebra import ZERO, Vector, dot, load, norm, plus, times
from lq_game_planner.solver.constrained.outlines import is_near, outline_distance
from lq_game_planner.solver.constrained.problem import (
    FIELD,
    LANDING,
    ON_OBSTACLE,
    Obstacle,
    PlayerParameters,
    Problem,
)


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
def landing_ball(
    player: PlayerParameters, problem: Problem, ball: int, p: Vector, v: Vector
) -> tuple[Vector, float, float, int]:
    """Ball 0 holds the final velocity, and ball 1 + i the offset from type i's pad.

    Returns that vector, the radius, the cap on the force, and the multiplier's column.
    """
    column = ON_OBSTACLE + len(problem.obstacles) + 3 * ball
    if ball == 0:
        return v, player.landing_speed, player.max_stopping_force, column
    offset = plus(p, -1.0, load(problem.pads[ball - 1]))
    return offset, player.landing_distance, player.max_pad_force, column


@inlined
def landing_balls(problem: Problem) -> int:
    return len(problem.pads) + (len(problem.pads) > 0)


@inlined
def landing_force(
    player: PlayerParameters, problem: Problem, leaf: int, ball: int, p: Vector, v: Vector
) -> tuple[Vector, float, bool]:
    """As ``ball_force``, and whether the force is at its cap."""
    if ball > 0 and problem.mass[leaf, ball - 1] == 0:
        return ZERO, 0.0, False
    z, radius, cap, column = landing_ball(player, problem, ball, p, v)
    y = load(problem.trajectory[leaf, problem.trajectory.shape[1] - 1], column)
    force, share = ball_force(z, y, player.penalty[LANDING], radius)
    kept = min(1.0, cap / (norm(force) + 1e-300))
    return times(kept, force), kept * share, kept < 1


@inlined
def wall_force(player: PlayerParameters, axis: int, position: float, y: float) -> float:
    above = y + player.penalty[FIELD] * (position - player.high[axis])
    below = y + player.penalty[FIELD] * (position - player.low[axis])
    return float(min(max(above, 0.0), player.max_force) + max(min(below, 0.0), -player.max_force))


@inlined
def box_force(player: PlayerParameters, p: Vector, y: Vector) -> Vector:
    return (
        wall_force(player, 0, p[0], y[0]),
        wall_force(player, 1, p[1], y[1]),
        wall_force(player, 2, p[2], y[2]),
    )


@inlined
def obstacle_force(
    player: PlayerParameters, obstacle: Obstacle, p: Vector, mean_velocity: Vector, y: float
) -> tuple[float, float, float, Vector]:
    """For the step that ends at ``p``: the force, and the closest point's distance from the centre,
    its time before the step's end, and its direction from the centre.
    """
    penalty = player.penalty[FIELD]
    if obstacle.count:
        if y == 0 and not is_near(obstacle, p, p, obstacle.radius):
            return 0.0, 0.0, 0.0, ZERO
        distance, normal = outline_distance(obstacle, p)
        force = min(max(y + penalty * (obstacle.radius - distance), 0.0), player.max_force)
        return force, distance, 0.0, normal
    x, z, vx, vz = p[0] - obstacle.x, p[1] - obstacle.y, mean_velocity[0], mean_velocity[1]
    early = min(max((x * vx + z * vz) / (vx * vx + vz * vz + 1e-300), 0.0), player.time_step)
    x, z = x - early * vx, z - early * vz
    square = x * x + z * z
    if y == 0 and square >= obstacle.radius**2:
        return 0.0, 0.0, 0.0, ZERO
    distance = math.sqrt(square)
    force = min(max(y + penalty * (obstacle.radius - distance), 0.0), player.max_force)
    if distance < 1e-9:  # Dead through the centre, either side will do.
        x, z = 1e-200**0.5 - vz, vx
    scale = 1 / math.sqrt(x * x + z * z)
    return force, distance, early, (scale * x, scale * z, 0.0)
