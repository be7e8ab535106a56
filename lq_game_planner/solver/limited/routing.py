"""On which side the drone passes each obstacle. The evaluator alone never changes sides."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.solver.limited.grid import COLD, TRESPASS, Candidate, Grid
from lq_game_planner.solver.limited.player import Player
from lq_game_planner.solver.limited.problem import ON_OBSTACLE, POSITION

_LONG_ROUTE = 250  # steps
_MOMENT = 0.7  # s


def from_scratch(grid: Grid, forks: Integers, mass: Floats) -> Candidate:
    """A tree that comes with no routes."""
    if grid.steps <= _LONG_ROUTE:
        return rerouted(grid, grid.evaluate(forks, mass, grid.braking(len(forks)), COLD))
    coarse = grid.resized(grid.steps // 8)
    found = from_scratch(coarse, coarse.forks_from(forks, grid.steps), mass)
    return refined(grid, found, forks)


def refined(grid: Grid, coarse: Candidate, forks: Integers) -> Candidate:
    """A tree from a coarser grid. On long routes, the sides were settled there."""
    guess = tuple(p.regridded(r) for p, r in zip(grid.players, coarse.routes, strict=True))
    found = grid.evaluate(forks, coarse.mass, guess)
    is_worth_it = grid.steps <= _LONG_ROUTE and not grid.budget.is_spent
    return rerouted(grid, found) if is_worth_it or found.trespass > TRESPASS else found


def heading_for(grid: Grid, target: Floats) -> Floats:
    """The route of one leaf that keeps its course for a moment, and then takes the shortest way."""
    drone = grid.players[0]
    path = drone.braking(1)[..., POSITION : POSITION + 3]
    turn = min(round(_MOMENT / drone.time_step), grid.steps // 2)
    path[0, turn:, : len(target)] = np.linspace(
        path[0, turn, : len(target)], target, grid.steps - turn
    )
    return _guided(grid, path, [turn])


def from_sketch(grid: Grid, forks: Integers, mass: Floats, sketch: Floats) -> Candidate:
    """A tree that comes with a few of the drone's places on each path, evenly spaced in time."""
    drone, adversary = grid.players
    paths = np.tile(drone.start[:3], (len(forks), grid.steps + 1, 1))
    times = np.linspace(0, grid.steps, sketch.shape[1] + 1)
    for path, places in zip(paths, sketch, strict=True):
        for axis in range(2):
            marks = np.r_[drone.start[axis], places[:, axis]]
            path[:, axis] = np.interp(np.arange(grid.steps + 1), times, marks)
    return grid.evaluate(
        forks, mass, (_route_along(drone, paths), adversary.braking(len(forks))), COLD
    )


def rerouted(grid: Grid, best: Candidate, flips: int = 8) -> Candidate:
    """The same tree, by the shortest way round, or on the other side of an obstacle."""
    drone = grid.players[0]
    if not len(drone.body.obstacles):
        return best

    def attempt(route: Floats) -> Candidate:
        found = grid.evaluate(best.forks, best.mass, (route, best.routes[1]), COLD)
        return found if found.beats(best, 10 * grid.tolerance) else best

    if best.routes[0][..., ON_OBSTACLE:].any():
        wished = drone.without_obstacles(best.forks, best.mass, best.routes[0], grid.tolerance)
        best = attempt(_guided(grid, wished, best.forks.tolist()))
    for _, (positions, step) in zip(range(flips), _flips(grid, best), strict=False):
        if grid.budget.is_spent:
            break
        best = attempt(_guided(grid, positions, [*best.forks.tolist(), step]))
    return attempt(drone.braking(len(best.forks))) if best.trespass > TRESPASS else best


def _flips(grid: Grid, tree: Candidate) -> Iterator[tuple[Floats, int]]:
    """Positions with one step mirrored through an obstacle, and that step. Hardest push first."""
    route, obstacles = tree.routes[0], grid.players[0].body.obstacles
    pushes = route[..., ON_OBSTACLE:] * tree.mass.sum(axis=1)[:, None, None]
    order, seen = np.argsort(-pushes.max(axis=1), axis=None), set()
    for leaf, index in zip(*np.unravel_index(order, pushes[:, 0].shape), strict=True):
        step = int(pushes[leaf, :, index].argmax())
        positions = route[..., POSITION : POSITION + 3].copy()
        touching, (*centre, radius) = positions[leaf, step, :2], obstacles[index]
        if pushes[leaf, step, index] == 0 or tuple(touching) in seen:
            continue
        seen.add(tuple(touching))
        away = touching - centre
        mirrored = centre - 1.05 * radius * away / (np.linalg.norm(away) + 1e-12)
        if grid.setting.roadmap.is_free(mirrored):
            positions[(positions[:, step, :2] == touching).all(axis=1), step, :2] = mirrored
            yield positions, step + 1


def _guided(grid: Grid, positions: Floats, keys: list[int]) -> Floats:
    """A route through the positions after the steps ``keys`` and the last, round obstacles."""
    drone = grid.players[0]
    roadmap = grid.setting.roadmap
    paths = np.concatenate([np.tile(drone.start[:3], (len(positions), 1, 1)), positions], axis=1)
    for path in paths:
        marks = sorted({0, grid.steps, *(k for k in keys if roadmap.is_free(path[k, :2]))})
        for first, last in pairwise(marks):
            way = roadmap.way(path[first, :2], path[last, :2])
            along = np.r_[0, np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()]
            shares = np.linspace(0, 1, last - first + 1)
            # Setting off gently keeps the guess on the way, whatever the start's velocity.
            places = along[-1] * shares**2 * (3 - 2 * shares)
            for axis in range(2):
                path[first : last + 1, axis] = np.interp(places, along, way[:, axis])
    return _route_along(drone, paths)


def _route_along(drone: Player, paths: Floats) -> Floats:
    velocities = np.gradient(paths, drone.time_step, axis=1)[:, 1:]
    velocities[:, 0] -= drone.start[3:] / 2
    return drone.route_at(velocities)
