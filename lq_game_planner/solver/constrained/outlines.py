"""The convex outline of a wall or a box, in compiled code. ``geometry.Prism`` is the reference."""

import math

from lq_game_planner.solver.compiled import inlined, kernel
from lq_game_planner.solver.constrained.algebra import Vector
from lq_game_planner.solver.constrained.problem import Obstacle


@inlined
def is_near(outline: Obstacle, a: Vector, b: Vector, margin: float) -> bool:
    """Whether the box round the line from a to b comes that near the box round the outline."""
    wide, high = outline.half_width + margin, outline.half_height + margin
    return bool(
        min(a[0], b[0]) <= outline.x + wide
        and max(a[0], b[0]) >= outline.x - wide
        and min(a[1], b[1]) <= outline.y + high
        and max(a[1], b[1]) >= outline.y - high
    )


@inlined
def _edge(outline: Obstacle, index: int) -> tuple[float, float, float, float]:
    """Where it begins, and its direction and length as a vector."""
    corners, after = outline.corners, index + 1 if index + 1 < outline.count else 0
    x, y = corners[index, 0], corners[index, 1]
    return x, y, corners[after, 0] - x, corners[after, 1] - y


@kernel
def outline_distance(outline: Obstacle, p: Vector) -> tuple[float, Vector]:
    """The signed distance, and the direction in which it grows."""
    least, away, face, is_inside = math.inf, (0.0, 0.0), (0.0, 0.0), outline.count > 2
    for index in range(outline.count):
        x, y, dx, dy = _edge(outline, index)
        x, y = p[0] - x, p[1] - y
        is_inside = is_inside and x * dy - y * dx < 0
        share = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        x, y = x - share * dx, y - share * dy
        if x * x + y * y < least:
            least, away, face = x * x + y * y, (x, y), (dy, -dx)
    x, y = face if is_inside or least < 1e-18 else away
    scale = 1 / math.sqrt(x * x + y * y)
    return (-1 if is_inside else 1) * math.sqrt(least), (scale * x, scale * y, 0.0)


@kernel
def crosses(outline: Obstacle, a: Vector, b: Vector) -> bool:
    """Whether the line from a to b meets the outline, by the separating axis theorem."""
    is_left = is_right = False
    for index in range(outline.count):
        x, y, dx, dy = _edge(outline, index)
        if min((a[0] - x) * dy - (a[1] - y) * dx, (b[0] - x) * dy - (b[1] - y) * dx) >= 0:
            return False
        side = (x - a[0]) * (b[1] - a[1]) - (y - a[1]) * (b[0] - a[0])
        is_left, is_right = is_left or side <= 0, is_right or side >= 0
    return is_left and is_right
