"""A vehicle's margin from the obstacles, and its ways round them outside a game."""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import MAX_CORNERS, Prism, distances, from_above
from lq_game_planner.geometry.roadmap import Roadmap, thickened
from lq_game_planner.settings.parameters import PlannerSettings, VehicleSettings
from lq_game_planner.solver.feasibility import require_landable
from lq_game_planner.support.errors import GameError
from lq_game_planner.vehicle.frames import DRONE

_STANDOFF, _LEAST_STANDOFF = 0.3, 0.1  # m, outside a game
_CORNERING = 0.15  # m more than the margin, since a vehicle rounds off a way's corners
_LEAST_LOSS = 0.02  # m of a margin, that is worth a more complex outline
_GUARDED_SHARE = 0.5  # of obstacle_margin; the rest is room for the tracking's errors
_MAX_GUARD = 0.1  # m
_TOUCH = 0.005  # m, by which a plan that touches an obstacle may enter it


class NoPath(RuntimeError):
    """The obstacles and the geofence close every way to a goal."""


def obstacles_of(game: Game, player: int) -> tuple[Prism, ...]:
    """The adversary flies over the obstacles."""
    return game.limits.prisms if player == DRONE else ()


def guarded(game: Game, settings: VehicleSettings, player: int) -> tuple[Prism, ...]:
    """The obstacles as the safety filter sees them, which is a little smaller than a plan does."""
    if not (prisms := obstacles_of(game, player)):
        return ()
    kept = rooms(game).min(axis=0).clip(0, _margin_of(settings))
    guards = np.minimum(_GUARDED_SHARE * kept, _MAX_GUARD).tolist()
    return tuple(thickened(prism).grown(-_TOUCH) for prism in map(Prism.grown, prisms, guards))


def rooms(game: Game) -> Floats:
    """(places, obstacles): how far the drone's start, and then each zone, is from each obstacle."""
    return distances(game.limits.prisms, _places(game))


def widened(game: Game, margin: float, is_local: bool = True) -> tuple[Prism, ...]:
    """Each obstacle grown by ``margin``, but not over the start or a zone.

    Unless ``is_local``, an obstacle near such a place grows less all round.
    """
    prisms, places = game.limits.prisms, _places(game)
    kept = rooms(game).min(axis=0).clip(0, margin).tolist()
    grown, flanks = list(map(Prism.grown, prisms, kept)), []
    for index, prism in enumerate(prisms):
        if is_local and game.require_homing().axes > 1 and kept[index] < margin - _LEAST_LOSS:
            grown[index] = _flattened(grown[index], margin - kept[index], places)
            flanks += _flanks(prism.grown(margin), places)
    return (*grown, *flanks)


def with_margin(game: Game, margin: float, is_local: bool = True) -> Game:
    """The game that a planner with this ``obstacle_margin`` solves. It keeps its document.

    Its obstacles may be followed by more, which are parts of their margins.
    """
    if not margin or not game.limits.prisms:
        return game
    planned = game.limited_by(replace(game.limits, prisms=widened(game, margin, is_local)))
    if is_local and rooms(game).min() < margin:
        try:
            require_landable(planned)
        except GameError:
            return with_margin(game, margin, is_local=False)
    return planned


def _margin_of(settings: VehicleSettings) -> float:
    return settings.obstacle_margin if isinstance(settings, PlannerSettings) else 0.0


def _places(game: Game) -> Floats:
    homing = game.require_homing()
    return from_above(np.vstack([game.state[: homing.axes], homing.targets]))


def _flattened(prism: Prism, extra: float, places: Floats) -> Prism:
    """Grown by ``extra``, and cut off flat before each place, which keeps it convex."""
    for sides in (12, 4):
        corners = Prism(prism.corners, extra).outline(sides)
        for place, normal in zip(places, prism.normal(places), strict=True):
            if Prism(corners, prism.radius).distance(place) < 0:
                offset = max(place @ normal - prism.radius, (prism.corners @ normal).max())
                corners = _clipped(corners, normal, offset)
        if 3 <= len(corners) <= MAX_CORNERS:
            return Prism(corners, prism.radius)
    return prism


def _flanks(prism: Prism, places: Floats) -> list[Prism]:
    """A flat cut takes the margin from the whole of a long side. These put it back either side."""
    parts = [prism.corners]
    for place in places[prism.distance(places) < 0]:
        along = prism.normal(place)[::-1] * (1, -1)
        parts = [
            piece
            for part in parts
            for way in (along, -along)
            if len(piece := _clipped(part, way, place @ way - prism.radius))
        ]
    return [Prism(part, prism.radius) for part in parts if 2 <= len(part) <= MAX_CORNERS]


def _clipped(corners: Floats, normal: Floats, offset: float) -> Floats:
    """The part of a convex outline in which normal · x ≤ offset."""
    heights, found = corners @ normal - offset, []
    for index, corner in enumerate(corners):
        before, after = heights[index - 1], heights[index]
        if before * after < 0:
            found.append(corner + (corners[index - 1] - corner) * after / (after - before))
        if after <= 0:
            found.append(corner)
    distinct = [p for i, p in enumerate(found) if all(math.dist(p, q) > 1e-6 for q in found[:i])]
    return np.array(distinct).reshape(-1, 2)


class Detours:
    """Ways round a game's obstacles for the approach and the landing, inside a box."""

    def __init__(self, game: Game, settings: VehicleSettings, low: Floats, high: Floats) -> None:
        margin = max(_margin_of(settings), _LEAST_STANDOFF)
        # A narrower standoff serves where a wider one closes the way.
        standoffs = {max(_STANDOFF, margin + _CORNERING), margin, min(margin, _STANDOFF), 0.0}
        self._roadmaps = [
            Roadmap(widened(game, standoff), low, high) for standoff in sorted(standoffs)[::-1]
        ]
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
