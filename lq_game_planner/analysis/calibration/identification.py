"""Fits one axis's velocity loop, dv/dt = (c(t − delay) − v) / T − drag v, to its commands c.

The loop is simulated from the commands alone, and never fed the measured velocity, so odometry
noise does not bias it. Each segment has a free initial state and a noise level of its own.
The search is over the lag τ = T g, the gain g = 1 / (1 + T drag), and the delay.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import lfilter

from lq_game_planner.analysis.calibration.signals import Signals
from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.estimation.noise import robust_deviation

_LENGTH = 3.0  # s; long beside a velocity loop, and short beside a pilot's turn at the sticks
_MAX_SILENCE = 1.0  # s without a command, after which an autopilot does as it likes
_MIN_SAMPLES, _MAX_SAMPLES = 6, 300  # in a segment
_MAX_SEGMENTS = 60
_MIN_SPEED = 0.1  # m/s
_MIN_TRAVEL = 0.1  # m

# A busy recorder receives a command late, so the delay may seem negative.
_BOUNDS = np.array([[0.005, 0.2, -0.1], [5.0, 1.0, 0.8]])
_GUESSES = list(product((0.03, 0.1, 0.25, 0.6, 1.5), (0.6, 0.85, 0.99), (0.0, 0.1, 0.3)))
_GRID = 0.01  # s
_LEAST_NOISE = 1e-3  # m or m/s
_HARMLESS = 0.02  # m or m/s; with exact odometry, the model's own error must not seem a pilot
_MAX_MISFIT = 0.25


@dataclass(frozen=True, eq=False)
class Segments:
    times: Floats  # (segments, samples), padded with the last
    values: Floats  # (segments, samples): velocities, or else positions
    present: Floats  # (segments, samples): 1, or 0 in the padding
    are_positions: bool
    command_times: Floats  # (commands,), of the whole flight
    travel: Floats  # (commands,): the integral of the held command

    def __len__(self) -> int:
        return len(self.times)

    def only(self, kept: NDArray[np.bool_]) -> "Segments":
        return replace(
            self, times=self.times[kept], values=self.values[kept], present=self.present[kept]
        )


def segments_of(signals: Signals, frame: str, axis: int) -> Segments | str:
    """The segments, or why there are none."""
    commands, found = signals.commands[frame][:, axis], []
    cause = "no commands came while there was odometry"
    was_asked = False
    for begin, end in _spans(signals.command_times):
        first, last = np.searchsorted(signals.times, (begin, end))
        asked = commands[slice(*np.searchsorted(signals.command_times, (begin, end)))]
        if last - first < _MIN_SAMPLES or not len(asked):
            continue
        cause = "the flight did not command this axis to move"
        if np.percentile(np.abs(asked), 80) < _MIN_SPEED:
            continue
        was_asked = True
        if np.ptp(np.percentile(signals.positions[first:last, axis], (5, 95))) > _MIN_TRAVEL:
            found.append(np.arange(first, last, -((first - last) // _MAX_SAMPLES)))
    if not found:
        return "the vehicle hardly moved on this axis" if was_asked else cause
    spread = np.linspace(0, len(found) - 1, min(len(found), _MAX_SEGMENTS))
    found = [found[round(place)] for place in spread]
    counts = np.array([len(samples) for samples in found])
    index = np.array(
        [np.pad(samples, (0, counts.max() - len(samples)), "edge") for samples in found]
    )
    values = signals.positions if signals.velocities is None else signals.velocities
    return Segments(
        signals.times[index],
        values[index, axis],
        (np.arange(counts.max()) < counts[:, None]).astype(float),
        signals.velocities is None,
        signals.command_times,
        np.r_[0, np.cumsum(commands[:-1] * np.diff(signals.command_times))],
    )


def _spans(command_times: Floats) -> Iterator[tuple[float, float]]:
    silences = np.flatnonzero(np.diff(command_times) > _MAX_SILENCE) + 1
    for run in np.split(command_times, silences):
        count = round((run[-1] - run[0]) / _LENGTH + 0.2)
        yield from pairwise(np.linspace(run[0], run[-1], count + 1).tolist())


class IdentifiedLoop(NamedTuple):
    lag: float
    gain: float
    delay: float

    @property
    def time_constant(self) -> float:
        return self.lag / self.gain

    @property
    def drag(self) -> float:
        return (1 - self.gain) / self.lag

    def without(self, delay: float) -> "IdentifiedLoop":
        """What is left once the planner predicts across that much of the delay."""
        return self._replace(delay=self.delay - delay)

    def profile_time_constant(self, time_step: float) -> float:
        """To hold an acceleration u, the command must be (v + (τ + delay + step / 2) u) / g."""
        return max(self.lag + self.delay + time_step / 2, _GRID) / self.gain

    def profile_drag(self, time_step: float) -> float:
        return (1 / self.gain - 1) / self.profile_time_constant(time_step)


@dataclass(frozen=True, eq=False)
class Fit:
    loop: IdentifiedLoop
    covariance: Floats  # (3, 3), of the loop
    segments: Segments  # those that were used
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

    def deviation(self, quantity: Callable[[IdentifiedLoop], float]) -> float:
        """The standard error of a function of the loop."""
        moved = [quantity(IdentifiedLoop(*step)) for step in np.array(self.loop) + 1e-6 * np.eye(3)]
        slope = (np.array(moved) - quantity(self.loop)) / 1e-6
        return float(np.sqrt(abs(slope @ self.covariance @ slope)))


def fit_loop(offered: Segments) -> Fit:
    def deviance(guess: tuple[float, ...]) -> float:
        errors = _residuals(np.array(guess), offered, offered.present)
        return float(np.log(_scales(errors, offered)).sum())

    point, errors, _ = _refine(np.array(min(_GUESSES, key=deviance)), offered)
    # Where a pilot or the ground had the vehicle, no loop explains what it did.
    scales = np.maximum(_scales(errors, offered), 0.4 * _spread(errors, offered))
    follows = _misfits(errors, offered) < _MAX_MISFIT
    kept = ~follows
    if follows.any():
        kept = follows & (scales <= max(4 * np.median(scales[follows]), _HARMLESS))
    # A few segments of a bad flight may fit by chance.
    segments = offered.only(kept) if kept.mean() >= 0.25 else offered
    point, errors, covariance = _refine(point, segments)
    seconds = float(np.ptp(segments.times, axis=1).sum())
    return Fit(
        IdentifiedLoop(*point.tolist()),
        covariance,
        segments,
        segments.values - errors,
        float(np.median(_scales(errors, segments))),
        float(np.median(_misfits(errors, segments))),
        seconds,
        float(np.ptp(offered.times, axis=1).sum()) - seconds,
    )


def _refine(point: Floats, segments: Segments) -> tuple[Floats, Floats, Floats]:
    """Least squares, reweighted by Cauchy's rule. Gives the loop, errors and covariance."""

    def weighted(point: Floats, weights: Floats) -> Floats:
        return np.ravel(weights * _residuals(point, segments, weights))

    weights = segments.present
    for _ in range(4):
        errors = _residuals(point, segments, weights)
        scales = _scales(errors, segments)[:, None]
        # A segment that happens to be quiet must not outvote the rest.
        scales = np.maximum(scales, np.percentile(scales, 25))
        weights = segments.present / np.hypot(scales, errors / 3)
        result = least_squares(
            weighted, point, bounds=_BOUNDS, args=(weights,), ftol=1e-4, max_nfev=30
        )
        point = result.x
    # Errors that persist from sample to sample are fewer independent samples than they seem.
    left = result.fun
    autocorrelation = np.clip(left[1:] @ left[:-1] / (left @ left + 1e-12), 0, 0.9)
    information = result.jac.T @ result.jac * (1 - autocorrelation) / (1 + autocorrelation)
    covariance = np.linalg.inv(information + 1e-4 * np.eye(3))
    return point, _residuals(point, segments, weights), covariance


