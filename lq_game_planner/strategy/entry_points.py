"""One step of ``OdometryFilter``, compiled. Its matrices are too small for numpy to be quick."""

import math

import numpy as np

from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import entry_point, kernel

# An *estimate* is (axes, 4, 3): for each axis, a covariance and then its mean.
MEAN = 3


@kernel
def _merge(weights: Floats, parts: Floats, merged: Floats) -> None:
    """The moments of a mixture of estimates."""
    total = 0.0
    for weight in weights:
        total += weight
    for axis in range(len(merged)):
        for row in range(MEAN, -1, -1):
            for column in range(3):
                value, mean = 0.0, merged[axis, MEAN]
                for part in range(len(parts)):
                    own, term = parts[part, axis, MEAN], parts[part, axis, row, column]
                    if row < MEAN:
                        term += (own[row] - mean[row]) * (own[column] - mean[column])
                    value += weights[part] * term
                merged[axis, row, column] = value / total


@kernel
def _predict(
    before: Floats, A: Floats, push: Floats, move: float, Q: Floats, after: Floats
) -> None:
    for row in range(3):
        after[MEAN, row] = push[row] * move
        for column in range(3):
            after[MEAN, row] += A[row, column] * before[MEAN, column]
            after[row, column] = Q[row, column]
            for inner in range(9):
                left, right = inner // 3, inner % 3
                after[row, column] += A[row, left] * before[left, right] * A[column, right]


@kernel
def _correct(estimate: Floats, row: int, seen: float, variance: float) -> float:
    """By a sample of one row. Returns −log of its likelihood, but for a constant."""
    innovation, spread = seen - estimate[MEAN, row], estimate[row, row] + variance
    shared = estimate[row, 0], estimate[row, 1], estimate[row, 2]
    for other in range(3):
        estimate[MEAN, other] += shared[other] / spread * innovation
        for column in range(3):
            estimate[other, column] -= shared[other] / spread * shared[column]
    return float(innovation**2 / spread + math.log(spread)) / 2


@entry_point
def filter_step(
    estimates: Floats,
    flows: Floats,
    A: Floats,
    B: Floats,
    Q: Floats,
    sample: Floats,
    variances: Floats,
    moves: Floats,
    odds: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Update each way's estimate. ``flows[to, from]`` is the chance of those two ways in turn.

    Returns the estimate of all ways, their odds, and the likelihood of each way with each move.
    """
    ways, axes = estimates.shape[:2]
    mixed, corrected = np.empty(estimates.shape), np.empty((ways, len(moves), axes, 4, 3))
    likelihoods, least = np.zeros((ways, len(moves))), math.inf
    for way in range(ways):
        _merge(flows[way], estimates, mixed[way])
        for move in range(len(moves)):
            for axis in range(axes):
                after = corrected[way, move, axis]
                _predict(mixed[way, axis], A[way], B[way], moves[move, axis], Q[way, axis], after)
                for row in range(2):
                    seen = sample[row * axes + axis]
                    likelihoods[way, move] += _correct(after, row, seen, variances[row])
            least = min(least, likelihoods[way, move])
    weights, chances = np.empty(len(moves)), np.zeros(ways)
    for way in range(ways):
        prior = 0.0
        for flow in flows[way]:
            prior += flow
        for move in range(len(moves)):
            likelihoods[way, move] = math.exp(least - likelihoods[way, move]) * prior + 1e-30
            weights[move] = likelihoods[way, move] * odds[move]
            chances[way] += weights[move]
        _merge(weights, corrected[way], estimates[way])
    _merge(chances, estimates, mixed[0])
    return mixed[0], chances, likelihoods
