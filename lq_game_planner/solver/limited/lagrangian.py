"""The method of multipliers: Newton steps with an exact line search, then new multipliers."""

import math

from lq_game_planner.solver.compiled import inlined, kernel
from lq_game_planner.solver.limited.algebra import (
    ZERO,
    Vector,
    dot,
    each,
    load,
    load_matrix,
    plus,
    store,
    store_matrix,
    times,
)
from lq_game_planner.solver.limited.newton import has_gaps, sweep_back, sweep_forward
from lq_game_planner.solver.limited.penalties import ball_force, box_force, obstacle_force
from lq_game_planner.solver.limited.problem import (
    CONTROL,
    FINAL,
    ON_CONTROL,
    ON_OBSTACLE,
    ON_POSITION,
    ON_VELOCITY,
    POSITION,
    STEP,
    VELOCITY,
    WEIGHT,
    Craft,
    Problem,
)

# Chosen on random games, for the fewest sweeps.
_ERROR = 3e-5  # in a limit, in m, or as a share of a speed or an acceleration
_SETTLED = 0.05  # what Newton may still promise, of what the new multipliers are worth
_PROGRESS, _GROWTH, _STIFFEST = 0.15, 6.0, 1e5  # an error that falls less has its penalty raised
_PATIENCE = 12
_SINKING = 0.1  # of an obstacle's radius, in one step


@kernel
def _slope(craft: Craft, problem: Problem, length: float) -> float:
    """Of the augmented Lagrangian, at ``length`` along the step."""
    tau, steps, penalty = craft.time_step, problem.route.shape[1], craft.penalty
    effort, total = load(craft.effort, 0), 0.0
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], steps):
            row, node = problem.route[leaf, step], problem.nodes[leaf, step]
            du, dp, dv = load(node, STEP), load(node, STEP + 3), load(node, STEP + 6)
            u, v = plus(load(row, CONTROL), length, du), plus(load(row, VELOCITY), length, dv)
            p = plus(load(row, POSITION), length, dp)
            force = ball_force(u, load(row, ON_CONTROL), penalty[0], craft.max_acceleration)[0]
            slope = dot(plus(force, 1.0, each(effort, u)), du)
            slope += dot(ball_force(v, load(row, ON_VELOCITY), penalty[2], craft.max_speed)[0], dv)
            if craft.is_bounded:
                slope += dot(box_force(craft, p, load(row, ON_POSITION)), dp)
            for index in range(len(problem.obstacles)):
                obstacle, y = problem.obstacles[index], row[ON_OBSTACLE + index]
                push, _, early, normal = obstacle_force(craft, obstacle, p, plus(v, -tau / 2, u), y)
                slope -= push * dot(normal, plus(dp, -early, plus(dv, -tau / 2, du)))
            total += node[WEIGHT] * slope
            if step == steps - 1:
                own = problem.leaves[leaf]
                total += dot(plus(load(own, FINAL + 6), 1.0, each(load(own, FINAL), p)), dp)
                total += dot(plus(load(own, FINAL + 9), 1.0, each(load(own, FINAL + 3), v)), dv)
    return total


@kernel
def _best_length(craft: Craft, problem: Problem, longest: float) -> float:
    """Where the slope crosses zero, by the Illinois method."""
    low, at_low = 0.0, _slope(craft, problem, 0.0)
    enough = -0.1 * at_low
    high, at_high = longest, _slope(craft, problem, longest)
    if at_high <= enough or enough <= 0:
        return longest
    length, side = longest, 0
    for _ in range(30):
        length = low + (high - low) * max(0.1, at_low / (at_low - at_high))
        slope = _slope(craft, problem, length)
        if abs(slope) <= enough:
            break
        if slope > 0:
            high, at_high, at_low, side = length, slope, at_low / (1 + (side > 0)), 1
        else:
            low, at_low, at_high, side = length, slope, at_high / (1 + (side < 0)), -1
    return length


@kernel
def _longest_step(problem: Problem) -> float:
    """A step that carried the route across an obstacle would never feel it."""
    longest, steps = 1.0, problem.route.shape[1]
    for index in range(len(problem.obstacles)):
        x, y, radius = load(problem.obstacles[index], 0)
        for leaf in range(len(problem.first)):
            for step in range(problem.first[leaf], steps):
                row, node = problem.route[leaf, step], problem.nodes[leaf, step]
                away = (row[POSITION] - x, row[POSITION + 1] - y, 0.0)
                move = (node[STEP + 3], node[STEP + 4], 0.0)
                inward, square, pace = -dot(away, move), dot(away, away), dot(move, move)
                core = min(radius, math.sqrt(square)) - _SINKING * radius
                if inward > 0 and core > 0:
                    room = inward * inward - pace * (square - core * core)
                    longest = (
                        min(longest, (inward - math.sqrt(room)) / pace) if room > 0 else longest
                    )
    return longest


