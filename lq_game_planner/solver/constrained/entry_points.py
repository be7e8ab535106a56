"""The call from Python into compiled code: one player's best controls on one tree."""

import math

import numpy as np

from lq_game_planner.solver.compiled import entry_point, kernel
from lq_game_planner.solver.constrained.algebra import (
    ZERO,
    Vector,
    capped,
    dot,
    each,
    load,
    norm,
    plus,
    store,
    times,
)
from lq_game_planner.solver.constrained.augmented_lagrangian import (
    final_cost,
    limit_terms,
    minimise,
)
from lq_game_planner.solver.constrained.forced_steps import force_first_steps
from lq_game_planner.solver.constrained.outlines import crosses, is_near
from lq_game_planner.solver.constrained.penalties import landing_ball, landing_balls, obstacle_force
from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    FINAL_COST,
    KINDS,
    NEWTON,
    NODE,
    POSITION,
    VALUE,
    VELOCITY,
    FinalCost,
    Obstacle,
    PlayerParameters,
    Problem,
)
from lq_game_planner.solver.constrained.riccati import backward_pass
from lq_game_planner.support.arrays import Floats, Integers


@kernel
def _lay_out(problem: Problem, forks: Integers, mass: Floats, final: FinalCost, free: int) -> None:
    first, parent, nodes = problem.first, problem.parent, problem.nodes
    steps = problem.trajectory.shape[1]
    for leaf in range(len(forks)):
        first[leaf] = min(max(forks[leaf], free), steps) if leaf else free
        parent[leaf] = leaf - 1
        while parent[leaf] >= 0 and first[parent[leaf]] >= first[leaf]:
            parent[leaf] = parent[parent[leaf]]
        for step in range(first[leaf], steps):
            node = nodes[leaf, step]
            node.weight = node.pressure[0] = node.pressure[1] = 0.0
            node.near_first, node.near_last = 0, len(problem.obstacles)
        holder, weight = leaf if first[leaf] < steps else parent[leaf], 0.0
        for kind in range(len(final) if holder >= 0 else 0):
            own, total = final[kind], problem.final_costs[holder]
            share = mass[leaf, kind] + NEWTON.trace_mass
            weight += share
            for axis in range(3):
                total.Qp[axis] += share * own.Qp[axis]
                total.Qv[axis] += share * own.Qv[axis]
                total.qp[axis] += share * own.qp[axis]
                total.qv[axis] += share * own.qv[axis]
        until = steps
        while holder >= 0:
            for step in range(first[holder], until):
                nodes[holder, step].weight += weight
            holder, until = parent[holder], first[holder]


@kernel
def _fill_shared_steps(problem: Problem, free: int) -> None:
    trajectory = problem.trajectory
    for leaf in range(1, len(trajectory)):
        for step in range(free, problem.first[leaf]):
            for column in range(trajectory.shape[2]):
                trajectory[leaf, step, column] = trajectory[leaf - 1, step, column]


@kernel
def _violation(player: PlayerParameters, problem: Problem, row: Floats, p: Vector) -> float:
    """How far one step, which truly ends at ``p``, is outside the bounds and inside obstacles."""
    end, total = load(row, POSITION), 0.0
    mean = plus(load(row, VELOCITY), -player.time_step / 2, load(row, CONTROL))
    for axis in range(3 if player.is_bounded else 0):
        total += max(0.0, p[axis] - player.high[axis], player.low[axis] - p[axis])
    for index in range(len(problem.obstacles)):
        obstacle, start = problem.obstacles[index], plus(end, -player.time_step, mean)
        if obstacle.count and not is_near(obstacle, start, end, obstacle.radius):
            continue
        total += max(0.0, obstacle.radius - obstacle_force(player, obstacle, end, mean, 1.0)[1])
        if obstacle.count and crosses(obstacle, start, end):
            total += obstacle.radius + player.time_step * norm(mean)
    return total


