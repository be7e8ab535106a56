"""The method of multipliers: Newton steps with an exact line search, then new multipliers."""

import math

from lq_game_planner.game.game import Floats
from lq_game_planner.solver.compiled import inlined, kernel
from lq_game_planner.solver.constrained.algebra import (
    ZERO,
    Vector,
    dot,
    each,
    load,
    load_matrix,
    norm,
    plus,
    store,
    store_matrix,
    times,
)
from lq_game_planner.solver.constrained.line_search import (
    best_length,
    find_near,
    longest_step,
    move,
    note_pressure,
    short_of_outlines,
)
from lq_game_planner.solver.constrained.penalties import (
    ball_force,
    box_force,
    landing_ball,
    landing_balls,
    landing_force,
    obstacle_force,
)
from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    FINAL,
    ON_CONTROL,
    ON_OBSTACLE,
    ON_POSITION,
    ON_VELOCITY,
    POSITION,
    VELOCITY,
    WEIGHT,
    Craft,
    Problem,
)
from lq_game_planner.solver.constrained.riccati import has_gaps, sweep_back, sweep_forward

# Chosen on random games, for the fewest sweeps.
_ERROR = 3e-5  # in a limit, in m, or as a share of a speed or an acceleration
_SETTLED = 0.05  # what Newton may still promise, of what the new multipliers are worth
_PROGRESS, _GROWTH, _STIFFEST = 0.15, 6.0, 1e5  # an error that falls less has its penalty raised
_PATIENCE = 12
_BLOCKS = 20  # steps in a row that an outline stops, before the route is taken to have no other way
_NEAREST = 1e-4  # m; how nearly a route that cannot land finds its least miss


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
    craft.worth = craft.shift = craft.error[3] = 0.0
    craft.is_short = False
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
            for index in range(problem.near[leaf, step, 0], problem.near[leaf, step, 1]):
                y, mean = row[ON_OBSTACLE + index], plus(v, -tau / 2, u)
                push = obstacle_force(craft, problem.obstacles[index], p, mean, y)[0]
                _tally(craft, 1, weight, (y, 0.0, 0.0), (push, 0.0, 0.0))
                row[ON_OBSTACLE + index] = push if is_kept else y
            for ball in range(landing_balls(problem) if step == problem.route.shape[1] - 1 else 0):
                force, _, is_capped = landing_force(craft, problem, leaf, ball, p, v)
                column = landing_ball(craft, problem, ball, p, v)[3]
                _tally(craft, 3, weight, load(row, column), force)
                craft.is_short |= is_capped
                if is_kept:
                    store(row, column, force)


@kernel
def limit_terms(craft: Craft, problem: Problem, row: Floats, is_last: bool) -> float:
    """One node's multipliers times its constraints. What no route could avoid is left out."""
    u, p, v = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
    y, z = load(row, ON_CONTROL), load(row, ON_VELOCITY)
    total = dot(y, u) - craft.max_acceleration * norm(y) + dot(z, v) - craft.max_speed * norm(z)
    for axis in range(3 if craft.is_bounded else 0):
        force = row[ON_POSITION + axis]
        wall = craft.high[axis] if force > 0 else craft.low[axis]
        total += force * (p[axis] - wall) * (abs(force) < craft.max_force)
    for index in range(len(problem.obstacles)):
        obstacle, force = problem.obstacles[index], row[ON_OBSTACLE + index]
        if 0 < force < craft.max_force:
            mean = plus(v, -craft.time_step / 2, u)
            total += force * (obstacle.radius - obstacle_force(craft, obstacle, p, mean, 1.0)[1])
    for ball in range(landing_balls(problem) if is_last else 0):
        z, radius, _, column = landing_ball(craft, problem, ball, p, v)
        total += dot(load(row, column), z) - radius * norm(load(row, column))
    return float(total)


@inlined
def final_cost(final: Floats, p: Vector, v: Vector) -> float:
    on_position = dot(plus(load(final, FINAL + 6), 0.5, each(load(final, FINAL), p)), p)
    return on_position + dot(plus(load(final, FINAL + 9), 0.5, each(load(final, FINAL + 3), v)), v)


