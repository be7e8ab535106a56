"""One vehicle's state from noisy samples, by interacting multiple models.

Each Kalman filter assumes one way to fly: the moves that were expected, at once or with a lag, or
else a manoeuvre. The estimate is their mean, by their posterior weights.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from lq_game_planner.strategy.entry_points import MEAN, filter_step
from lq_game_planner.support.arrays import Floats

_WINDOW = 200  # squared residuals that are kept
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_EXACT = 1e-4  # m; a smaller residual is rounding, or a move that was not quite steady
_TRACKING_ERROR = 0.02  # s of the usual acceleration; no real vehicle flies its plan more exactly
_LAGGING_STEPS = 3  # in a row, after which a vehicle is taken to lag
_LEAST_VARIANCE = 1e-10

# The ways to fly: at once, with a lag, and a mild and a wild manoeuvre.
_LAGS = np.array([1e-9, 0.15, 1.0, 1e-9])  # s, of the acceleration behind the expected one
_JOLTS = np.array([0.01, 0.06, 0.5, 5.0])  # a step, as shares of the usual acceleration
_FIRST_ODDS = np.array([0.5, 0.45, 0.045, 0.005])
_SWITCHES = np.array(  # the chance a step of going from the row's way to the column's
    [
        [0.000, 0.005, 0.009, 0.001],
        [0.005, 0.000, 0.009, 0.001],
        [0.100, 0.100, 0.000, 0.010],
        [0.050, 0.050, 0.200, 0.000],
    ]
)
_AS_EXPECTED = slice(2)


class NoiseMeter:
    """Estimates white noise from the samples alone.

    However hard a vehicle accelerates, a step moves it by its mean velocity. So what is left of
    that equation is noise, and no manoeuvre can pass for it.
    """

    def __init__(self, time_step: float, kick: float = 0.0) -> None:
        """``kick`` is the deviation of the game's own noise on this vehicle's velocity."""
        self._time_step, self._tolerance = time_step, _EXACT + 3 * time_step * kick
        self._last: tuple[int, list[float]] = -2, []
        self._change: list[float] = []
        self._slips: deque[float] = deque(maxlen=_WINDOW)
        self._jerks: deque[float] = deque(maxlen=_WINDOW)
        self._flown: list[float] = []  # the last step's acceleration
        self._lagged = 0
        self.is_noisy = False

    def add(self, step: int, sample: Floats, command: Floats | None = None) -> None:
        """``command`` is the acceleration that led here, if that is known."""
        (before, old), new, tau = self._last, sample.tolist(), self._time_step
        self._last, earlier, self._change = (step, new), self._change, []
        axes = len(new) // 2
        for axis in range(axes if step == before + 1 else 0):
            was, now = old[axes + axis], new[axes + axis]
            slip = new[axis] - old[axis] - tau * (was + now) / 2
            change = now - was - (0.0 if command is None else tau * float(command[axis]))
            self.is_noisy |= abs(slip) > self._tolerance
            self._slips.append(slip * slip)
            self._jerks.append((change - earlier[axis]) ** 2 / 6 if earlier else change**2 / 2)
            self._change.append(change)
        if command is not None and self._change and not self.is_noisy:
            self._note_lag(command.tolist())

    def _note_lag(self, command: list[float]) -> None:
        """A lagging acceleration closes a part of the gap to its command, along that gap."""
        flown = [
            u + change / self._time_step for u, change in zip(command, self._change, strict=True)
        ]
        before, self._flown = self._flown or [0.0] * len(flown), flown
        gap, left = math.dist(before, command), math.dist(flown, command)
        is_between = math.dist(before, flown) + left < 1.001 * gap
        self._lagged = self._lagged + 1 if is_between and 0.1 * gap < left < 0.95 * gap else 0
        self.is_noisy |= self._lagged >= _LAGGING_STEPS

    @property
    def variances(self) -> Floats:
        """Of a position and of a velocity. Medians, so that a jump or a swerve does not count."""
        slip, jerk = (median(s or [0.0]) / _MEDIAN_SQUARE for s in (self._slips, self._jerks))
        velocity = min(jerk, 2 * slip / self._time_step**2)
        position = max(slip / 2 - velocity * self._time_step**2 / 4, slip / 20)
        return np.array([position, velocity]) + _LEAST_VARIANCE


class Evidence(NamedTuple):
    likelihoods: Floats  # of each expected move, up to a factor
    surprise: float  # −log of the probability that the vehicle flew any of them


class OdometryFilter:
    """The position, the velocity and the acceleration along each axis."""

    def __init__(
        self, state: Floats, variances: Floats, acceleration: float, kick: Floats, freedom: float
    ) -> None:
        """``acceleration`` is the vehicle's usual one, and ``kick`` a variance for each axis.

        ``freedom``, at most 1, scales its chance of leaving the expected moves.
        """
        axes, ways = len(state) // 2, len(_LAGS)
        self.state, self.velocity_deviation = state, math.sqrt(variances[1])
        self._estimates = np.zeros((ways, axes, 4, 3))
        self._estimates[..., :MEAN, :] = np.diag([*variances, 0.0])
        self._estimates[..., MEAN, :2] = state.reshape(2, axes).T
        self._usual, self._kick, self._odds = acceleration, kick, _FIRST_ODDS
        switches = _SWITCHES.copy()
        switches[_AS_EXPECTED] *= freedom
        self._switches = (switches + np.diag(1 - switches.sum(axis=1))).T.copy()
        self._models: dict[float, tuple[Floats, Floats, Floats]] = {}

    def update(
        self, sample: Floats, variances: Floats, span: float, moves: Floats, odds: Floats
    ) -> Evidence:
        """For ``span`` seconds, the vehicle was to fly one of ``moves``, with those ``odds``."""
        model = self._switches * self._odds, *self._model(span)
        seen = (np.array(part, np.float64, order="C") for part in (sample, variances, moves, odds))
        estimate, chances, likelihoods = filter_step(self._estimates, *model, *seen)
        self._odds, self.state = chances / chances.sum(), estimate[:, MEAN, :2].T.ravel()
        self.velocity_deviation = math.hypot(
            math.sqrt(max(estimate[:, 1, 1].tolist())), _TRACKING_ERROR * self._usual
        )
        # A manoeuvre is as likely after one move as after another.
        manoeuvre = sum(chances.tolist()[_AS_EXPECTED.stop :])
        surprise = -math.log(sum(self._odds.tolist()[_AS_EXPECTED]))
        return Evidence(likelihoods[_AS_EXPECTED].sum(axis=0) + manoeuvre, surprise)

    def _model(self, span: float) -> tuple[Floats, Floats, Floats]:
        """The transition, the input and the process noise, for each way to fly."""
        if span not in self._models:
            kept, push = np.exp(-span / _LAGS), np.array([span**2 / 2, span, 1.0])
            on_average = (1 - kept) * _LAGS / span
            old = np.c_[on_average, on_average, kept]  # the shares of the last acceleration
            A = np.tile(np.array([[1, span, 0], [0, 1, 0], [0, 0, 0]]), (len(kept), 1, 1))
            A[:, :, 2] = old * push
            jolts = (self._usual * _JOLTS)[:, None, None, None] ** 2 * np.outer(push, push)
            kicks = self._kick[:, None, None] * np.diag([0, 1, 0])
            self._models[span] = A, (1 - old) * push, jolts + kicks
        return self._models[span]


def prepare_filter() -> None:
    """Compile its kernel, or load it from the cache, so that no step of a flight does."""
    idle = OdometryFilter(np.zeros(2), np.ones(2), 1.0, np.zeros(1), 1.0)
    idle.update(np.zeros(2), np.ones(2), 1.0, np.zeros((1, 1)), np.ones(1))
