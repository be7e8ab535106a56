"""What a flight cost, from the motion alone."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game, Integers

# Fewer samples cannot tell odometry noise from a manoeuvre.
_MIN_SAMPLES_TO_SMOOTH = 40
_MEDIAN_THIRD_DIFFERENCE = 0.6745 * 20**0.5  # of white noise with unit deviation


class Cost(NamedTuple):
    """Each player's effort and miss, all positive. The drone pays its own less the other's."""

    drone_effort: float
    drone_miss: float
    adversary_effort: float
    adversary_miss: float

    @property
    def total(self) -> float:
        return self.drone_effort + self.drone_miss - self.adversary_effort - self.adversary_miss


def flown_accelerations(
    game: Game, steps: Integers, states: Floats, ages: Floats | None = None
) -> Floats:
    """(intervals, 2, axes): each player's mean acceleration from one listed step to the next.

    ``ages`` are those of the adversary's odometry. A planner holds that velocity between samples,
    and the steps of such a staircase would count as violent manoeuvres.
    """
    times = steps * game.time_step
    sampled = times if ages is None else times - np.round(ages - ages.min(), 5)
    is_new = np.r_[True, np.diff(np.maximum.accumulate(sampled)) > 0.01 * game.time_step]
    drone, adversary = states.reshape(len(states), 2, 2, -1)[:, :, 1].transpose(1, 2, 0)
    smooth = [
        [_without_noise(axis) for axis in drone],
        [np.interp(times, sampled[is_new], _without_noise(axis[is_new])) for axis in adversary],
    ]
    return np.asarray(np.diff(smooth) / np.diff(times)).transpose(2, 0, 1)


def interval_efforts(game: Game, steps: Integers, states: Floats, ages: Floats | None) -> Floats:
    """(intervals, 2): the effort that each player spent from one listed step to the next."""
    accelerations = flown_accelerations(game, steps, states, ages)
    rate = (game.require_homing().effort * accelerations**2).sum(-1)
    return np.asarray(rate * game.time_step * np.diff(steps)[:, None])


def flown_cost(game: Game, belief: Floats, efforts: Floats, final_state: Floats) -> Cost:
    """The cost of a flight with these ``interval_efforts``, averaged over ``belief``."""
    homing, effort = game.require_homing(), efforts.sum(axis=0)
    miss = [
        (homing.position_weight * (position - homing.targets) ** 2).sum(axis=1)
        + homing.velocity_weight @ velocity**2
        for position, velocity in final_state.reshape(2, 2, -1)
    ]
    return Cost(
        float(effort[0]), float(belief @ miss[0]), float(effort[1]), float(belief @ miss[1])
    )


def noise_of(signal: Floats) -> float:
    """The deviation of the white noise on a smooth signal; 0 if it is too short to tell."""
    if len(signal) < _MIN_SAMPLES_TO_SMOOTH:
        return 0.0
    return float(np.median(np.abs(np.diff(signal, 3)))) / _MEDIAN_THIRD_DIFFERENCE


def _without_noise(velocity: Floats) -> Floats:
    """The Gaussian smoothing, if any, with the least error by Mallows' criterion.

    Squaring a noisy difference would count sensor noise as effort, often many times the real one.
    """
    if not (noise := noise_of(velocity)):
        return velocity
    # Twice Mallows' weight, because it is the derivative that must be smooth.
    penalty = 4 * noise**2
    best, least = velocity, penalty
    for width in (1, 2, 3, 4, 6, 8, 12):
        window = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
        window /= window.sum()
        extended = np.pad(velocity, 3 * width, mode="reflect", reflect_type="odd")
        smooth = np.convolve(extended, window, mode="valid")
        if (error := np.mean((smooth - velocity) ** 2) + penalty * window.max()) < least:
            best, least = smooth, error
    return best
