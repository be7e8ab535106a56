"""The method of multipliers: Newton steps with an exact line search, then new multipliers."""

import math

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
    find_near,
    line_search,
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
    ACCELERATION,
    CONTROL,
    FIELD,
    KINDS,
    LANDING,
    NEWTON,
    ON_CONTROL,
    ON_OBSTACLE,
    ON_POSITION,
    ON_VELOCITY,
    POSITION,
    SPEED,
    VELOCITY,
    FinalCost,
    PlayerParameters,
    Problem,
)
from lq_game_planner.solver.constrained.riccati import backward_pass, forward_pass, has_gaps
from lq_game_planner.support.arrays import Floats


@inlined
def _tally(player: PlayerParameters, kind: int, weight: float, y: Vector, force: Vector) -> None:
    change = plus(force, -1.0, y)
    square = dot(change, change)
    if square > 0:
        give = 1 / player.penalty[kind]
        player.error[kind] = max(player.error[kind], math.sqrt(square) * give)
        player.complementarity += weight * abs(dot(force, change)) * give
        player.dual_step += square * give


@kernel
def _update_multipliers(player: PlayerParameters, problem: Problem, is_kept: bool) -> None:
    """Work out the next multipliers, and tally in ``player`` how far the limits are from met."""
    tau, penalty = player.time_step, player.penalty
    for kind in range(KINDS):
        player.error[kind] = 0.0
    player.complementarity = player.dual_step = 0.0
    player.is_short = False
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], problem.trajectory.shape[1]):
            row, node = problem.trajectory[leaf, step], problem.nodes[leaf, step]
            weight = node.weight
            u, p, v = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
            old = load_matrix(row, ON_CONTROL)
            new = (
                ball_force(u, old[0], penalty[ACCELERATION], player.max_acceleration)[0],
                box_force(player, p, old[1]) if player.is_bounded else ZERO,
                ball_force(v, old[2], penalty[SPEED], player.max_speed)[0],
            )
            for kind in (ACCELERATION, FIELD, SPEED):
                _tally(player, kind, weight, old[kind], new[kind])
            if is_kept:
                store_matrix(row, ON_CONTROL, new)
            for index in range(node.near_first, node.near_last):
                y, mean = row[ON_OBSTACLE + index], plus(v, -tau / 2, u)
                push = obstacle_force(player, problem.obstacles[index], p, mean, y)[0]
                _tally(player, FIELD, weight, (y, 0.0, 0.0), (push, 0.0, 0.0))
                row[ON_OBSTACLE + index] = push if is_kept else y
            for ball in range(
                landing_balls(problem) if step == problem.trajectory.shape[1] - 1 else 0
            ):
                force, _, is_capped = landing_force(player, problem, leaf, ball, p, v)
                column = landing_ball(player, problem, ball, p, v)[3]
                _tally(player, LANDING, weight, load(row, column), force)
                player.is_short |= is_capped
                if is_kept:
                    store(row, column, force)


@kernel
def limit_terms(player: PlayerParameters, problem: Problem, row: Floats, is_last: bool) -> float:
    """One node's multipliers times its constraints. What no trajectory could avoid is left out."""
    u, p, v = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
    y, z = load(row, ON_CONTROL), load(row, ON_VELOCITY)
    total = dot(y, u) - player.max_acceleration * norm(y) + dot(z, v) - player.max_speed * norm(z)
    for axis in range(3 if player.is_bounded else 0):
        force = row[ON_POSITION + axis]
        wall = player.high[axis] if force > 0 else player.low[axis]
        total += force * (p[axis] - wall) * (abs(force) < player.max_force)
    for index in range(len(problem.obstacles)):
        obstacle, force = problem.obstacles[index], row[ON_OBSTACLE + index]
        if 0 < force < player.max_force:
            mean = plus(v, -player.time_step / 2, u)
            total += force * (obstacle.radius - obstacle_force(player, obstacle, p, mean, 1.0)[1])
    for ball in range(landing_balls(problem) if is_last else 0):
        z, radius, _, column = landing_ball(player, problem, ball, p, v)
        total += dot(load(row, column), z) - radius * norm(load(row, column))
    return float(total)


@inlined
def final_cost(final: FinalCost, p: Vector, v: Vector) -> float:
    on_position = dot(plus(load(final.qp), 0.5, each(load(final.Qp), p)), p)
    return on_position + dot(plus(load(final.qv), 0.5, each(load(final.Qv), v)), v)