def _residuals(point: Floats, segments: Segments, weights: Floats) -> Floats:
    """Measured less modelled, from each segment's best initial state."""
    lag, gain, delay = point
    begins = segments.times[:, :1]
    since = segments.times - begins
    grid = begins + _GRID * np.arange(int(since.max() / _GRID) + 2)
    travel = gain * np.interp(grid - delay, segments.command_times, segments.travel)
    decay = np.exp(-_GRID / lag)
    response = lfilter([1 - decay], [1, -decay], np.diff(travel, prepend=travel[:, :1]) / _GRID)
    free = [np.exp(-since / lag)]
    if segments.are_positions:
        response = travel - travel[:, :1] - lag * response
        free.append(np.ones_like(since))
    places = since / _GRID + grid.shape[1] * np.arange(len(grid))[:, None]
    errors = segments.values - np.interp(places, np.arange(grid.size), response.ravel())
    basis = np.stack(free, axis=-1)
    across = (basis * weights[..., None] ** 2).swapaxes(1, 2)
    initial = np.linalg.solve(
        across @ basis + 1e-12 * np.eye(len(free)), across @ errors[..., None]
    )
    return np.asarray(errors - (basis @ initial)[..., 0])


def _scales(errors: Floats, segments: Segments) -> Floats:
    """Each segment's standard deviation, were its outliers gone."""
    measured = np.where(segments.present > 0, errors, np.nan)
    return np.hypot(robust_deviation(measured, axis=1), _LEAST_NOISE)


def _spread(values: Floats, segments: Segments) -> Floats:
    return np.asarray(np.sqrt(np.average(values**2, axis=1, weights=segments.present)))


def _misfits(errors: Floats, segments: Segments) -> Floats:
    noise = _scales(np.diff(errors, append=errors[:, -1:]), segments) / np.sqrt(2)
    motion = segments.values
    if segments.are_positions:
        motion = motion - np.average(motion, axis=1, weights=segments.present)[:, None]
    unexplained = np.sqrt(np.maximum(_scales(errors, segments) ** 2 - noise**2, 0))
    return np.asarray(unexplained / (_spread(motion, segments) + _LEAST_NOISE))
