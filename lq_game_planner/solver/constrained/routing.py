"""First guesses, which choose the side on which a path passes each obstacle.

A guess need not be one that can be flown. It only has to be clear, so that cells can be cut.
"""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.geometry.prism import along, in_space, lengths_along
from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.player import COLD, FAIR, Player
from lq_game_planner.solver.constrained.problem import POSITION, VELOCITY
from lq_game_planner.solver.constrained.topology import edges_of
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats, Integers

_LONG = 300  # steps; among obstacles, a longer trajectory is first found on a coarse grid
_JUMP = 4.0  # steps' travel, beyond which a branch needs a new way from its fork
WAY_WORK = 1_500  # what finding a way costs


def from_scratch(grid: Grid, tree: Tree) -> Candidate:
    """A tree that comes with no routes. It tries other ways before it reports a miss."""
    rounds = grid.settings.final_rounds
    if grid.has_solids and grid.steps > _LONG:
        coarse = grid.resized(max(grid.steps // grid.settings.max_refinement, _LONG // 2))
        found = from_scratch(coarse, coarse.regridded(replace(tree, routes=()), grid.steps))
        routes = grid.regridded(found.tree, coarse.steps).routes
        found = grid.evaluate(replace(tree, routes=routes), FAIR, slack=30, rounds=rounds)
        if found.is_sound:
            return found
    ends, braking = grid.ends_of(tree), grid.adversary.braking(len(tree.forks))
    best = None
    for side in range(-1, grid.settings.detours + 1) if grid.has_solids else [0]:
        route = routed(grid.drone, tree, ends, side=max(side, 0), stops_first=side == 0)
        found = grid.evaluate(replace(tree, routes=(route, braking)), COLD, rounds=rounds)
        best = found if best is None or found.beats(best) else best
        if best.is_sound or (best.violation == 0 and tree.forks.any()):
            break
    assert best is not None
    return best


def routed(
    player: Player,
    tree: Tree,
    ends: Integers,
    *,
    edge: int = -1,
    side: int = 0,
    middle: int = 0,
    stops_first: bool = False,
) -> Floats:
    """A trajectory by the shortest ways. Shared steps head for half way between their pads.

    ``side`` and ``middle`` choose a detour to there, and between the pads, for the edges from the
    start. With ``edge``, they do so for that one of ``edges_of``, and all above it is kept.
    """
    model, forks, times = player.model, tree.forks, np.r_[tree.forks, ends]
    if not model.field.has_solids:
        return player.braking(len(forks))
    trajectory = player.braking(len(forks)) if edge < 0 else tree.routes[0].copy()
    edges, kinds = list(edges_of(forks)), tree.mass.argmax(axis=1)
    top, bottom, root, _ = edges[max(edge, 0)]
    for low, high, above, below in edges[max(edge, 0) :]:
        first, last = times[above], times[below]
        if not (top <= low and high <= bottom and first < last):
            continue
        start = trajectory[low, first - 1, POSITION : POSITION + 3] if first else player.start[:3]
        is_chosen = first == times[root]
        live = (
            np.flatnonzero(tree.mass[low:high].any(axis=0)) if high == low + 1 else kinds[low:high]
        )
        pads = model.targets[live := live if len(live) else kinds[low:high]]
        a, b = divmod(int(np.linalg.norm(pads[:, None] - pads, axis=-1).argmax()), len(pads))
        between = model.between_pads(live[a], live[b], middle * is_chosen * (a != b))
        goal, stop = along(between, lengths_along(between)[-1] / 2), start
        if stops_first and not first:
            stop = start + player.start[3:] * math.hypot(*player.start[3:]) / (
                2 * model.max_acceleration
            )
            stop = stop if len(model.way(start, stop)) == 2 else start
        way = np.vstack([start, model.way(stop, goal, side * is_chosen)])
        must_arrive = len(model.pads) > 0 and high == low + 1
        lay_along(player, trajectory[low:high], first, last, way, must_arrive)
    return trajectory


def mended(grid: Grid, tree: Tree) -> Tree:
    """After a change of the forks, a new way for each branch that begins far from its fork."""
    if not grid.has_solids:
        return tree
    drone, trajectory, ends = grid.drone, tree.routes[0].copy(), grid.ends_of(tree)
    places, field = trajectory[..., POSITION : POSITION + 3], drone.model.field
    stride = np.abs(trajectory[..., VELOCITY : VELOCITY + 3]).max() * grid.time_step
    for leaf, fork in list(enumerate(tree.forks.tolist()))[1:]:
        trajectory[leaf, :fork] = trajectory[leaf - 1, :fork]
        if 0 < fork < ends[leaf]:
            line = places[leaf, fork - 1 : fork + 1] + drone.model.origin
            if math.dist(*line) > _JUMP * stride or field.clearance(line[0], line[1], 0.0).gaps < 0:
                way = drone.model.way(places[leaf, fork - 1], places[leaf, -1])
                lay_along(drone, trajectory[leaf : leaf + 1], fork, ends[leaf], way, grid.must_land)
                grid.budget.work += WAY_WORK
    return replace(tree, routes=(trajectory, *tree.routes[1:]))


def from_sketch(grid: Grid, tree: Tree, sketch: Floats) -> Candidate:
    """A tree that comes with a few of the drone's places on each path, evenly spaced in time."""
    drone, trajectory = grid.drone, grid.drone.braking(len(tree.forks))
    marks = np.linspace(0, grid.steps, sketch.shape[1] + 1).round().astype(np.int64).tolist()
    for leaf, path in enumerate(in_space(sketch)):
        start = drone.start[:3]
        if sketch.shape[2] < 3:
            goal = tree.mass[leaf] @ drone.model.targets[:, 2] / (tree.mass[leaf].sum() + 1e-300)
            path[:, 2] = np.linspace(start[2], goal, len(path) + 1)[1:]
        for first, last, place in zip(marks, marks[1:], path, strict=False):
            if last > first:
                way = (
                    drone.model.way(start, place) if last > first + 1 else np.array([start, place])
                )
                lay_along(drone, trajectory[leaf : leaf + 1], first, last, way, True)
                start = place
    routes = trajectory, grid.adversary.braking(len(tree.forks))
    return grid.evaluate(replace(tree, routes=routes), COLD, rounds=grid.settings.final_rounds)


def lay_along(
    player: Player, paths: Floats, first: int, last: int, way: Floats, must_arrive: bool
) -> None:
    """Lay the steps from ``first`` to ``last`` along the way, with one at each of its corners.

    Unless it ``must_arrive``, it goes only as far as the player could.
    """
    way = way[np.r_[True, np.linalg.norm(np.diff(way, axis=0), axis=1) > 1e-9]]
    model, steps, lengths = player.model, last - first, lengths_along(way)
    peak = min(model.max_speed, math.sqrt(model.max_acceleration * lengths[-1])) + 1e-9
    ahead = np.diff(way, axis=0) / np.diff(lengths)[:, None]
    # A corner costs a share of a full stop, half before it and half after.
    bends = np.r_[1.0, np.linalg.norm(np.diff(ahead, axis=0), axis=1) / 4, 1.0]
    spans = np.diff(lengths) / peak + (bends[:-1] + bends[1:])[: len(ahead)] * peak / (
        2 * model.max_acceleration
    )
    arrivals = np.r_[0, spans.cumsum()] / player.time_step
    if must_arrive or arrivals[-1] < steps:
        arrivals *= steps / (arrivals[-1] + 1e-300)
    if len(way) <= steps:
        corners = np.arange(len(way))
        late = np.maximum.accumulate(arrivals.round() - corners)
        arrivals = corners + np.minimum(late, max(steps, round(arrivals[-1])) - corners[-1])
    places = along(way, np.interp(np.arange(steps + 2), arrivals, lengths))
    velocities = np.diff(places, axis=0) / player.time_step
    paths[:, first:] = 0
    paths[:, first:, POSITION : POSITION + 3] = places[steps]
    paths[:, first:last, POSITION : POSITION + 3] = places[1:-1]
    paths[:, first:last, VELOCITY : VELOCITY + 3] = velocities[1:]
