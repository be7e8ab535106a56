"""Fits one axis's velocity loop, dv/dt = (c(t − delay) − v) / T − drag v, to its commands c.

The loop is simulated from the commands alone, and never fed the measured velocity, so odometry
noise does not bias it. Each stretch has a free initial state and a noise level of its own.
The search is over the lag τ = T g, the gain g = 1 / (1 + T drag), and the delay.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from lq_game_planner.analysis.calibration.stretches import Stretches
from lq_game_planner.game.game import Floats

# A busy recorder hears a command late, so the delay may seem negative.
_BOUNDS = np.array([[0.005, 0.2, -0.1], [5.0, 1.0, 0.8]])
_GUESSES = list(product((0.03, 0.1, 0.25, 0.6, 1.5), (0.6, 0.85, 0.99), (0.0, 0.1, 0.3)))
_GRID = 0.01  # s
_LEAST_NOISE = 1e-3  # m or m/s
_HARMLESS = 0.02  # m or m/s; with exact odometry, the model's own error must not seem a pilot
_MAX_MISFIT = 0.25


class Loop(NamedTuple):
    lag: float
    gain: float
    delay: float

    @property
    def time_constant(self) -> float:
        return self.lag / self.gain

    @property
    def drag(self) -> float:
        return (1 - self.gain) / self.lag

    def profile_time_constant(self, time_step: float) -> float:
        """To hold an acceleration u, the command must be (v + (τ + delay + step / 2) u) / g."""
        return max(self.lag + self.delay + time_step / 2, _GRID) / self.gain

    def profile_drag(self, time_step: float) -> float:
        return (1 / self.gain - 1) / self.profile_time_constant(time_step)


@dataclass(frozen=True, eq=False)
class Fit:
    loop: Loop
    covariance: Floats  # (3, 3), of the loop
    stretches: Stretches  # those that were used
    modelled: Floats  # like their values
    error: float  # a robust root mean square, in the values' unit
    misfit: float  # the error that noise does not explain, as a share of the motion
    seconds: float
    seconds_left_out: float

    @property
    def explains_the_motion(self) -> bool:
        return self.misfit <= _MAX_MISFIT

    @property
    def is_bad(self) -> bool:
        lag, gain, delay = self.loop
        is_extreme = lag > 0.99 * _BOUNDS[1, 0] or delay > 0.99 * _BOUNDS[1, 2]
        return bool(not self.explains_the_motion or is_extreme or gain < 1.01 * _BOUNDS[0, 1])

    def deviation(self, quantity: Callable[[Loop], float]) -> float:
        """The standard error of a function of the loop."""
        moved = [quantity(Loop(*step)) for step in np.array(self.loop) + 1e-6 * np.eye(3)]
        slope = (np.array(moved) - quantity(self.loop)) / 1e-6
        return float(np.sqrt(abs(slope @ self.covariance @ slope)))


def fit_loop(offered: Stretches) -> Fit:
    def surprise(guess: tuple[float, ...]) -> float:
        errors = _errors(np.array(guess), offered, offered.present)
        return float(np.log(_scales(errors, offered)).sum())

    point, errors, _ = _refine(np.array(min(_GUESSES, key=surprise)), offered)
    # Where a pilot or the ground had the vehicle, no loop explains what it did.
    scales = np.maximum(_scales(errors, offered), 0.4 * _spread(errors, offered))
    follows = _misfits(errors, offered) < _MAX_MISFIT
    kept = ~follows
    if follows.any():
        kept = follows & (scales <= max(4 * np.median(scales[follows]), _HARMLESS))
    # A few stretches of a bad flight may fit by chance.
    stretches = offered.only(kept) if kept.mean() >= 0.25 else offered
    point, errors, covariance = _refine(point, stretches)
    seconds = float(np.ptp(stretches.times, axis=1).sum())
    return Fit(
        Loop(*point.tolist()),
        covariance,
        stretches,
        stretches.values - errors,
        float(np.median(_scales(errors, stretches))),
        float(np.median(_misfits(errors, stretches))),
        seconds,
        float(np.ptp(offered.times, axis=1).sum()) - seconds,
    )


def _refine(point: Floats, stretches: Stretches) -> tuple[Floats, Floats, Floats]:
    """Least squares, reweighted by Cauchy's rule. Gives the loop, errors and covariance."""

    def weighted(point: Floats, weights: Floats) -> Floats:
        return np.ravel(weights * _errors(point, stretches, weights))

    weights = stretches.present
    for _ in range(4):
        errors = _errors(point, stretches, weights)
        scales = _scales(errors, stretches)[:, None]
        # A stretch that happens to be quiet must not outvote the rest.
        scales = np.maximum(scales, np.percentile(scales, 25))
        weights = stretches.present / np.hypot(scales, errors / 3)
        result = least_squares(
            weighted, point, bounds=_BOUNDS, args=(weights,), ftol=1e-4, max_nfev=30
        )
        point = result.x
    # Errors that persist from sample to sample are fewer witnesses than they seem.
    left = result.fun
    persistence = np.clip(left[1:] @ left[:-1] / (left @ left + 1e-12), 0, 0.9)
    information = result.jac.T @ result.jac * (1 - persistence) / (1 + persistence)
    covariance = np.linalg.inv(information + 1e-4 * np.eye(3))
    return point, _errors(point, stretches, weights), covariance


def _errors(point: Floats, stretches: Stretches, weights: Floats) -> Floats:
    """Measured less modelled, from each stretch's best initial state."""
    lag, gain, delay = point
    begins = stretches.times[:, :1]
    since = stretches.times - begins
    grid = begins + _GRID * np.arange(int(since.max() / _GRID) + 2)
    travel = gain * np.interp(grid - delay, stretches.command_times, stretches.travel)
    decay = np.exp(-_GRID / lag)
    response = lfilter([1 - decay], [1, -decay], np.diff(travel, prepend=travel[:, :1]) / _GRID)
    free = [np.exp(-since / lag)]
    if stretches.are_positions:
        response = travel - travel[:, :1] - lag * response
        free.append(np.ones_like(since))
    places = since / _GRID + grid.shape[1] * np.arange(len(grid))[:, None]
    errors = stretches.values - np.interp(places, np.arange(grid.size), response.ravel())
    basis = np.stack(free, axis=-1)
    across = (basis * weights[..., None] ** 2).swapaxes(1, 2)
    initial = np.linalg.solve(
        across @ basis + 1e-12 * np.eye(len(free)), across @ errors[..., None]
    )
    return np.asarray(errors - (basis @ initial)[..., 0])


def _scales(errors: Floats, stretches: Stretches) -> Floats:
    """Each stretch's standard deviation, were its outliers gone."""
    sizes = np.where(stretches.present > 0, np.abs(errors), np.inf)
    middle = stretches.present.sum(axis=1).astype(int) // 2
    return np.hypot(1.48 * np.sort(sizes)[np.arange(len(sizes)), middle], _LEAST_NOISE)


def _spread(values: Floats, stretches: Stretches) -> Floats:
    return np.asarray(np.sqrt(np.average(values**2, axis=1, weights=stretches.present)))


def _misfits(errors: Floats, stretches: Stretches) -> Floats:
    noise = _scales(np.diff(errors, append=errors[:, -1:]), stretches) / np.sqrt(2)
    motion = stretches.values
    if stretches.are_positions:
        motion = motion - np.average(motion, axis=1, weights=stretches.present)[:, None]
    unexplained = np.sqrt(np.maximum(_scales(errors, stretches) ** 2 - noise**2, 0))
    return np.asarray(unexplained / (_spread(motion, stretches) + _LEAST_NOISE))
