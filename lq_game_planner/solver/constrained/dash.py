"""The dash: each type flies to its pad as fast as it can, and hides nothing."""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.player import COLD, FAIR
from lq_game_planner.solver.constrained.routing import from_scratch, routed
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

_SLACK = 100.0  # times the tolerance; it only has to show whether a path lands


def dash(grid: Grid, belief: Floats) -> Candidate:
    paths = [soonest(grid, kind) for kind in np.flatnonzero(belief).tolist()]
    routes = tuple(np.concatenate([path.routes[side] for path in paths]) for side in (0, 1))
    ends = np.concatenate([grid.ends_of(path) for path in paths])
    tree = replace(Tree.revealed(belief), routes=routes, ends=ends)
    return grid.evaluate(tree, FAIR, rounds=grid.settings.final_rounds)


def soonest(grid: Grid, kind: int) -> Tree:
    """One type's path with the fewest steps that land, by bisection. It has all if none do."""
    drone, model = grid.drone, grid.drone.model
    alone = Tree.hidden(np.eye(len(model.targets))[kind])
    best = from_scratch(grid, replace(alone, ends=np.array([grid.steps])))
    gap = max(math.dist(drone.start[:3], model.pads[kind]) - model.landing[0], 0.0)
    fastest = max(model.max_speed, math.hypot(*drone.start[3:]))
    low, high = max(grid.idle, math.ceil(gap / fastest / grid.time_step) - 1), grid.steps
    while best.is_sound and high > low + 1:
        ends = np.array([(low + high) // 2])
        routes = routed(drone, alone, ends), best.tree.routes[1]
        found = grid.evaluate(
            replace(alone, routes=routes, ends=ends),
            COLD,
            slack=_SLACK,
            rounds=4 * grid.settings.rounds,
            is_trial=True,
            or_nothing=True,
        )
        low, high, best = (low, ends[0], found) if found.is_sound else (ends[0], high, best)
    return best.tree