@kernel
def _move(problem: Problem, length: float) -> None:
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], problem.route.shape[1]):
            row, node = problem.route[leaf, step], problem.nodes[leaf, step]
            for column in range(9):
                row[CONTROL + column] += length * node[STEP + column]


@inlined
def _tally(craft: Craft, kind: int, weight: float, y: Vector, force: Vector) -> None:
    change = plus(force, -1.0, y)
    square = dot(change, change)
    if square > 0:
        give = 1 / craft.penalty[kind]
        craft.error[kind] = max(craft.error[kind], math.sqrt(square) * give)
        craft.worth += weight * abs(dot(force, change)) * give
        craft.shift += square * give


@kernel
def _renew(craft: Craft, problem: Problem, is_kept: bool) -> None:
    """Work out the next multipliers, and tally in ``craft`` how far the limits are from met."""
    tau, penalty = craft.time_step, craft.penalty
    store(craft.error, 0, ZERO)
    craft.worth = craft.shift = 0.0
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], problem.route.shape[1]):
            row, weight = problem.route[leaf, step], problem.nodes[leaf, step, WEIGHT]
            u, p, v = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
            old = load_matrix(row, ON_CONTROL)
            new = (
                ball_force(u, old[0], penalty[0], craft.max_acceleration)[0],
                box_force(craft, p, old[1]) if craft.is_bounded else ZERO,
                ball_force(v, old[2], penalty[2], craft.max_speed)[0],
            )
            for kind in range(3):
                _tally(craft, kind, weight, old[kind], new[kind])
            if is_kept:
                store_matrix(row, ON_CONTROL, new)
            for index in range(len(problem.obstacles)):
                y, mean = row[ON_OBSTACLE + index], plus(v, -tau / 2, u)
                push = obstacle_force(craft, problem.obstacles[index], p, mean, y)[0]
                _tally(craft, 1, weight, (y, 0.0, 0.0), (push, 0.0, 0.0))
                row[ON_OBSTACLE + index] = push if is_kept else y


@kernel
def minimise(
    craft: Craft, problem: Problem, tolerance: float, slack: float, firmness: float, most: int
) -> tuple[int, bool]:
    """Improve the route until its cost is right to ``slack`` times ``tolerance``.

    The penalties begin at ``firmness`` times the craft's stiffness. Returns the number of sweeps,
    which is at ``most`` that many, and whether it got there.
    """
    penalty, before, stalled = craft.penalty, (math.inf, math.inf, math.inf), 0
    scales = min(craft.max_acceleration, 3.0), 1 / slack, min(craft.max_speed, 3.0)
    allowed, tolerance = times(slack * _ERROR, scales), slack * tolerance
    store(penalty, 0, times(firmness, load(craft.stiffness, 0)))
    if len(problem.obstacles):  # A soft obstacle would let the route sink through it.
        penalty[1] = 10 * craft.stiffness[1]
    for sweep in range(1, most + 1):
        promise = sweep_back(craft, problem)
        is_torn = sweep == 1 and has_gaps(craft, problem)
        # A step that closes gaps must be taken whole, and so could leap an obstacle.
        sweep_forward(craft, problem, 0.0 if is_torn and len(problem.obstacles) else 1.0)
        if is_torn:
            _move(problem, 1.0)
            continue
        _move(problem, _best_length(craft, problem, _longest_step(problem)))
        is_settled = promise <= tolerance
        _renew(craft, problem, is_settled)
        if not is_settled and promise > _SETTLED * craft.shift:
            stalled += 1
            if stalled % _PATIENCE == 0:  # Too stiff a penalty makes the steps crawl.
                penalty[0], penalty[2] = penalty[0] / _GROWTH, penalty[2] / _GROWTH
            continue
        if not is_settled:
            _renew(craft, problem, not is_settled)
        errors, stalled = load(craft.error, 0), 0
        is_inside = errors[0] <= allowed[0] and errors[1] <= allowed[1] and errors[2] <= allowed[2]
        if is_inside and is_settled and craft.worth <= tolerance:
            return sweep, True
        for kind in range(3):
            is_slow = errors[kind] > _PROGRESS * before[kind]
            if is_slow and (is_inside or errors[kind] > allowed[kind]):
                penalty[kind] = min(_GROWTH * penalty[kind], _STIFFEST * craft.stiffness[kind])
        before = errors
    return most, False
