"""A vehicle's margin from the obstacles, and its ways round them outside a game."""

from dataclasses import replace

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import Prism, distances
from lq_game_planner.geometry.roadmap import Roadmap, thickened
from lq_game_planner.settings.parameters import PlannerSettings, VehicleSettings
from lq_game_planner.vehicle.frames import DRONE

_STANDOFFS = (0.3, 0.1, 0.0)  # m; a narrower one serves where a wider one closes the way
_GUARDED_SHARE = 0.5  # of obstacle_margin; the rest is room for the tracking's errors
_MAX_GUARD = 0.1  # m
_TOUCH = 0.005  # m, by which a plan that touches an obstacle may enter it


class NoPath(RuntimeError):
    """The obstacles and the geofence close every way to a goal."""


def obstacles_of(game: Game, player: int) -> tuple[Prism, ...]:
    """The adversary flies over the obstacles."""
    return game.limits.prisms if player == DRONE else ()


def margin_of(settings: VehicleSettings) -> float:
    return settings.obstacle_margin if isinstance(settings, PlannerSettings) else 0.0


def guarded(game: Game, settings: VehicleSettings, player: int) -> tuple[Prism, ...]:
    """The obstacles as the safety filter sees them, which is a little smaller than a plan does."""
    if not obstacles_of(game, player):
        return ()
    prisms = _evenly_widened(game, margin_of(settings), _GUARDED_SHARE, _MAX_GUARD)
    return tuple(thickened(prism).grown(-_TOUCH) for prism in prisms)


def widened(game: Game, margin: float) -> tuple[Prism, ...]:
    return _evenly_widened(game, margin)


def _evenly_widened(
    game: Game, margin: float, share: float = 1.0, most: float = np.inf
) -> tuple[Prism, ...]:
    """Each obstacle grown by ``margin``, or as far as leaves the start and the zones outside."""
    homing, prisms = game.require_homing(), game.limits.prisms
    places = np.vstack([homing.targets, game.state[: homing.axes]])
    margins = np.clip(distances(prisms, places).min(axis=0), 0, margin)
    return tuple(map(Prism.grown, prisms, np.minimum(share * margins, most).tolist()))


def with_margin(game: Game, margin: float) -> Game:
    """The game that a planner with this ``obstacle_margin`` solves. It keeps its document."""
    if not margin or not game.limits.prisms:
        return game
    return game.limited_by(replace(game.limits, prisms=widened(game, margin)))


class Detours:
    """Ways round a game's obstacles for the approach and the landing, inside a box."""

    def __init__(self, game: Game, low: Floats, high: Floats) -> None:
        self._roadmaps = [Roadmap(widened(game, standoff), low, high) for standoff in _STANDOFFS]
        for roadmap in self._roadmaps:
            roadmap.prepare()

    def offset(self, start: Floats, end: Floats) -> Floats:
        """Towards the next corner, and as long as the whole way."""
        for roadmap in self._roadmaps:
            if (way := roadmap.whole_way(start, end)) is not None:
                legs = np.diff(way, axis=0)
                lengths = np.linalg.norm(legs, axis=1)
                first = int(np.argmax(lengths > 1e-6))
                return np.asarray(legs[first] * lengths.sum() / max(lengths[first], 1e-6))
        raise NoPath("the obstacles and the geofence leave the drone no way to its goal")