@kernel
def _roll_out(
    player: PlayerParameters,
    problem: Problem,
    free: int,
    final: FinalCost,
    leaf: int,
    costs: Floats,
) -> tuple[float, float]:
    """Fill each type's Lagrangian on one path. Then put the path exactly within its speed and its
    acceleration. Fill each type's cost of that too, and return the violation and the shortfall.
    """
    tau, trajectory, effort = player.time_step, problem.trajectory[leaf], load(player.effort)
    p, v = load(problem.start), load(problem.start, 3)
    bound = spent = violation = shortfall = 0.0
    for step in range(len(trajectory)):
        row = trajectory[step]
        u, aim, pace = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
        bound += dot(u, each(effort, u)) / 2
        if step >= free:
            bound += limit_terms(player, problem, row, step == len(trajectory) - 1)
            wanted = plus(v, 1.0, capped(plus(pace, -1.0, v), tau * player.max_acceleration))
            change = plus(capped(wanted, player.max_speed), -1.0, v)
            u = capped(times(1 / tau, change), player.max_acceleration)
            p, v = plus(plus(p, tau, v), tau * tau / 2, u), plus(v, tau, u)
            violation += _violation(player, problem, row, p)
            store(row, CONTROL, u)
            store(row, POSITION, p)
            store(row, VELOCITY, v)
        spent += dot(u, each(effort, u)) / 2
        if step == len(trajectory) - 1:
            for kind in range(len(final)):
                costs[0, kind] = bound + final_cost(final[kind], aim, pace)
                costs[1, kind] = spent + final_cost(final[kind], p, v)
    for ball in range(landing_balls(problem)):
        z, radius, cap, _ = landing_ball(player, problem, ball, p, v)
        if ball == 0 or problem.mass[leaf, ball - 1] > 0:
            shortfall = max(shortfall, norm(z) - radius)
        else:  # This keeps the search from putting the type on a path that misses its pad.
            costs[0, ball - 1] += cap * max(0.0, norm(z) - radius)
    return violation, shortfall


@kernel
def _ceiling(player: PlayerParameters, problem: Problem, final: FinalCost, free: int) -> float:
    """No trajectory that lands costs more than full effort, and an end on the rim of each ball."""
    steps, total = problem.trajectory.shape[1] - free, 0.0
    effort = steps * max(load(player.effort)) * player.max_acceleration**2 / 2
    for kind in range(len(problem.pads)):
        own, pad = final[kind], load(problem.pads[kind])
        cost = effort + final_cost(own, pad, ZERO) + norm(load(own.qv)) * player.landing_speed
        cost += max(load(own.Qp)) * player.landing_distance**2 / 2
        cost += max(load(own.Qv)) * player.landing_speed**2 / 2
        for leaf in range(len(problem.mass)):
            total += problem.mass[leaf, kind] * cost
    return total


@entry_point
def optimise_trajectory(
    parameters: PlayerParameters,
    final: FinalCost,
    obstacles: Obstacle,
    pads: Floats,
    start: Floats,
    forks: Integers,
    mass: Floats,
    trajectory: Floats,
    tolerance: float,
    slack: float,
    initial_penalty: float,
    most_sweeps: int,
    ceiling: float,
) -> tuple[Floats, float, float, float, float, int, bool]:
    """Improve ``trajectory`` in place, from the step ``forks[0]`` on, into a ``PlayerSolution``.

    With a finite ``ceiling``, give up as soon as no trajectory that lands can cost less.
    """
    player, (count, steps, _) = parameters[0], trajectory.shape
    problem = Problem(
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        start.copy(),
        obstacles,
        pads,
        mass,
        trajectory,
        np.empty((count, steps), NODE),
        np.zeros(count, FINAL_COST),
        np.empty(count, VALUE),
    )
    free = force_first_steps(player, problem, min(forks[0], steps))
    _lay_out(problem, forks, mass, final, free)
    player.ceiling = ceiling
    if ceiling < math.inf:
        player.ceiling = min(ceiling, _ceiling(player, problem, final, free) + 1e-3)
    player.is_short = False
    sweeps, is_converged = minimise(player, problem, tolerance, slack, initial_penalty, most_sweeps)
    doubt = 0.0
    if not is_converged:
        for kind in range(KINDS):
            player.penalty[kind] = 0.0
        doubt = backward_pass(player, problem)
    _fill_shared_steps(problem, free)
    costs, paths = np.empty((2, len(final))), np.empty((count, len(final)))
    bound, cost, violation, shortfall = -doubt, 0.0, 0.0, 0.0
    for leaf in range(count):
        inside, short = _roll_out(player, problem, free, final, leaf, costs)
        violation, shortfall = max(violation, inside), max(shortfall, short)
        for kind in range(len(final)):
            paths[leaf, kind] = costs[0, kind]
            bound += mass[leaf, kind] * costs[0, kind]
            cost += mass[leaf, kind] * costs[1, kind]
    return paths, bound, cost, violation, shortfall, sweeps, is_converged
