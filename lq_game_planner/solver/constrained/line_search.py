"""How far to take a Newton step: to the least augmented Lagrangian, and through no obstacle."""

import math

from lq_game_planner.solver.compiled import inlined, kernel
from lq_game_planner.solver.constrained.algebra import Vector, dot, each, load, norm, plus, store
from lq_game_planner.solver.constrained.outlines import crosses, is_near
from lq_game_planner.solver.constrained.penalties import (
    ball_force,
    box_force,
    landing_balls,
    landing_force,
    obstacle_force,
)
from lq_game_planner.solver.constrained.problem import (
    ACCELERATION,
    CONTROL,
    NEWTON,
    ON_CONTROL,
    ON_OBSTACLE,
    ON_POSITION,
    ON_VELOCITY,
    POSITION,
    SPEED,
    VELOCITY,
    PlayerParameters,
    Problem,
)


@kernel
def _slope(player: PlayerParameters, problem: Problem, length: float) -> float:
    """Of the augmented Lagrangian, at ``length`` along the step."""
    tau, steps, penalty = player.time_step, problem.trajectory.shape[1], player.penalty
    effort, total = load(player.effort), 0.0
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], steps):
            row, node = problem.trajectory[leaf, step], problem.nodes[leaf, step]
            du, dp, dv = load(node.du), load(node.dp), load(node.dv)
            u, v = plus(load(row, CONTROL), length, du), plus(load(row, VELOCITY), length, dv)
            p = plus(load(row, POSITION), length, dp)
            force = ball_force(
                u, load(row, ON_CONTROL), penalty[ACCELERATION], player.max_acceleration
            )[0]
            slope = dot(plus(force, 1.0, each(effort, u)), du)
            slope += dot(
                ball_force(v, load(row, ON_VELOCITY), penalty[SPEED], player.max_speed)[0], dv
            )
            if player.is_bounded:
                slope += dot(box_force(player, p, load(row, ON_POSITION)), dp)
            for index in range(node.near_first, node.near_last):
                obstacle, y = problem.obstacles[index], row[ON_OBSTACLE + index]
                push, _, early, normal = obstacle_force(
                    player, obstacle, p, plus(v, -tau / 2, u), y
                )
                slope -= push * dot(normal, plus(dp, -early, plus(dv, -tau / 2, du)))
            total += node.weight * slope
            if step == steps - 1:
                own = problem.final_costs[leaf]
                total += dot(plus(load(own.qp), 1.0, each(load(own.Qp), p)), dp)
                total += dot(plus(load(own.qv), 1.0, each(load(own.Qv), v)), dv)
                for ball in range(landing_balls(problem)):
                    force = landing_force(player, problem, leaf, ball, p, v)[0]
                    total += node.weight * dot(force, dp if ball else dv)
    return total


@kernel
def line_search(player: PlayerParameters, problem: Problem, longest: float) -> float:
    """Where the slope crosses zero, by the Illinois method."""
    low, at_low = 0.0, _slope(player, problem, 0.0)
    enough = -0.1 * at_low
    high, at_high = longest, _slope(player, problem, longest)
    if at_high <= enough or enough <= 0:
        return longest
    length, side = longest, 0
    for _ in range(30):
        length = low + (high - low) * max(0.1, at_low / (at_low - at_high))
        slope = _slope(player, problem, length)
        if abs(slope) <= enough:
            break
        if slope > 0:
            high, at_high, at_low, side = length, slope, at_low / (1 + (side > 0)), 1
        else:
            low, at_low, at_high, side = length, slope, at_high / (1 + (side < 0)), -1
    return length


@kernel
def longest_step(problem: Problem) -> float:
    """A step that carried the trajectory across a disc would never feel it."""
    longest, steps = 1.0, problem.trajectory.shape[1]
    corners = 0  # ``short_of_outlines`` looks after those.
    for index in range(len(problem.obstacles)):
        disc = problem.obstacles[index]
        if disc.count or corners:
            corners += disc.count or -1
            continue
        x, y, radius = disc.x, disc.y, disc.radius
        for leaf in range(len(problem.first)):
            for step in range(problem.first[leaf], steps):
                row, node = problem.trajectory[leaf, step], problem.nodes[leaf, step]
                away = (row[POSITION] - x, row[POSITION + 1] - y, 0.0)
                move = (node.dp[0], node.dp[1], 0.0)
                inward, square, pace = -dot(away, move), dot(away, away), dot(move, move)
                core = min(radius, math.sqrt(square)) - NEWTON.max_sinking * radius
                if inward > 0 and core > 0:
                    room = inward * inward - pace * (square - core * core)
                    longest = (
                        min(longest, (inward - math.sqrt(room)) / pace) if room > 0 else longest
                    )
    return longest


