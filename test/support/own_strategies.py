"""Strategies as a user would write them, and ones that go wrong in each way."""

import sys
import time

import numpy as np


def hunter(game, random):
    pads = game.homing.targets

    def act(step, state):
        drone, velocity, own, own_velocity = state.reshape(4, -1)
        goal = pads[np.linalg.norm(pads - drone - velocity, axis=1).argmin()]
        return 4 * (goal - own) - 3 * own_velocity

    return act


def homer(game, true_type, random):
    """Straight at its pad, whatever is in the way."""
    pad = game.homing.targets[true_type]
    return lambda step, state: 4 * (pad - state.reshape(4, -1)[0]) - 4 * state.reshape(4, -1)[1]


def sprinter(game, *_):
    return lambda step, state: [100.0, 0.0]


def _failing(fault):
    def strategy(game, *_):
        return lambda step, state: [0.0, 1.0] if step < 5 else fault()

    return strategy


raises = _failing(lambda: 1 / 0)
exits = _failing(sys.exit)
is_not_finite = _failing(lambda: [np.nan, 0])
hangs = _failing(lambda: time.sleep(20))
