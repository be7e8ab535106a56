"""What each player spent on accelerating. Noise is no effort, in the odometry or in the game."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from lq_game_planner.game.game import Floats, Game, Integers

# Fewer samples cannot tell odometry noise from a manoeuvre.
_MIN_SAMPLES_TO_SMOOTH = 40
_MEDIAN_THIRD_DIFFERENCE = 0.6745 * 20**0.5  # of white noise with unit deviation
_FALSE_ALARM = 1e-3  # how often each test takes a best response for something else


class Efforts(NamedTuple):
    intervals: Floats  # (intervals, 2): what each player spent from one listed step to the next
    is_estimate: bool


def efforts_in_motion(game: Game, steps: Integers, states: Floats, ages: Floats | None) -> Floats:
    """(intervals, 2): the price of every change of velocity, the adversary's noise included."""
    accelerations, _ = _accelerations(game, steps, states, ages)
    return np.asarray((_prices(game, steps) * accelerations**2).sum(axis=-1))


def flown_efforts(
    game: Game,
    steps: Integers,
    states: Floats,
    ages: Floats | None,
    controls: Floats | None,
    responses: Floats | None,
) -> Efforts:
    """The last two matter only in a game with noise.

    ``controls`` (game.steps, axes) are those that the adversary chose, with NaN where unknown.
    ``responses`` (intervals, axes) are its best responses to the drone's moves.
    """
    homing, prices = game.require_homing(), _prices(game, steps)
    accelerations, passed = _accelerations(game, steps, states, ages)
    spent = prices * accelerations**2
    is_smoothed = np.asarray((passed < 1).any(axis=1))
    if not homing.velocity_noise.any() or len(steps) < 2:
        return Efforts(spent.sum(axis=-1), bool(is_smoothed.any()))
    is_known = np.zeros(len(spent), dtype=bool)
    if controls is not None:
        each = game.time_step * homing.effort[1] * controls[: steps[-1]] ** 2
        told = np.add.reduceat(each, steps[:-1])
        is_known[:] = np.isfinite(told).all(axis=1)
        spent[is_known, 1] = told[is_known]
    if not is_known.all():
        unknown, noisy = np.ix_(~is_known, homing.velocity_noise > 0)
        variance = homing.velocity_noise**2 / (game.time_step**2 * np.diff(steps)[:, None])
        price, moved = prices[unknown, 1, noisy], accelerations[unknown, 1, noisy]
        best = None if responses is None else responses[unknown, noisy]
        if best is not None and _differ_by_noise(moved, best, np.sqrt(variance[unknown, noisy])):
            spent[unknown, 1, noisy] = price * best**2
        else:
            share = (price * (variance * passed[1])[unknown, noisy]).sum()
            total = spent[unknown, 1, noisy].sum()
            spent[unknown, 1, noisy] *= 1 - share / max(total, share)
    return Efforts(spent.sum(axis=-1), bool(is_smoothed[0] or not is_known.all()))


def noise_of(signal: Floats) -> float:
    """The deviation of the white noise on a smooth signal; 0 if it is too short to tell."""
    if len(signal) < _MIN_SAMPLES_TO_SMOOTH:
        return 0.0
    return float(np.median(np.abs(np.diff(signal, 3)))) / _MEDIAN_THIRD_DIFFERENCE


def _prices(game: Game, steps: Integers) -> Floats:
    spans = game.time_step * np.diff(steps)
    return np.asarray(spans[:, None, None] * game.require_homing().effort)


def _differ_by_noise(moved: Floats, best: Floats, deviation: Floats) -> bool:
    """Chi-square tests of the residual: its size, its drift, and its part along ``best``."""
    residual, along = (moved - best) / deviation, best / deviation
    squares = (
        (residual.size, (residual**2).sum()),
        (residual.shape[1], (residual.sum(axis=0) ** 2).sum() / len(residual)),
        (1, (residual * along).sum() ** 2 / max((along**2).sum(), 1e-12)),
    )
    return all(square <= chdtri(freedom, _FALSE_ALARM) for freedom, square in squares)


def _accelerations(
    game: Game, steps: Integers, states: Floats, ages: Floats | None
) -> tuple[Floats, Floats]:
    """Each player's mean acceleration between the listed steps, (intervals, 2, axes), and the
    share of a white noise's variance that the smoothing leaves in it, (2, axes).

    ``ages`` are those of the adversary's odometry. A planner holds that velocity between samples,
    and the steps of such a staircase would count as violent manoeuvres.
    """
    times = steps * game.time_step
    sampled = times if ages is None else times - np.round(ages - ages.min(), 5)
    is_new = np.r_[True, np.diff(np.maximum.accumulate(sampled)) > 0.01 * game.time_step]
    velocities = states.reshape(len(states), 2, 2, -1)[:, :, 1].transpose(1, 2, 0)
    drone = [_without_noise(axis) for axis in velocities[0]]
    adversary = [_without_noise(axis[is_new]) for axis in velocities[1]]
    smooth = [
        [velocity for velocity, _ in drone],
        [np.interp(times, sampled[is_new], velocity) for velocity, _ in adversary],
    ]
    passed = np.array([[share for _, share in player] for player in (drone, adversary)])
    return np.asarray(np.diff(smooth) / np.diff(times)).transpose(2, 0, 1), passed


def _without_noise(velocity: Floats) -> tuple[Floats, float]:
    """The Gaussian smoothing, if any, with the least error by Mallows' criterion, and its gain.

    Squaring a noisy difference would count sensor noise as effort, often many times the real one.
    """
    best = velocity, 1.0
    if not (noise := noise_of(velocity)):
        return best
    # Twice Mallows' weight, because it is the derivative that must be smooth.
    least = penalty = 4 * noise**2
    for width in (1, 2, 3, 4, 6, 8, 12):
        window = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
        window /= window.sum()
        extended = np.pad(velocity, 3 * width, mode="reflect", reflect_type="odd")
        smooth = np.convolve(extended, window, mode="valid")
        if (error := np.mean((smooth - velocity) ** 2) + penalty * window.max()) < least:
            # Smoothing away mere rounding would make an exact cost pass for an estimate.
            best, least = (smooth, float(window @ window) if noise > 1e-9 else 1.0), error
    return best
