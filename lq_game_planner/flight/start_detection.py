"""Whether the drone has set off from the game's start, and when it did, from its odometry alone.

A departure is only certain some way into it. Its time is then found by looking back. The game's
own opening move is recognised sooner than any other, against the noise that came before it.
"""

import math
from collections import deque
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.vehicle.estimation.noise import noise_of

_MEMORY = 5.0  # s
_REST = 0.3  # s; a drone that merely turns round at the start has not waited there
_CONFIRMATION = 0.05  # s, and two samples
_LEAST_WAY = 0.03  # m
_DEVIATIONS = 4.0
_MOST_TRIALS = 200
_GAIN_SPANS = (0.2, 0.4, 0.8)  # s, from a brisk opening to a gentle one
_GAIN_DEVIATIONS = 5.0
_LEAST_HISTORY = 0.5  # s of gains, from which their spread is learned
_OPENING_ERROR = 0.15  # the share by which a real drone's first acceleration is off its plan
_LEAST_COSINE = 0.8  # between a gain and an opening
_SLOPE_PENALTY = 0.3  # s; with few samples, a drone is taken to have waited at a steady velocity


class DetectedStart(NamedTuple):
    time: float
    state: Floats


class StartDetector:
    """The drone is *poised* once it has waited within ``radius`` of its start, below ``speed``.

    With ``may_fly_through``, a drone that has the game's starting velocity is poised as well.
    ``openings`` has a row for each acceleration with which the drone's best plan may begin.
    """

    def __init__(
        self, game: Game, radius: float, speed: float, may_fly_through: bool, openings: Floats
    ) -> None:
        self._openings, self._least_speed = openings, speed
        self._start, self._velocity = np.split(game.state, 4)[:2]
        self.radius, self.speed, self._time_step = radius, speed, game.time_step
        self._is_flying_start = may_fly_through and math.hypot(*self._velocity) > speed / 2
        self._samples: deque[tuple[float, Floats]] = deque()
        self.forget()

    def forget(self, has_rested: bool = True) -> None:
        """A drone that is first seen at rest is taken to have been so before."""
        self._samples.clear()
        self.is_poised = False
        self._calm_since = -math.inf if has_rested else math.inf
        self._fast_since = self._passing_since = math.inf
        self._entry: Floats | None = None  # where it was first seen with the starting velocity

    def observe(self, time: float, state: Floats, speed: float) -> DetectedStart | None:
        """``speed`` is the drone's on all three axes, so that a climb is no rest."""
        samples = self._samples
        if samples and time <= samples[-1][0]:
            if time == samples[-1][0]:
                return None
            self.forget()
        samples.append((time, state))
        while samples[0][0] < time - _MEMORY:
            samples.popleft()
        position, velocity = state.reshape(4, -1)[:2]
        if self._is_flying_start and (onset := self._pass(time, position, velocity)):
            return onset
        if self.is_poised and (onset := self._by_opening(time, velocity)):
            return onset
        if speed <= self.speed:
            self._fast_since, self._calm_since = math.inf, min(self._calm_since, time)
            # Twice as far once poised, for a gentle start is still slow when it leaves.
            is_near = math.dist(position, self._start) <= self.radius * (1 + self.is_poised)
            self.is_poised = is_near and time - self._calm_since >= _REST - 1e-6
            return None
        self._fast_since = min(self._fast_since, time)
        if time - self._fast_since < _CONFIRMATION - 1e-6:
            return None
        if self.is_poised and math.hypot(*velocity) > speed / 2:
            return self._from_rest()
        self.is_poised, self._calm_since = False, math.inf
        return None

    def state_at(self, time: float) -> Floats | None:
        """Interpolated, if that time has been seen."""
        if not self._samples or not self._samples[0][0] <= time <= self._samples[-1][0] + 1e-6:
            return None
        times, states, *_ = self._history()
        return np.array([np.interp(time, times, column) for column in states.T])

    def _by_opening(self, time: float, velocity: Floats) -> DetectedStart | None:
        """An estimator's error wanders slowly, so a gain of speed shows sooner than the speed."""
        if not self._may_have_gained(time, velocity):
            return None
        times, states, positions, velocities = self._history()
        for span in _GAIN_SPANS:
            gains = _gains(times, velocities, span)
            is_usual = (times >= max(times[0], self._calm_since) + span) & (times < time - span)
            size = math.hypot(*gains[-1])
            if size < self._least_gain(span) or is_usual.sum() < 4:
                continue
            if (history := np.ptp(times[is_usual])) < _LEAST_HISTORY - 1e-6:
                continue
            heading, asked = gains[-1] / size, np.linalg.norm(self._openings, axis=1)
            is_like = self._openings @ heading > _LEAST_COSINE * asked
            # A short history may have been calm by chance.
            spread = np.sqrt(np.mean(gains[is_usual] ** 2, axis=0)).max() * (1 + span / history)
            if size < _GAIN_DEVIATIONS * spread or not is_like.any():
                continue
            recent = times >= max(self._calm_since, time - 3 * span) - 1e-6
            if _is_ramp(times, positions @ heading, velocities @ heading, recent, asked.max()):
                opening = self._openings[is_like][(self._openings[is_like] @ heading).argmax()]
                ridge = (_noise(velocities) / (_OPENING_ERROR * math.hypot(*opening))) ** 2
                onset = _ramp_onset(times[recent], velocities[recent], opening, ridge)
                state = states[np.abs(times - onset).argmin()].copy()
                state.reshape(4, -1)[1] = velocities[recent & (times <= onset)].mean(axis=0)
                return DetectedStart(onset, state)
        return None

    def _least_gain(self, span: float) -> float:
        """``speed`` was raised for the estimator's wander, which grows like a random walk."""
        return self._least_speed / 2 + (self.speed - self._least_speed) * math.sqrt(span)

    def _may_have_gained(self, time: float, velocity: Floats) -> bool:
        """Spares most samples the arithmetic on the whole history."""
        recent = takewhile(lambda s: s[0] >= time - 1.5 * _GAIN_SPANS[-1], reversed(self._samples))
        axes = len(velocity)
        before = np.array([state for _, state in recent])[:, axes : 2 * axes].mean(axis=0)
        least = 0.5 * self._least_gain(_GAIN_SPANS[0]) * np.linalg.norm(self._openings, axis=1)
        return bool((self._openings @ (velocity - before) > least).any())

    def _history(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Times, states, and the drone's positions and velocities."""
        times, states = map(np.array, zip(*self._samples, strict=True))
        positions, velocities = np.split(states, 4, axis=1)[:2]
        return times, states, positions, velocities

    def _from_rest(self) -> DetectedStart | None:
        times, states, positions, velocities = self._history()
        run = times >= self._fast_since
        heading = velocities[run].mean(axis=0)
        speed = math.hypot(*heading)
        along = positions @ heading / max(speed, 1e-9)
        # A twist that the positions do not bear out is a fault, and so is a step in them.
        if along[-1] - along[run][0] < 0.3 * speed * np.ptp(times[run]):
            return None
        if speed < _DEVIATIONS * _noise(velocities):
            return None
        slow = times[np.linalg.norm(velocities, axis=1) < self.speed / 2]
        rise = times[-1] - (slow[-1] if len(slow) else times[0])
        recent = times >= max(self._calm_since, times[-1] - 5 * rise)
        time, velocity = _bend(times[recent], velocities[recent], self._time_step)
        state = states[np.abs(times - time).argmin()].copy()
        state.reshape(4, -1)[1] = velocity
        way = along[-2:].min() - np.median(along[np.argsort(np.abs(times - time))[:3]])
        noise = _DEVIATIONS * _noise(positions[~run])
        is_away = way > noise and way + along[-1] - along[-2] > _LEAST_WAY
        return DetectedStart(time, state) if is_away else None

    def _pass(self, time: float, position: Floats, velocity: Floats) -> DetectedStart | None:
        """The game began when the drone was nearest to its start."""
        offset, entry = position - self._start, self._entry
        distance = math.hypot(*offset)
        if entry is None:
            tolerance = max(self.speed / 2, 0.3 * math.hypot(*self._velocity))
            if distance <= self.radius and math.dist(velocity, self._velocity) <= tolerance:
                self._entry = position
            return None
        if offset @ velocity <= 0 or min(distance, math.dist(position, entry)) < _LEAST_WAY:
            self._passing_since = math.inf
            if distance > self.radius or math.hypot(*velocity) < self.speed / 2:
                self._entry = None
            return None
        self._passing_since = min(self._passing_since, time)
        if time - self._passing_since < _CONFIRMATION - 1e-6:
            return None
        times, states, positions, velocities = self._history()
        if np.linalg.norm(positions[-2:] - entry, axis=1).min() < _DEVIATIONS * _noise(positions):
            return None
        # By the velocities, since a simulator holds the position until the game begins.
        moves = np.diff(times)[:, None] * (velocities[1:] + velocities[:-1]) / 2
        misses = np.linalg.norm(offset - np.cumsum(moves[::-1], axis=0), axis=1)
        index = len(times) - 2 - int(misses.argmin())
        return DetectedStart(float(times[index]), states[index])


def _gains(times: Floats, velocities: Floats, span: float) -> Floats:
    """At each sample, the latest few velocities' mean less the mean of about ``span`` before."""
    sums = np.cumsum(np.vstack([0 * velocities[:1], velocities]), axis=0)

    def mean(oldest: float, newest: float) -> Floats:
        last = np.maximum(np.searchsorted(times, times - newest + 1e-6), 1)
        first = np.clip(np.searchsorted(times, times - oldest - 1e-6), 0, np.maximum(last - 2, 0))
        return np.asarray((sums[last] - sums[first]) / (last - first)[:, None])

    return mean(_CONFIRMATION, 0.0) - mean(1.5 * span, 0.75 * span)


def _is_ramp(times: Floats, ways: Floats, speeds: Floats, recent: np.ndarray, most: float) -> bool:
    """The speed rose no faster than a drone's can, and the positions do not deny it."""
    spans, changes = np.diff(times[recent]), np.diff(speeds[recent])
    if len(spans) < 2 or (abs(changes) > 2 * most * spans + 2 * _DEVIATIONS * _noise(speeds)).any():
        return False
    gained = np.cumsum(changes)
    expected = float(spans @ (gained - changes / 2))
    if gained[-2] < 0.2 * gained[-1]:  # One sample proves nothing.
        return False
    way = ways[-1] - ways[recent][0]
    return bool(way > 0.3 * expected - _DEVIATIONS * _noise(ways))


def _ramp_onset(times: Floats, velocities: Floats, opening: Floats, ridge: float) -> float:
    """The sample from which a ramp fits best. ``ridge`` holds its slope near ``opening``."""
    trials = times[: -1 : max(1, len(times) // _MOST_TRIALS)]
    since = np.maximum(times - trials[:, None], 0)
    since -= since.mean(axis=1, keepdims=True)
    moments = since @ velocities + ridge * opening
    return float(trials[((moments**2).sum(axis=1) / ((since**2).sum(axis=1) + ridge)).argmax()])


def _bend(times: Floats, velocities: Floats, time_step: float) -> tuple[float, Floats]:
    """Fits v = a + b (t − t₀) + c max(t − t₀, 0), and returns t₀ and a."""
    ages = times - times[-1]
    spacing = max(min(float(np.median(np.diff(times))), time_step), -ages[0] / _MOST_TRIALS)
    trials = -spacing * np.arange(1, max(1, round(-ages[0] / spacing)) + 1)
    since = ages - trials[:, None]
    design = np.stack([np.ones_like(since), since, np.maximum(since, 0)], axis=1)
    fits = fit_change_point(design, velocities, (0, _SLOPE_PENALTY**2, 1e-12))
    best = int(fits.explained.argmax())
    return float(times[-1] + trials[best]), fits.coefficients[best, 0]


class ChangePointFits(NamedTuple):
    coefficients: Floats  # (trials, terms, axes)
    explained: Floats  # (trials,): the sum of squares, which is greatest at the likeliest onset


def fit_change_point(design: Floats, values: Floats, ridge: tuple[float, ...]) -> ChangePointFits:
    """Ridge regression of (samples, axes) values on each trial onset's (terms, samples) design."""
    moments = design @ values
    coefficients = np.linalg.solve(design @ design.swapaxes(1, 2) + np.diag(ridge), moments)
    return ChangePointFits(np.asarray(coefficients), (coefficients * moments).sum(axis=(1, 2)))


def _noise(series: Floats) -> float:
    """Second differences need few samples, and cancel a steady motion."""
    return noise_of(series, order=2, min_samples=8)
