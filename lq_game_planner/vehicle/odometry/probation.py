"""Keeps a new source's samples back while their twist is neither likely nor borne out.

The other checks judge a sample by those before it, so they cannot judge the first. Gazebo's first
twists are the distance from the origin over a few time steps: hundreds of metres a second.
"""

import math

from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.odometry.sample import Sample

_TRIAL = 0.2  # s
_HOVER, _ANY_DRONE = 0.5, 30.0  # m/s
_AGREEMENT = 0.5  # of the distance that the twist claims


def credible_speed(game: Game, settings: VehicleSettings, player: int) -> float:
    """The fastest that a vehicle's first sample may claim to be, and be believed at once."""
    if settings.approach:
        return _HOVER
    start = game.state.reshape(4, -1)[2 * player + 1]
    return _HOVER + max(math.hypot(*start), settings.max_speed or _ANY_DRONE)


class Probation:
    def __init__(self, credible: float) -> None:
        self.has_failed = False  # a whole trial
        self._credible = credible
        self._first: Sample | None = None

    def passes(self, sample: Sample) -> bool:
        speed = math.hypot(*sample.twist)
        if speed <= self._credible:
            return True
        if self._first is None or sample.time < self._first.time:
            self._first = sample
        span = sample.time - self._first.time
        if span < _TRIAL:
            return False
        # Only lengths are compared, which leaves a wrong frame to the check that names it.
        moved, self._first = math.dist(sample.position, self._first.position), sample
        self.has_failed = abs(moved - speed * span) > _AGREEMENT * speed * span
        return not self.has_failed
