"""The calls from Python into compiled code: lay a tree out, optimise it, and read it back."""

import numpy as np

from lq_game_planner.solver.constrained.constraints import balls_of, half_spaces_of, keep_forces
from lq_game_planner.solver.constrained.interior_point import minimise
from lq_game_planner.solver.constrained.lattice import is_among, merit_after
from lq_game_planner.solver.constrained.layout import (
    brake_to_limit,
    fill_hulls,
    nodes_of,
    roll_out,
    write_path,
)
from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    PAD_PRICE,
    POSITION,
    STOP_PRICE,
    VELOCITY,
    Node,
    PlayerRecord,
    TreeProblem,
)
from lq_game_planner.support.algebra import dot, each, load, norm, plus
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import entry_point


@entry_point
def lay_out(
    players: PlayerRecord,
    forks: Integers,
    ends: Integers,
    mass: Floats,
    final: Floats,
    trajectory: Floats,
    origin: Floats,
) -> tuple[Node, Integers, Floats, Integers]:
    """From the step ``forks[0]`` on: the nodes, each leaf's last, their hulls and parents."""
    first = brake_to_limit(players[0], trajectory, min(forks[0], trajectory.shape[1]))
    nodes, lasts = nodes_of(forks, ends, mass, final, trajectory, first)
    hulls, parents = np.empty((len(nodes), 9)), np.empty(len(nodes), np.int64)
    fill_hulls(players[0], nodes, origin, hulls)
    for index in range(len(nodes)):
        parents[index] = nodes[index].parent
    return nodes, lasts, hulls, parents


@entry_point
def optimise(
    players: PlayerRecord,
    nodes: Node,
    lasts: Integers,
    mass: Floats,
    pads: Floats,
    origin: Floats,
    hulls: Floats,
    planes: Floats,
    firsts: Integers,
    rooms: Floats,
    tolerance: float,
    barrier: float,
    ceiling: float,
) -> tuple[float, int, bool, float, float, float, Floats, float, float]:
    """Improve the nodes in place, within those cells. The result is a ``player.Round``."""
    player = players[0]
    sides = half_spaces_of(player, nodes, planes, firsts, origin)
    problem = TreeProblem(nodes, sides, balls_of(player, nodes, lasts, mass, pads))
    bound, iterations, is_converged = minimise(player, problem, tolerance, barrier, ceiling)
    outside, excess, pressure = keep_forces(problem)
    moved, furthest, overreach = np.empty((len(nodes), 9)), 0.0, 0.0
    fill_hulls(player, nodes, origin, moved)
    for node in range(len(rooms)):
        for at in range(0, 9, 3):
            shift = norm(plus(load(moved[node], at), -1.0, load(hulls[node], at)))
            furthest = max(furthest, shift)
            overreach = max(overreach, shift / (rooms[node] + 1e-300))
    work = iterations * (len(nodes) + len(sides) // 8) + len(nodes)
    return bound, work, is_converged, outside, excess, pressure, moved, furthest, overreach


@entry_point
def read_back(
    players: PlayerRecord,
    nodes: Node,
    lasts: Integers,
    ends: Integers,
    mass: Floats,
    final: Floats,
    pads: Floats,
    trajectory: Floats,
    is_flown: bool,
) -> tuple[Floats, float, float, float]:
    """Fill ``trajectory``, which if ``is_flown`` keeps the speed and the acceleration exactly.

    Returns what each type pays on each path, with the price of a miss; the mean cost without that
    price, and with it; and by how much the worst path misses its landing.
    """
    player, paths = players[0], np.empty((len(lasts), len(final)))
    if is_flown:
        roll_out(player, nodes)
    cost = priced = shortfall = 0.0
    for leaf in range(len(lasts)):
        write_path(nodes, lasts[leaf], ends[leaf], trajectory[leaf])
        effort, row = 0.0, trajectory[leaf, ends[leaf] - 1]
        for step in range(ends[leaf]):
            u = load(trajectory[leaf, step], CONTROL)
            effort += dot(u, each(load(player.effort), u)) / 2
        for kind in range(len(final)):
            paid = effort
            for at in range(6):
                paid += (final[kind, 6 + at] + final[kind, at] * row[3 + at] / 2) * row[3 + at]
            cost += mass[leaf, kind] * paid
            if len(pads):
                far = (
                    norm(plus(load(row, POSITION), -1.0, load(pads[kind])))
                    - player.landing_distance
                )
                fast = norm(load(row, VELOCITY)) - player.landing_speed
                shortfall = max(shortfall, max(far, fast) * (mass[leaf, kind] > 0))
                paid += player.prices[PAD_PRICE] * max(far, 0.0)
                paid += player.prices[STOP_PRICE] * max(fast, 0.0)
            paths[leaf, kind] = paid
            priced += mass[leaf, kind] * paid
    return paths, cost, priced, shortfall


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
