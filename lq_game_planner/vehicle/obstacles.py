"""A vehicle's margin from the obstacles, and its ways round them outside a game."""

from dataclasses import replace

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.pieces import FAR, Margin
from lq_game_planner.geometry.prism import in_space
from lq_game_planner.settings.parameters import PlannerSettings, VehicleSettings
from lq_game_planner.solver.feasibility import require_landable
from lq_game_planner.support.errors import GameError
from lq_game_planner.vehicle.faults import ManoeuvreFailed
from lq_game_planner.vehicle.frames import DRONE, PLAYERS
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN

_STANDOFF, _LEAST_STANDOFF = 0.3, 0.1  # m, outside a game
_CORNERING = 0.15  # m more than the margin, since a vehicle rounds off a way's corners
_GUARDED_SHARE = 0.5  # of obstacle_margin; the rest is room for the tracking's errors
_MAX_GUARD = 0.1  # m


class NoPath(ManoeuvreFailed):
    """The obstacles and the geofence close every way to a goal."""


def field_of(game: Game, player: int, margin: Margin) -> Field:
    """What that vehicle keeps out of, but for the bounds. Off a 1D game's line it flies in 2D."""
    field = game.limits.field if player == DRONE else game.limits.adversary_field
    places = in_space(field.places)[:, : max(field.places.shape[1], 2)]
    return replace(field, places=places, bounds=None, margin=margin)


def guarded(game: Game, settings: VehicleSettings, player: int) -> Field:
    """The field as the safety filter sees it, which is a little smaller than a plan does."""
    size = min(_GUARDED_SHARE * _margin_of(game, settings), _MAX_GUARD)
    return field_of(game, player, Margin(size, _GUARDED_SHARE))


def with_margin(game: Game, margin: float, is_local: bool = True) -> Game:
    """The game that a planner with this ``obstacle_margin`` solves. It keeps its document."""
    if not margin or not (field := game.limits.field).has_solids:
        return game
    wider = replace(field, margin=Margin(margin, is_local=is_local))
    planned = game.limited_by(replace(game.limits, field=wider))
    if is_local and field.clearance(field.places).gaps.min() < margin:
        try:
            require_landable(planned)
        except GameError:
            return with_margin(game, margin, is_local=False)
    return planned


def _margin_of(game: Game, settings: VehicleSettings) -> float:
    if isinstance(settings, PlannerSettings):
        return settings.obstacle_margin
    return game.limits.adversary_field.margin.size


class Detours:
    """Ways round a game's obstacles for the approach and the landing, inside a box."""

    def __init__(self, game: Game, settings: VehicleSettings, player: int, box: Floats) -> None:
        margin, self._name = max(_margin_of(game, settings), _LEAST_STANDOFF), PLAYERS[player]
        box, bounds = box.copy(), game.limits.bounds
        if player == DRONE and bounds is not None:
            own = box[:, : bounds.shape[1]]
            own[:] = np.maximum(own[0], bounds[0]), np.minimum(own[1], bounds[1])
        # A narrower standoff serves where a wider one closes the way.
        standoffs = {max(_STANDOFF, margin + _CORNERING), margin, min(margin, _STANDOFF), 0.0}
        fields = [field_of(game, player, Margin(size)) for size in sorted(standoffs)[::-1]]
        self._axes, self.is_flat = fields[0].places.shape[1], fields[0].is_flat
        self._fields = [replace(field, bounds=box[:, : self._axes]) for field in fields]
        for field in self._fields:
            field.prepare()

    def offset(self, start: Floats, end: Floats) -> tuple[Floats, float]:
        """Towards the next corner, as long as the whole way; and how far off that corner is.

        In a flat field the way is level.
        """
        offset, is_level = end - start, self.is_flat
        goal = np.r_[end[:2], start[2]] if is_level else end
        for field in self._fields:
            if (way := field.way(start[: self._axes], goal[: self._axes], False)) is not None:
                legs = np.diff(in_space(way), axis=0)
                lengths = np.linalg.norm(legs, axis=1)
                first = int(np.argmax(lengths > 1e-6))
                ahead = legs[first] * lengths.sum() / max(lengths[first], 1e-6)
                return np.r_[ahead[:2], offset[2]] if is_level else ahead, float(lengths[first])
        raise NoPath(f"the obstacles and the geofence leave the {self._name} no way to its goal")


def detours_of(game: Game, settings: VehicleSettings, player: int) -> Detours | None:
    """Inside the geofence. None if there is nothing to go round."""
    box = np.add(settings.geofence, [[BARRIER_MARGIN], [-BARRIER_MARGIN]]).clip(-FAR, FAR)
    has_solids = (game.limits.field, game.limits.adversary_field)[player].has_solids
    return Detours(game, settings, player, box) if has_solids else None
