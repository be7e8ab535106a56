"""On which side the drone passes each obstacle. The evaluator alone never changes sides."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.geometry.prism import clearances
from lq_game_planner.solver.limited.grid import COLD, TRESPASS, Candidate, Grid
from lq_game_planner.solver.limited.player import Player
from lq_game_planner.solver.limited.problem import POSITION

_LONG_ROUTE = 250  # steps
_MOMENT = 0.7  # s


def from_scratch(grid: Grid, forks: Integers, mass: Floats) -> Candidate:
    """A tree that comes with no routes."""
    if grid.steps <= _LONG_ROUTE:
        guess, body = grid.braking(len(forks)), grid.players[0].body
        if len(body.pads) and len(body.obstacles):  # Pressing on to a hidden pad would be slow.
            guess = shortest_ways(grid, forks, mass, guess[0]), guess[1]
        return rerouted(grid, grid.evaluate(forks, mass, guess, COLD))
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

    if best.routes[0][..., drone.body.on_obstacles].any() or best.trespass > TRESPASS:
        best = attempt(shortest_ways(grid, best.forks, best.mass, best.routes[0]))
    for _, (positions, step) in zip(range(flips), _flips(grid, best), strict=False):
        if grid.budget.is_spent:
            break
        best = attempt(_guided(grid, positions, [*best.forks.tolist(), step]))
    return attempt(drone.braking(len(best.forks))) if best.trespass > TRESPASS else best


def shortest_ways(grid: Grid, forks: Integers, mass: Floats, route: Floats) -> Floats:
    """A first guess round the obstacles, to the forks and ends that would be best without them."""
    drone = grid.players[0]
    wished = drone.without_obstacles(forks, mass, route, grid.tolerance)
    if len(drone.body.pads):
        wished[:, -1] = drone.body.pads[mass.argmax(axis=1)]
    return _guided(grid, wished, forks.tolist())


def _flips(grid: Grid, tree: Candidate) -> Iterator[tuple[Floats, int]]:
    """Positions with one step mirrored through an obstacle, and that step. Hardest push first."""
    route, body = tree.routes[0], grid.players[0].body
    pushes = route[..., body.on_obstacles] * tree.mass.sum(axis=1)[:, None, None]
    order, seen = np.argsort(-pushes.max(axis=1), axis=None), set()
    for leaf, index in zip(*np.unravel_index(order, pushes[:, 0].shape), strict=True):
        step = int(pushes[leaf, :, index].argmax())
        positions = route[..., POSITION : POSITION + 3].copy()
        touching, prism = positions[leaf, step, :2], body.prism_of[index]
        if pushes[leaf, step, index] == 0 or tuple(touching) in seen:
            continue
        seen.add(tuple(touching))
        mirrored = prism.furthest(prism.centre - touching, 0.05 * prism.radius)
        if grid.setting.roadmap.is_free(mirrored):
            positions[(positions[:, step, :2] == touching).all(axis=1), step, :2] = mirrored
            yield positions, step + 1


def _guided(grid: Grid, positions: Floats, keys: list[int]) -> Floats:
    """A route through the positions after the steps ``keys`` and the last, round obstacles."""
    drone = grid.players[0]
    roadmap = grid.setting.roadmap
    paths = np.concatenate([np.tile(drone.start[:3], (len(positions), 1, 1)), positions], axis=1)
    corners = paths.copy()
    for path, exact in zip(paths, corners, strict=True):
        marks = sorted({0, grid.steps, *(k for k in keys if roadmap.is_free(path[k, :2]))})
        for first, last in pairwise(marks):
            way = roadmap.way(path[first, :2], path[last, :2])
            along = np.r_[0, np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()]
            shares = np.linspace(0, 1, last - first + 1)
            # Setting off gently keeps the guess on the way, whatever the start's velocity.
            places = along[-1] * shares**2 * (3 - 2 * shares)
            for axis in range(2):
                path[first : last + 1, axis] = np.interp(places, along, way[:, axis])
            exact[first : last + 1] = path[first : last + 1]
            if 2 < len(way) <= last - first + 1:
                exact[first + _nearest_distinct(places, along), :2] = way
    route = _route_along(drone, paths)
    return _route_through(drone, corners) if _cuts_a_corner(drone, route) else route


def _nearest_distinct(places: Floats, marks: Floats) -> Integers:
    """For each of the rising ``marks``, an index of its own into ``places``."""
    order = np.arange(len(marks))
    rows = np.maximum.accumulate(abs(places - marks[:, None]).argmin(axis=1) - order)
    return np.asarray(np.minimum(rows, len(places) - len(marks)) + order)


def _cuts_a_corner(drone: Player, route: Floats) -> bool:
    """A disc pushes a route out again, but a line through an outline stays there."""
    outlined = [prism.grown(-prism.radius) for prism in drone.body.prisms if len(prism.corners) > 1]
    return bool((clearances(outlined, route[..., POSITION : POSITION + 3]) <= 0).any())


def _route_through(drone: Player, paths: Floats) -> Floats:
    """Exactly through the places, however hard it must push."""
    signs = (-1.0) ** np.arange(1, paths.shape[1])[:, None]
    doubled = 2 * np.diff(paths, axis=1) / drone.time_step
    return drone.route_at(signs * (drone.start[3:] + np.cumsum(signs * doubled, axis=1)))


def _route_along(drone: Player, paths: Floats) -> Floats:
    velocities = np.gradient(paths, drone.time_step, axis=1)[:, 1:]
    velocities[:, 0] -= drone.start[3:] / 2
    return drone.route_at(velocities)
