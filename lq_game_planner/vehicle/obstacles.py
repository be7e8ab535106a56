"""Distances from obstacles, which are rows of x, y and radius, and ways round them."""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.limited.detours import Roadmap

_STANDOFFS = (0.3, 0.1, 0.0)  # m; a narrower one serves where a wider one closes the way


class NoWay(RuntimeError):
    """The obstacles and the geofence close every way to a goal."""


def from_above(positions: Floats) -> Floats:
    """x and y of (..., axes) positions. A 1D game is flown along y = 0."""
    return np.concatenate([positions, np.zeros_like(positions)], axis=-1)[..., :2]


def gaps(obstacles: Floats, positions: Floats) -> Floats:
    """(..., obstacles): how far each position is outside each obstacle; negative inside."""
    offsets = from_above(positions)[..., None, :] - obstacles[:, :2]
    return np.asarray(np.linalg.norm(offsets, axis=-1) - obstacles[:, 2])


def least_clearance(obstacles: Floats, path: Floats) -> float | None:
    """The smallest gap along the lines between the positions, if there are obstacles."""
    if not len(obstacles):
        return None
    points = from_above(path)[:, None] - obstacles[:, :2]
    change = np.diff(points, axis=0, append=points[-1:])
    share = -(points * change).sum(-1) / np.maximum((change**2).sum(-1), 1e-300)
    nearest = points + np.clip(share, 0, 1)[..., None] * change
    return float((np.linalg.norm(nearest, axis=-1) - obstacles[:, 2]).min())


def describe_clearance(clearance: float) -> str:
    if round(clearance, 2) < 0:
        return f"the drone went {-clearance:.2f} m into an obstacle"
    if round(clearance, 2) == 0:
        return "the drone flew along the edge of an obstacle"
    return f"the drone kept at least {clearance:.2f} m from every obstacle"


def widened(game: Game, margin: float) -> Floats:
    """Each obstacle grown by ``margin``, or as far as leaves the start and the zones outside."""
    homing, obstacles = game.require_homing(), game.limits.obstacles.copy()
    places = np.vstack([homing.targets, game.state[: homing.axes]])
    obstacles[:, 2] += np.clip(gaps(obstacles, places).min(axis=0), 0, margin)
    return obstacles


def with_margin(game: Game, margin: float) -> Game:
    """The game that a planner with this ``obstacle_margin`` solves. It keeps its document."""
    if not margin or not len(game.limits.obstacles):
        return game
    limits = replace(game.limits, obstacles=widened(game, margin))
    return replace(game, homing=replace(game.require_homing(), limits=limits))


def way_between(roadmap: Roadmap, start: Floats, end: Floats) -> Floats | None:
    """The corners of the shortest way from above, or None if the obstacles leave none."""
    way = roadmap.way(start, end)
    return way if math.dist(way[-1], end) < 1e-9 else None


class Detours:
    """Ways round a game's obstacles for the approach and the landing, inside a box."""

    def __init__(self, game: Game, low: Floats, high: Floats) -> None:
        self._roadmaps = [Roadmap(widened(game, standoff), low, high) for standoff in _STANDOFFS]
        # A graph is built at its first detour, which must not hold up a flight.
        x, y, radius = game.limits.obstacles[0]
        for roadmap in self._roadmaps:
            roadmap.way(np.array([x - 2 * radius, y]), np.array([x + 2 * radius, y]))

    def offset(self, start: Floats, end: Floats) -> Floats:
        """Towards the next corner, and as long as the whole way."""
        for roadmap in self._roadmaps:
            if (way := way_between(roadmap, start, end)) is not None:
                legs = np.diff(way, axis=0)
                lengths = np.linalg.norm(legs, axis=1)
                first = int(np.argmax(lengths > 1e-6))
                return np.asarray(legs[first] * lengths.sum() / max(lengths[first], 1e-6))
        raise NoWay("the obstacles and the geofence leave the drone no way to its goal")
