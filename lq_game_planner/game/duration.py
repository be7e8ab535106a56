"""How long the drone needs to reach its pads, for a file that leaves ``steps`` out."""

import math

import numpy as np

from lq_game_planner.game.game import Limits
from lq_game_planner.geometry.prism import as_complex, from_above
from lq_game_planner.support.arrays import Floats

_SPARE_SHARE, _SPARE_TIME = 1.25, 0.5  # the second in s


def time_to_land(limits: Limits, position: Floats, velocity: Floats, targets: Floats) -> float:
    """To stop, and then to fly the longest of the ways to the targets, with room to spare."""
    speed, most = math.hypot(*velocity), limits.max_acceleration[0]
    stop = position + velocity * speed / (2 * most)
    roadmap, longest = limits.roadmap(), 0.0
    for target in targets:
        # The way back is added, since the place where it stops may lie across an obstacle.
        way = roadmap.way(from_above(position), from_above(target))
        legs = as_complex(np.diff(np.vstack([way, from_above(target)]), axis=0))
        legs = legs[abs(legs) > 1e-9]
        climb = math.hypot(*(target - position)[2:])
        length = math.hypot(abs(legs).sum(), climb) + math.dist(stop, position)
        peak = min(limits.max_speed[0], math.sqrt(most * length))
        # A right angle costs no more than a full stop, and that costs peak / most.
        turning = abs(np.angle(legs[1:] / legs[:-1])).sum() / math.pi
        longest = max(longest, length / max(peak, 1e-9) + (1 + turning) * peak / most)
    return _SPARE_SHARE * (speed / most + longest) + _SPARE_TIME
