"""The white noise on a smooth signal: its size, and the signal without it."""

import math

import numpy as np

from lq_game_planner.support.arrays import Floats

_MEDIAN_ABSOLUTE = 0.6745  # of a standard normal variable


def noise_of(signal: Floats, order: int = 3, min_samples: int = 40) -> float:
    """The noise's standard deviation, from the median of the differences of that ``order``.

    They cancel any polynomial of a lower degree. Of (samples, axes), the noisiest axis counts.
    Fewer than ``min_samples`` cannot tell noise from a manoeuvre, and give 0.
    """
    if len(signal) < min_samples:
        return 0.0
    median = np.median(np.abs(np.diff(signal, order, axis=0)), axis=0).max()
    return float(median) / (_MEDIAN_ABSOLUTE * math.comb(2 * order, order) ** 0.5)


def smoothed(signal: Floats) -> tuple[Floats, float]:
    """The Gaussian smoothing, if any, with the least error by Mallows' criterion, and its gain.

    Squaring a noisy difference would count sensor noise as effort, often many times the real one.
    """
    best = signal, 1.0
    if not (noise := noise_of(signal)):
        return best
    # Twice Mallows' weight, because it is the derivative that must be smooth.
    least = penalty = 4 * noise**2
    for width in (1, 2, 3, 4, 6, 8, 12):
        window = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
        window /= window.sum()
        extended = np.pad(signal, 3 * width, mode="reflect", reflect_type="odd")
        smooth = np.convolve(extended, window, mode="valid")
        if (error := np.mean((smooth - signal) ** 2) + penalty * window.max()) < least:
            # Smoothing away mere rounding would make an exact cost pass for an estimate.
            best, least = (smooth, float(window @ window) if noise > 1e-9 else 1.0), error
    return best
