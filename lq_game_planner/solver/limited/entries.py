"""The call from Python into compiled code: one player's best controls on one tree."""

import numpy as np

from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.solver.compiled import entry_point, kernel
from lq_game_planner.solver.limited.algebra import (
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
from lq_game_planner.solver.limited.lagrangian import minimise
from lq_game_planner.solver.limited.newton import sweep_back
from lq_game_planner.solver.limited.penalties import obstacle_force
from lq_game_planner.solver.limited.problem import (
    ALL_BUT_FULL,
    CONTROL,
    FINAL,
    LEAF_COLUMNS,
    NODE_COLUMNS,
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
            nodes[leaf, step, WEIGHT] = 0.0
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
def _account(
    craft: Craft, problem: Problem, free: int, final: Floats, leaf: int, costs: Floats
) -> float:
    """Fill each type's Lagrangian on one path. Then put the path exactly within its speed and its
    acceleration. Fill each type's cost of that too, and return the trespass.
    """
    tau, route, effort = craft.time_step, problem.route[leaf], load(craft.effort, 0)
    p, v = load(problem.start, 0), load(problem.start, 3)
    bound = spent = trespass = 0.0
    for step in range(len(route)):
        row = route[step]
        u, aim, pace = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
        bound += dot(u, each(effort, u)) / 2
        if step >= free:
            y, z = load(row, ON_CONTROL), load(row, ON_VELOCITY)
            bound += dot(y, u) - craft.max_acceleration * norm(y)
            bound += dot(z, pace) - craft.max_speed * norm(z)
            wanted = plus(v, 1.0, capped(plus(pace, -1.0, v), tau * craft.max_acceleration))
            change = plus(capped(wanted, craft.max_speed), -1.0, v)
            fixed = capped(times(1 / tau, change), craft.max_acceleration)
            p, v = plus(plus(p, tau, v), tau * tau / 2, fixed), plus(v, tau, fixed)
            for axis in range(3 if craft.is_bounded else 0):
                force = row[ON_POSITION + axis]
                wall = craft.high[axis] if force > 0 else craft.low[axis]
                bound += force * (aim[axis] - wall) * (abs(force) < craft.max_force)
                trespass += max(0.0, p[axis] - craft.high[axis], craft.low[axis] - p[axis])
            for index in range(len(problem.obstacles)):
                obstacle, force = problem.obstacles[index], row[ON_OBSTACLE + index]
                depth = (
                    obstacle[2]
                    - obstacle_force(craft, obstacle, aim, plus(pace, -tau / 2, u), 1.0)[1]
                )
                bound += force * depth * (force < craft.max_force)
                trespass += max(0.0, depth)
            u = fixed
        spent += dot(u, each(effort, u)) / 2
        if step == len(route) - 1:
            for kind in range(len(final)):
                costs[0, kind] = bound + _final_cost(final[kind], aim, pace)
                costs[1, kind] = spent + _final_cost(final[kind], p, v)
        if step >= free:
            store(row, CONTROL, u)
            store(row, POSITION, p)
            store(row, VELOCITY, v)
    return trespass


@kernel
def _final_cost(final: Floats, p: Vector, v: Vector) -> float:
    on_position = dot(plus(load(final, 6), 0.5, each(load(final, 0), p)), p)
    return on_position + dot(plus(load(final, 9), 0.5, each(load(final, 3), v)), v)


@entry_point
def best_route(
    crafts: Craft,
    final: Floats,
    obstacles: Floats,
    start: Floats,
    forks: Integers,
    mass: Floats,
    route: Floats,
    tolerance: float,
    slack: float,
    firmness: float,
    most_sweeps: int,
) -> tuple[Floats, float, float, float, int, bool]:
    """Improve ``route`` in place, from the step ``forks[0]`` on. ``Outcome`` names the results."""
    craft, (count, steps, _) = crafts[0], route.shape
    problem = Problem(
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        start.copy(),
        obstacles,
        route,
        np.empty((count, steps, NODE_COLUMNS)),
        np.zeros((count, LEAF_COLUMNS)),
    )
    free = _brake(craft, problem, min(forks[0], steps))
    _lay_out(problem, forks, mass, final, free)
    sweeps, is_converged = minimise(craft, problem, tolerance, slack, firmness, most_sweeps)
    doubt = 0.0
    if not is_converged:
        for kind in range(3):
            craft.penalty[kind] = 0.0
        doubt = sweep_back(craft, problem)
    _fill_shared_steps(problem, free)
    costs, paths = np.empty((2, len(final))), np.empty((count, len(final)))
    bound, cost, trespass = -doubt, 0.0, 0.0
    for leaf in range(count):
        trespass = max(trespass, _account(craft, problem, free, final, leaf, costs))
        for kind in range(len(final)):
            paths[leaf, kind] = costs[0, kind]
            bound += mass[leaf, kind] * costs[0, kind]
            cost += mass[leaf, kind] * costs[1, kind]
    return paths, bound, cost, trespass, sweeps, is_converged
