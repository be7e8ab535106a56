"""The call from Python into compiled code: one player's best controls on one tree."""

import math

import numpy as np

from lq_game_planner.game.game import Floats, Integers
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
from lq_game_planner.solver.constrained.outlines import crosses, is_near
from lq_game_planner.solver.constrained.penalties import landing_ball, landing_balls, obstacle_force
from lq_game_planner.solver.constrained.problem import (
    ALL_BUT_FULL,
    CONTROL,
    FINAL,
    LEAF_COLUMNS,
    NODE_COLUMNS,
    POSITION,
    PRESSURE,
    VELOCITY,
    WEIGHT,
    Craft,
    Obstacle,
    Problem,
)
from lq_game_planner.solver.constrained.riccati import sweep_back

_TRACE = 1e-12  # of every type on every leaf, so that each leaf has a best route


@kernel
def _brake(craft: Craft, problem: Problem, step: int) -> int:
    """Over its speed limit, a player has no choice but to brake. Returns the first free step."""
    tau, most, route = craft.time_step, craft.max_acceleration, problem.route
    p, v = load(problem.start, 0), load(problem.start, 3)
    if step > 0:
        p, v = load(route[0, step - 1], POSITION), load(route[0, step - 1], VELOCITY)
    while step < route.shape[1] and norm(v) - craft.max_speed > ALL_BUT_FULL * tau * most:
        u = times(-min(most / norm(v), 1 / tau), v)
        p, v = plus(plus(p, tau, v), tau * tau / 2, u), plus(v, tau, u)
        for leaf in range(len(route)):
            row = route[leaf, step]
            for column in range(len(row)):
                row[column] = 0.0
            store(row, CONTROL, u)
            store(row, POSITION, p)
            store(row, VELOCITY, v)
        step += 1
    store(problem.start, 0, p)
    store(problem.start, 3, v)
    return step


@kernel
def _lay_out(problem: Problem, forks: Integers, mass: Floats, final: Floats, free: int) -> None:
    first, parent, nodes, steps = (
        problem.first,
        problem.parent,
        problem.nodes,
        problem.route.shape[1],
    )
    for leaf in range(len(forks)):
        first[leaf] = min(max(forks[leaf], free), steps) if leaf else free
        parent[leaf] = leaf - 1
        while parent[leaf] >= 0 and first[parent[leaf]] >= first[leaf]:
            parent[leaf] = parent[parent[leaf]]
        for step in range(first[leaf], steps):
            nodes[leaf, step, WEIGHT] = nodes[leaf, step, PRESSURE] = nodes[
                leaf, step, PRESSURE + 1
            ] = 0.0
            problem.near[leaf, step, 0], problem.near[leaf, step, 1] = 0, len(problem.obstacles)
        holder, weight = leaf if first[leaf] < steps else parent[leaf], 0.0
        for kind in range(len(final) if holder >= 0 else 0):
            weight += mass[leaf, kind] + _TRACE
            for column in range(12):
                share = (mass[leaf, kind] + _TRACE) * final[kind, column]
                problem.leaves[holder, FINAL + column] += share
        until = steps
        while holder >= 0:
            for step in range(first[holder], until):
                nodes[holder, step, WEIGHT] += weight
            holder, until = parent[holder], first[holder]


@kernel
def _fill_shared_steps(problem: Problem, free: int) -> None:
    route = problem.route
    for leaf in range(1, len(route)):
        for step in range(free, problem.first[leaf]):
            for column in range(route.shape[2]):
                route[leaf, step, column] = route[leaf - 1, step, column]


@kernel
def _trespass(craft: Craft, problem: Problem, row: Floats, p: Vector) -> float:
    """How far one step, which truly ends at ``p``, is outside the bounds and inside obstacles."""
    end, total = load(row, POSITION), 0.0
    mean = plus(load(row, VELOCITY), -craft.time_step / 2, load(row, CONTROL))
    for axis in range(3 if craft.is_bounded else 0):
        total += max(0.0, p[axis] - craft.high[axis], craft.low[axis] - p[axis])
    for index in range(len(problem.obstacles)):
        obstacle, start = problem.obstacles[index], plus(end, -craft.time_step, mean)
        if obstacle.count and not is_near(obstacle, start, end, obstacle.radius):
            continue
        total += max(0.0, obstacle.radius - obstacle_force(craft, obstacle, end, mean, 1.0)[1])
        if obstacle.count and crosses(obstacle, start, end):
            total += obstacle.radius + craft.time_step * norm(mean)
    return total


