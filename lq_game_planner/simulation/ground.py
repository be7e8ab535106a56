"""The ground and the tops of obstacles, on which a simulated vehicle stands."""

import math

import shapely

from lq_game_planner.game.game import Game
from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3

_SKID = 0.5  # m/s; a vehicle that is faster slides on
_CONTACT = 1e-6  # m


class Ground:
    """A 3D game without ``landing`` may be set in free space, so it has no ground above a zone."""

    def __init__(self, game: Game, level: float) -> None:
        field, self._level = game.limits.field, level
        homing = game.require_homing()
        if homing.axes == 3:
            lowest = float(min(*homing.targets[:, 2], *game.state.reshape(4, 3)[::2, 2]))
            is_free = lowest <= level and not game.limits.landing
            self._level = -math.inf if is_free else min(level, lowest)
        self._decks = [prism for prism in field.obstacles if prism.top < 1e20]
        self._outlines = shapely.STRtree([prism.core for prism in self._decks])

    def height_under(self, position: Vector3) -> float:
        hits = (
            self._outlines.query(shapely.Point(position[:2]), "intersects") if self._decks else ()
        )
        tops = (self._decks[index].top for index in hits)
        return max([self._level, *(top for top in tops if top <= position[2] + _CONTACT)])

    def stopped(self, before: Motion, after: Motion) -> Motion | None:
        """Where a move from ``before`` to ``after`` really ends, if the ground is in its way."""
        floor = self.height_under(before.position)
        if after.position[2] > floor + _CONTACT:
            return None
        if math.hypot(*before.velocity[:2]) < _SKID:
            return Motion((*before.position[:2], floor), ZERO, after.orientation)
        return Motion((*after.position[:2], floor), (*after.velocity[:2], 0.0), after.orientation)