@kernel
def _lagrangian(craft: Craft, problem: Problem) -> float:
    total, last, effort = 0.0, problem.route.shape[1] - 1, load(craft.effort, 0)
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], last + 1):
            row = problem.route[leaf, step]
            u, terms = load(row, CONTROL), limit_terms(craft, problem, row, step == last)
            total += problem.nodes[leaf, step, WEIGHT] * (dot(u, each(effort, u)) / 2 + terms)
        row = problem.route[leaf, last]
        total += final_cost(problem.leaves[leaf], load(row, POSITION), load(row, VELOCITY))
    return total


@kernel
def minimise(
    craft: Craft, problem: Problem, tolerance: float, slack: float, firmness: float, most: int
) -> tuple[int, bool]:
    """Improve the route until its cost is right to ``slack`` times ``tolerance``.

    The penalties begin at ``firmness`` times the craft's stiffness. Returns the number of sweeps,
    which is at ``most`` that many, and whether it got there. It gives up once the dual bound passes
    the craft's ceiling, which proves that no route is of use.
    """
    penalty, before, stalled, blocks = craft.penalty, (math.inf, math.inf, math.inf, math.inf), 0, 0
    scales = min(craft.max_acceleration, 3.0), 1 / slack, min(craft.max_speed, 3.0)
    allowed, tolerance = (*times(slack * _ERROR, scales), slack * _ERROR), slack * tolerance
    for kind in range(4):
        penalty[kind] = firmness * craft.stiffness[kind]
    if len(problem.obstacles):  # A soft obstacle would let the route sink through it.
        penalty[1] = 10 * craft.stiffness[1]
        penalty[3] = max(penalty[3], 0.3 * craft.stiffness[3])  # Its end would slip back round it.
    for sweep in range(1, most + 1):
        promise = sweep_back(craft, problem)
        is_torn = sweep == 1 and has_gaps(craft, problem)
        # A step that closes gaps must be taken whole, and so could leap an obstacle.
        sweep_forward(craft, problem, 0.0 if is_torn and len(problem.obstacles) else 1.0)
        if is_torn:
            move(problem, 1.0)
            continue
        find_near(problem)
        length = best_length(craft, problem, longest_step(problem))
        clear = short_of_outlines(problem, length) if blocks < _BLOCKS else length
        is_blocked = clear < length
        if is_blocked:
            length = best_length(craft, problem, clear)
        if blocks < _BLOCKS:
            blocks = blocks + 1 if is_blocked and length == clear and length < 1e-3 else 0
            penalty[1] *= _GROWTH if blocks % 4 == 3 else 1
        move(problem, length)
        if craft.is_damped:
            note_pressure(craft, problem, length)
        enough = tolerance + craft.is_short * _NEAREST * craft.max_pad_force
        is_settled = promise <= enough
        _renew(craft, problem, is_settled)
        if not is_settled and promise > _SETTLED * craft.shift:
            stalled += 1
            if stalled % _PATIENCE == 0:  # Too stiff a penalty makes the steps crawl.
                penalty[0], penalty[2] = penalty[0] / _GROWTH, penalty[2] / _GROWTH
            continue
        if not is_settled:
            _renew(craft, problem, not is_settled)
        errors, stalled, is_inside = (*load(craft.error, 0), craft.error[3]), 0, True
        for kind in range(4):
            is_inside &= errors[kind] <= allowed[kind]
        if is_inside and is_settled and craft.worth <= enough:
            return sweep, True
        doubt = craft.shift / 2 + 3 * promise
        if craft.ceiling < math.inf and _lagrangian(craft, problem) - doubt > craft.ceiling:
            return sweep, False
        for kind in range(4):
            is_slow = errors[kind] > _PROGRESS * before[kind]
            if is_slow and (is_inside or errors[kind] > allowed[kind]):
                penalty[kind] = min(_GROWTH * penalty[kind], _STIFFEST * craft.stiffness[kind])
        before = errors
    return most, False
