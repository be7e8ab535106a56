"""How far one noisy sample may move a belief."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.support.arrays import Floats

LEAST_BELIEF = 1e-3  # No type is ruled out on noisy evidence.


class Trust(NamedTuple):
    reach: float  # the most by which the log-odds of two types may change
    velocity_deviation: float  # m/s, of the drone's estimate


def floored(belief: Floats, prior: Floats) -> Floats:
    kept = np.maximum(belief / belief.sum(), LEAST_BELIEF * prior)
    return np.asarray(kept / kept.sum())