@inlined
def _position(problem: Problem, leaf: int, step: int, length: float) -> Vector:
    """After ``step``, at ``length`` along the Newton step."""
    if step < problem.first[leaf]:
        leaf = problem.parent[leaf]
    if leaf < 0:
        return load(problem.start)
    moved = load(problem.nodes[leaf, step].dp)
    return plus(load(problem.trajectory[leaf, step], POSITION), length, moved)


@kernel
def find_near(problem: Problem) -> None:
    """Narrow each node's range to the obstacles that push it, or that the step may reach."""
    for leaf in range(len(problem.first) if len(problem.obstacles) else 0):
        for step in range(problem.first[leaf], problem.trajectory.shape[1]):
            a, b = _position(problem, leaf, step - 1, 0.0), _position(problem, leaf, step, 0.0)
            c, d = _position(problem, leaf, step - 1, 1.0), _position(problem, leaf, step, 1.0)
            low = min(a[0], b[0], c[0], d[0]), min(a[1], b[1], c[1], d[1]), 0.0
            high = max(a[0], b[0], c[0], d[0]), max(a[1], b[1], c[1], d[1]), 0.0
            node, first, last, index = problem.nodes[leaf, step], len(problem.obstacles), 0, 0
            while index < len(problem.obstacles):
                obstacle = problem.obstacles[index]
                if is_near(obstacle, low, high, obstacle.radius):
                    first, last = min(first, index), index + obstacle.count + 1
                index += obstacle.count + 1
            for index in range(node.near_first, node.near_last):
                if problem.trajectory[leaf, step, ON_OBSTACLE + index]:
                    first, last = min(first, index), max(last, index + 1)
            node.near_first, node.near_last = first, last


@kernel
def _last_crossing(problem: Problem, index: int, length: float) -> int:
    """The last step whose line meets the outline, or −1."""
    last, outline = -1, problem.obstacles[index]
    for leaf in range(len(problem.first)):
        for step in range(max(problem.first[leaf], last + 1), problem.trajectory.shape[1]):
            node = problem.nodes[leaf, step]
            if not node.near_first <= index < node.near_last:
                continue
            a, b = (
                _position(problem, leaf, step - 1, length),
                _position(problem, leaf, step, length),
            )
            if is_near(outline, a, b, 0.0) and crosses(outline, a, b):
                last = step
    return last


@kernel
def short_of_outlines(problem: Problem, length: float) -> float:
    """The longest part of ``length`` that takes no line into an outline.

    Past a thin wall, no force would tell of it. A trajectory that begins inside one may leave it.
    """
    for index in range(len(problem.obstacles)):
        outline = problem.obstacles[index]
        after = _last_crossing(problem, index, length) if outline.count else -1
        if after < 0:
            continue
        allowed = _last_crossing(problem, index, 0.0)
        allowed += 2 * (allowed >= 0)
        if after > allowed:
            low, high = 0.0, length
            while high - low > 0.002 * high and high > 1e-9:
                middle = (low + high) / 2
                if _last_crossing(problem, index, middle) > allowed:
                    high = middle
                else:
                    low = middle
            length = 0.995 * low
    return length


@kernel
def note_pressure(player: PlayerParameters, problem: Problem, length: float) -> None:
    """Estimate the force with which each free control or velocity presses towards its limit.

    The next sweep damps it by that force over its gap, as an interior-point method would. Without
    this, a nearly bang-bang trajectory meets its limits one to a sweep.
    """
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], problem.trajectory.shape[1]):
            row, node = problem.trajectory[leaf, step], problem.nodes[leaf, step]
            controls, velocities = (
                (load(row, CONTROL), load(node.du)),
                (load(row, VELOCITY), load(node.dv)),
            )
            for ball, (z, change) in enumerate((controls, velocities)):
                outward = dot(z, change) / (norm(z) + 1e-30)
                left = node.damping[ball] + (1 - length) * player.effort[0]
                node.pressure[ball] = left * max(outward, 0.0) / 2


@kernel
def move(problem: Problem, length: float) -> None:
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], problem.trajectory.shape[1]):
            row, node = problem.trajectory[leaf, step], problem.nodes[leaf, step]
            store(row, CONTROL, plus(load(row, CONTROL), length, load(node.du)))
            store(row, POSITION, plus(load(row, POSITION), length, load(node.dp)))
            store(row, VELOCITY, plus(load(row, VELOCITY), length, load(node.dv)))