@kernel
def _account(
    craft: Craft, problem: Problem, free: int, final: Floats, leaf: int, costs: Floats
) -> tuple[float, float]:
    """Fill each type's Lagrangian on one path. Then put the path exactly within its speed and its
    acceleration. Fill each type's cost of that too, and return the trespass and the shortfall.
    """
    tau, route, effort = craft.time_step, problem.route[leaf], load(craft.effort, 0)
    p, v = load(problem.start, 0), load(problem.start, 3)
    bound = spent = trespass = shortfall = 0.0
    for step in range(len(route)):
        row = route[step]
        u, aim, pace = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
        bound += dot(u, each(effort, u)) / 2
        if step >= free:
            bound += limit_terms(craft, problem, row, step == len(route) - 1)
            wanted = plus(v, 1.0, capped(plus(pace, -1.0, v), tau * craft.max_acceleration))
            change = plus(capped(wanted, craft.max_speed), -1.0, v)
            u = capped(times(1 / tau, change), craft.max_acceleration)
            p, v = plus(plus(p, tau, v), tau * tau / 2, u), plus(v, tau, u)
            trespass += _trespass(craft, problem, row, p)
            store(row, CONTROL, u)
            store(row, POSITION, p)
            store(row, VELOCITY, v)
        spent += dot(u, each(effort, u)) / 2
        if step == len(route) - 1:
            for kind in range(len(final)):
                costs[0, kind] = bound + final_cost(final[kind], aim, pace)
                costs[1, kind] = spent + final_cost(final[kind], p, v)
    for ball in range(landing_balls(problem)):
        z, radius, cap, _ = landing_ball(craft, problem, ball, p, v)
        if ball == 0 or problem.mass[leaf, ball - 1] > 0:
            shortfall = max(shortfall, norm(z) - radius)
        else:  # This keeps the search from putting the type on a path that misses its pad.
            costs[0, ball - 1] += cap * max(0.0, norm(z) - radius)
    return trespass, shortfall


@kernel
def _ceiling(craft: Craft, problem: Problem, final: Floats, free: int) -> float:
    """No route that lands costs more than full effort, and an end on the rim of each ball."""
    steps, total = problem.route.shape[1] - free, 0.0
    effort = steps * max(load(craft.effort, 0)) * craft.max_acceleration**2 / 2
    for kind in range(len(problem.pads)):
        own, pad = final[kind], load(problem.pads[kind], 0)
        cost = (
            effort + final_cost(own, pad, ZERO) + norm(load(own, FINAL + 9)) * craft.landing_speed
        )
        cost += max(load(own, FINAL)) * craft.landing_distance**2 / 2
        cost += max(load(own, FINAL + 3)) * craft.landing_speed**2 / 2
        for leaf in range(len(problem.mass)):
            total += problem.mass[leaf, kind] * cost
    return total


@entry_point
def best_route(
    crafts: Craft,
    final: Floats,
    obstacles: Obstacle,
    pads: Floats,
    start: Floats,
    forks: Integers,
    mass: Floats,
    route: Floats,
    tolerance: float,
    slack: float,
    firmness: float,
    most_sweeps: int,
    ceiling: float,
) -> tuple[Floats, float, float, float, float, int, bool]:
    """Improve ``route`` in place, from the step ``forks[0]`` on. ``Outcome`` names the results.

    With a finite ``ceiling``, give up as soon as no route that lands can cost less.
    """
    craft, (count, steps, _) = crafts[0], route.shape
    problem = Problem(
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        start.copy(),
        obstacles,
        pads,
        mass,
        route,
        np.empty((count, steps, NODE_COLUMNS)),
        np.empty((count, steps, 2), np.int64),
        np.zeros((count, LEAF_COLUMNS)),
    )
    free = _brake(craft, problem, min(forks[0], steps))
    _lay_out(problem, forks, mass, final, free)
    craft.ceiling = ceiling
    if ceiling < math.inf:
        craft.ceiling = min(ceiling, _ceiling(craft, problem, final, free) + 1e-3)
    craft.is_short = False
    sweeps, is_converged = minimise(craft, problem, tolerance, slack, firmness, most_sweeps)
    doubt = 0.0
    if not is_converged:
        for kind in range(4):
            craft.penalty[kind] = 0.0
        doubt = sweep_back(craft, problem)
    _fill_shared_steps(problem, free)
    costs, paths = np.empty((2, len(final))), np.empty((count, len(final)))
    bound, cost, trespass, shortfall = -doubt, 0.0, 0.0, 0.0
    for leaf in range(count):
        inside, short = _account(craft, problem, free, final, leaf, costs)
        trespass, shortfall = max(trespass, inside), max(shortfall, short)
        for kind in range(len(final)):
            paths[leaf, kind] = costs[0, kind]
            bound += mass[leaf, kind] * costs[0, kind]
            cost += mass[leaf, kind] * costs[1, kind]
    return paths, bound, cost, trespass, shortfall, sweeps, is_converged
