"""How long the drone needs to reach its pads, for a file that leaves ``steps`` out."""

import math

import numpy as np

from lq_game_planner.game.game import Limits
from lq_game_planner.geometry.prism import as_complex, in_space
from lq_game_planner.support.arrays import Floats

_SPARE_SHARE, _SPARE_TIME = 1.25, 0.5  # the second in s


def time_to_land(limits: Limits, position: Floats, velocity: Floats, targets: Floats) -> float:
    """To stop, and then to fly the longest of the ways to the targets, with room to spare."""
    speed, most, longest = math.hypot(*velocity), limits.max_acceleration[0], 0.0
    for target in targets:
        way = limits.field.way(position, target)
        legs = np.diff(in_space(np.array([position, target]) if way is None else way), axis=0)
        # The way back is added, since the place where it stops may lie across an obstacle.
        length = float(np.linalg.norm(legs, axis=1).sum()) + speed**2 / (2 * most)
        peak = min(limits.max_speed[0], math.sqrt(most * length))
        rises = legs[:, 2].clip(0) / limits.max_climb - legs[:, 2].clip(None, 0) / limits.max_sink
        slowed = (rises - np.linalg.norm(legs, axis=1) / max(peak, 1e-9)).clip(0).sum()
        # A right angle costs no more than a full stop, and that costs peak / most.
        level = as_complex(legs)[abs(as_complex(legs)) > 1e-9]
        turning = abs(np.angle(level[1:] / level[:-1])).sum() / math.pi
        longest = max(longest, length / max(peak, 1e-9) + slowed + (1 + turning) * peak / most)
    return _SPARE_SHARE * (speed / most + longest) + _SPARE_TIME
