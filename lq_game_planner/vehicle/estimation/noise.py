"""The size of noise, from medians, so that outliers and manoeuvres do not count."""

import math

import numpy as np

from lq_game_planner.support.arrays import Floats

_MEDIAN_ABSOLUTE = 0.6745  # of a standard normal variable


def robust_deviation(errors: Floats, axis: int = 0) -> Floats:
    """The standard deviation of errors about zero, were their outliers gone. NaN is left out."""
    median = np.nanmedian if np.isnan(errors).any() else np.median
    return np.asarray(median(np.abs(errors), axis=axis) / _MEDIAN_ABSOLUTE)


def noise_of(signal: Floats, order: int = 3, min_samples: int = 40) -> float:
    """The noise's standard deviation, from the median of the differences of that ``order``.

    They cancel any polynomial of a lower degree. Of (samples, axes), the noisiest axis counts.
    Fewer than ``min_samples`` cannot tell noise from a manoeuvre, and give 0.
    """
    if len(signal) < min_samples:
        return 0.0
    deviation = robust_deviation(np.diff(signal, order, axis=0)).max()
    return float(deviation / math.comb(2 * order, order) ** 0.5)
