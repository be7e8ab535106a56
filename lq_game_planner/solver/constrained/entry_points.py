"""The calls from Python into compiled code: lay a tree out, and optimise it.

``record`` is a ``PLAYER`` as plain floats, which are quicker to copy and to pass.
"""

import numpy as np

from lq_game_planner.solver.constrained.constraints import balls_of, half_spaces_of, keep_forces
from lq_game_planner.solver.constrained.interior_point import minimise
from lq_game_planner.solver.constrained.lattice import is_among, merit_after
from lq_game_planner.solver.constrained.layout import (
    brake_to_limit,
    hulls_of,
    nodes_of,
    roll_out,
    write_path,
)
from lq_game_planner.solver.constrained.outcome import outcome_of
from lq_game_planner.solver.constrained.problem import (
    NO_EXCESS,
    PLAYER,
    UNLIMITED,
    Stopping,
    TreeProblem,
)
from lq_game_planner.support.algebra import load, norm, plus
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import entry_point


@entry_point
def steps_of(
    record: Floats,
    start: Floats,
    forks: Integers,
    ends: Integers,
    mass: Floats,
    final: Floats,
    trajectory: Floats,
    origin: Floats,
) -> tuple[Floats, Integers]:
    """From the step ``forks[0]`` on: each node's hull and parent, round which to cut a corridor."""
    player = record.view(PLAYER)[0]
    first = brake_to_limit(player, start, trajectory, forks[0])
    nodes, _ = nodes_of(forks, ends, mass, final, trajectory, first)
    parents = np.empty(len(nodes), np.int64)
    for index in range(len(nodes)):
        parents[index] = nodes[index].parent
    return hulls_of(player, nodes, origin), parents


@entry_point
def optimise(
    record: Floats,
    start: Floats,
    forks: Integers,
    ends: Integers,
    mass: Floats,
    final: Floats,
    trajectory: Floats,
    origin: Floats,
    pads: Floats,
    hulls: Floats,
    planes: Floats,
    firsts: Integers,
    rooms: Floats,
    barrier: float,
    tolerance: float,
    precision: float,
    ceiling: float,
    most_iterations: int,
    may_restart: bool,
) -> tuple[object, ...]:
    """Improve ``trajectory`` within those cells. The result is a ``PlayerSolution``.

    If it is stuck and ``may_restart``, the guess is left as it was.
    """
    player, stopping = (
        record.view(PLAYER)[0],
        Stopping(tolerance, precision, ceiling, most_iterations),
    )
    first = brake_to_limit(player, start, trajectory, forks[0])
    nodes, lasts = nodes_of(forks, ends, mass, final, trajectory, first)
    sides = half_spaces_of(player, nodes, planes, firsts, origin)
    problem = TreeProblem(nodes, sides, balls_of(player, nodes, lasts, mass, pads))
    bound, iterations, is_converged = minimise(player, problem, barrier, stopping)
    outside, excess, pressure = keep_forces(problem)
    moved, furthest, overreach = hulls_of(player, nodes[: len(rooms)], origin), 0.0, 0.0
    for node in range(len(rooms)):
        for at in range(0, 9, 3):
            shift = norm(plus(load(moved[node], at), -1.0, load(hulls[node], at)))
            furthest = max(furthest, shift)
            overreach = max(overreach, shift / (rooms[node] + 1e-300))
    is_flown = excess < NO_EXCESS or player.prices[0] >= UNLIMITED
    if is_flown:
        roll_out(player, nodes)
    if is_converged or bound > ceiling or not may_restart:
        for leaf in range(len(lasts)):
            write_path(nodes, lasts[leaf], ends[leaf], trajectory[leaf])
    paths, cost, priced, misses, pulls = outcome_of(player, ends, mass, final, pads, trajectory)
    shortfall = 0.0 if is_flown else 1 + excess
    for miss in misses:
        shortfall = max(shortfall, miss)
    work = (iterations + 1) * len(nodes) + iterations * (len(sides) // 8) + len(planes)
    landing, cells = (shortfall, misses, pulls), (outside, pressure, moved, furthest, overreach)
    return (paths, cost, priced, bound, is_converged, excess, iterations, work) + landing + cells  # noqa: RUF005


@entry_point
def descend_lattice(
    values: Floats,
    effects: Floats,
    misses: int,
    rules: int,
    drones: int,
    floor: float,
    seen: Floats,
    turns: int,
) -> tuple[Floats, float]:
    """Take the best pair of shifts while one gains. Returns each one's count, and the merit."""
    counts, hope = np.zeros(len(effects)), np.inf
    for _ in range(turns):
        first = second = -1
        for a in range(len(effects)):
            for b in range(a, len(effects)):
                merit = merit_after(values, effects[a], effects[b], (misses, rules, drones), floor)
                place = values[-1] + effects[a, -1] + effects[b, -1]
                if merit < hope - 1e-9 and not is_among(place, seen):
                    hope, first, second = merit, a, b
        if first < 0:
            break
        counts[first] += 1
        counts[second] += 1
        for row in range(len(values)):
            values[row] += effects[first, row] + effects[second, row]
    return counts, hope