@kernel
def _lagrangian(player: PlayerParameters, problem: Problem) -> float:
    total, last, effort = 0.0, problem.trajectory.shape[1] - 1, load(player.effort)
    for leaf in range(len(problem.first)):
        for step in range(problem.first[leaf], last + 1):
            row = problem.trajectory[leaf, step]
            u, terms = load(row, CONTROL), limit_terms(player, problem, row, step == last)
            total += problem.nodes[leaf, step].weight * (dot(u, each(effort, u)) / 2 + terms)
        row = problem.trajectory[leaf, last]
        total += final_cost(problem.final_costs[leaf], load(row, POSITION), load(row, VELOCITY))
    return total


@kernel
def minimise(
    player: PlayerParameters,
    problem: Problem,
    tolerance: float,
    slack: float,
    initial_penalty: float,
    most: int,
) -> tuple[int, bool]:
    """Improve the trajectory until its cost is right to ``slack`` times ``tolerance``.

    The penalties begin at ``initial_penalty`` times the player's stiffness. Returns the number of
    sweeps, which is at ``most`` that many, and whether it got there. It gives up once the dual
    bound passes the player's ceiling, which proves that no trajectory is of use.
    """
    penalty, stalled, blocks = player.penalty, 0, 0
    before, tolerance = (math.inf, math.inf, math.inf, math.inf), slack * tolerance
    scales = min(player.max_acceleration, 3.0), 1 / slack, min(player.max_speed, 3.0)
    allowed = (*times(slack * NEWTON.max_error, scales), slack * NEWTON.max_error)
    for kind in range(KINDS):
        penalty[kind] = initial_penalty * player.stiffness[kind]
    if len(problem.obstacles):  # Softer, a path would sink through one, or slip back round it.
        penalty[FIELD] = 10 * player.stiffness[FIELD]
        penalty[LANDING] = max(penalty[LANDING], 0.3 * player.stiffness[LANDING])
    for sweep in range(1, most + 1):
        predicted_decrease = backward_pass(player, problem)
        is_closing_gaps = sweep == 1 and has_gaps(player, problem)
        # A step that closes gaps must be taken whole, and so could leap an obstacle.
        forward_pass(player, problem, 0.0 if is_closing_gaps and len(problem.obstacles) else 1.0)
        if is_closing_gaps:
            move(problem, 1.0)
            continue
        find_near(problem)
        length = line_search(player, problem, longest_step(problem))
        clear = short_of_outlines(problem, length) if blocks < NEWTON.max_blocked_sweeps else length
        is_blocked = clear < length
        if is_blocked:
            length = line_search(player, problem, clear)
        if blocks < NEWTON.max_blocked_sweeps:
            blocks = blocks + 1 if is_blocked and length == clear and length < 1e-3 else 0
            penalty[FIELD] *= NEWTON.penalty_growth if blocks % 4 == 3 else 1
        move(problem, length)
        if player.is_damped:
            note_pressure(player, problem, length)
        enough = tolerance + player.is_short * NEWTON.miss_tolerance * player.max_pad_force
        is_settled = predicted_decrease <= enough
        _update_multipliers(player, problem, is_settled)
        if not is_settled and predicted_decrease > NEWTON.inner_tolerance * player.dual_step:
            stalled += 1
            if stalled % NEWTON.max_stalled_sweeps == 0:  # Too stiff a penalty makes steps crawl.
                penalty[ACCELERATION] /= NEWTON.penalty_growth
                penalty[SPEED] /= NEWTON.penalty_growth
            continue
        if not is_settled:
            _update_multipliers(player, problem, not is_settled)
        errors, stalled, is_inside = (*load(player.error), player.error[LANDING]), 0, True
        for kind in range(KINDS):
            is_inside &= errors[kind] <= allowed[kind]
        if is_inside and is_settled and player.complementarity <= enough:
            return sweep, True
        doubt = player.dual_step / 2 + 3 * predicted_decrease
        # An obstacle that cannot be avoided raises the bound too, and says nothing of the landing.
        is_judged = player.ceiling < math.inf and errors[FIELD] <= max(errors[LANDING], 1e-4)
        if is_judged and _lagrangian(player, problem) - doubt > player.ceiling:
            return sweep, False
        for kind in range(KINDS):
            is_slow = errors[kind] > NEWTON.least_progress * before[kind]
            if is_slow and (is_inside or errors[kind] > allowed[kind]):
                stiffest = NEWTON.max_penalty * player.stiffness[kind]
                penalty[kind] = min(NEWTON.penalty_growth * penalty[kind], stiffest)
        before = errors
    return most, False
