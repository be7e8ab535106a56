"""Finds the games in odometry of any length, and samples the state at each of their steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.estimation.start_detection import NEAR_START, detect_starts
from lq_game_planner.analysis.replay.odometry_validation import (
    CLOCK_JUMP,
    validate_odometry,
)
from lq_game_planner.analysis.replay.trajectory import Anomalies, Trajectory, common_span
from lq_game_planner.bags.series import (
    MAX_ROWS,
    POSITION,
    RECEIVED,
    STAMP,
    VELOCITY,
    MotionSeries,
    Odometry,
)
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.faults import Cause
from lq_game_planner.vehicle.frames import PLAYERS

_MARGIN = 2.0  # s of odometry round a game, for the checks to settle


class ClockEpoch(NamedTuple):
    """A part of a series in which the clock ran forward."""

    series: MotionSeries
    clock: int
    part: range
    first: float

    def between(self, early: float, late: float) -> Odometry:
        rows = self.series.between(self.clock, early, late, self.part)
        return Odometry(rows, self.series.is_pose)


def clock_of(motions: Sequence[MotionSeries]) -> int:
    """The stamps, if both vehicles have them from one clock; or else the times of arrival."""
    some = [series.between(RECEIVED, -np.inf, np.inf)[:, :2].copy() for series in motions]
    lags = [np.median(rows[:, STAMP] - rows[:, RECEIVED]) for rows in some]
    is_stamped = abs(lags[0] - lags[1]) < 1 and all(np.ptp(rows[:, STAMP]) > 0 for rows in some)
    return STAMP if is_stamped else RECEIVED


def epochs_of(series: MotionSeries, clock: int) -> Iterator[ClockEpoch]:
    start, done, last, first = 0, 0, -np.inf, np.inf
    for batch in series.batches():
        times, begin = batch[:, clock], 0
        for at in np.flatnonzero(np.diff(times, prepend=last) < -CLOCK_JUMP).tolist():
            if done + at - start > 1:
                first = times[begin:at].min(initial=first)
                yield ClockEpoch(series, clock, range(start, done + at), float(first))
            start, begin, first = done + at, at, np.inf
        done, last, first = done + len(times), times[-1], times[begin:].min(initial=first)
    yield ClockEpoch(series, clock, range(start, done), float(first))


def exits_from_start(
    game: Game, epochs: Sequence[ClockEpoch], settings: VehicleSettings
) -> tuple[Floats, list[float]]:
    """Where the drones rest before a game, and the times at which one of them left that place."""
    axes = game.require_homing().axes
    origins = np.array([settings.odometry_frame(player)[0][:axes] for player in PLAYERS])
    firsts = [epoch.series.rows(epoch.part[:1])[0, POSITION][:axes] for epoch in epochs] + origins
    for rest in (game.state.reshape(2, 2, -1), np.stack([firsts, 0 * firsts], axis=1)):
        moments, visits = list[float](), [False, False]
        for player, epoch in enumerate(epochs):
            was_near, place = False, rest[player, 0] - origins[player]
            for batch in epoch.series.batches(epoch.part):
                is_near = np.linalg.norm(batch[:, POSITION][:, :axes] - place, axis=1) < NEAR_START
                has_left = np.r_[was_near, is_near[:-1]] & ~is_near
                moments += np.unique(np.ceil(batch[has_left, epoch.clock])).tolist()
                was_near, visits[player] = is_near[-1], visits[player] or is_near.any()
        if all(visits):
            break
    return rest, sorted(moments)


class GameSegment(NamedTuple):
    start_time: float
    states: Floats  # at steps 0, 1, …, as far as the bag goes
    sample_times: list[Floats]  # each player's
    anomalies: list[Anomalies]


class GameSegmenter:
    def __init__(
        self, game: Game, topics: Sequence[str], settings: VehicleSettings, warn: Warn
    ) -> None:
        self._game, self._topics, self._settings, self._warn = game, topics, settings, warn
        self._duration, self._origin = game.steps * game.time_step, 0.0

    def segments(
        self, motions: Sequence[MotionSeries], starts: Sequence[float]
    ) -> Iterator[GameSegment]:
        """``starts`` are seconds after the first sample. Without any, they are found."""
        clock = clock_of(motions)
        for epochs in zip(*(epochs_of(series, clock) for series in motions), strict=False):
            self._origin = max(epoch.first for epoch in epochs)
            for excerpt, start in self._starts(epochs, [self._origin + s for s in starts]):
                if segment := self._segment(excerpt, start):
                    yield segment

    def _starts(
        self, epochs: Sequence[ClockEpoch], given: list[float]
    ) -> Iterator[tuple[list[Trajectory], float]]:
        game, reach = self._game, self._duration + _MARGIN
        if max(len(epoch.part) for epoch in epochs) <= MAX_ROWS:
            if whole := self._excerpt(epochs, -np.inf, np.inf):
                found = given or detect_starts(game, whole)
                yield from ((whole, start) for start in found)
            return
        # A long recording is looked at closely only where a game may have begun.
        for start in given:
            if excerpt := self._excerpt(epochs, start - _MARGIN, start + reach):
                yield excerpt, start
        if given:
            return
        rest, moments = exits_from_start(game, epochs, self._settings)
        seen = ended = -np.inf
        for moment in moments:
            if moment <= max(seen, ended):
                continue
            seen = moment + reach
            if excerpt := self._excerpt(epochs, moment - reach, seen + reach):
                for start in detect_starts(game, excerpt, [rest]):
                    if max(ended, moment - self._duration) < start <= seen:
                        ended = start + self._duration
                        yield excerpt, start

    def _excerpt(
        self, epochs: Sequence[ClockEpoch], early: float, late: float
    ) -> list[Trajectory] | None:
        game, axes, pair = self._game, self._game.require_homing().axes, []
        odometry = [epoch.between(early, late) for epoch in epochs]
        clocks = [samples.rows[:, epochs[0].clock] for samples in odometry]
        both = validate_odometry(game, odometry, clocks, self._topics, self._settings)
        for topic, samples, trajectory in zip(self._topics, odometry, both, strict=True):
            for time, fault in trajectory.anomalies.faults:
                # A simulated vehicle stops dead after a game, so a freeze counts only within one.
                if fault.cause is not Cause.FREEZE:
                    self._warn(f"at {time - self._origin:.1f} s, {fault.message}")
            if outliers := len(trajectory.anomalies.outliers):
                self._warn(f"{topic}: {outliers} implausible samples are left out")
            if len(trajectory.times) < 2:
                return None
            is_silent = trajectory.is_estimate.any() and not samples.rows[:, VELOCITY].any()
            has_twist = not (samples.is_pose or is_silent or trajectory.is_estimate.mean() > 0.5)
            if not has_twist and not samples.is_pose:
                self._warn(f"{topic} has no twist; the velocity is taken from its positions")
            if has_twist:
                pair.append(trajectory.projected(axes))
            else:
                pair.append(trajectory.differentiated(axes, game.time_step))
        return pair

    def _segment(self, excerpt: list[Trajectory], start: float) -> GameSegment | None:
        game = self._game
        times = start + game.time_step * np.arange(game.steps + 1)
        times = times[times < common_span(excerpt)[1] + 0.25 * game.time_step]
        if len(times) < 2:
            return None
        inside = [s.times[(times[0] <= s.times) & (s.times <= times[-1])] for s in excerpt]
        states = np.hstack([trajectory.at_steps(times) for trajectory in excerpt])
        anomalies = [one.anomalies.during(float(start), times[-1]) for one in excerpt]
        for time, fault in (entry for found in anomalies for entry in found.faults):
            if fault.cause is Cause.FREEZE:
                self._warn(f"at {start + time - self._origin:.1f} s, {fault.message}")
        offsets = np.linalg.norm((states[0] - game.state).reshape(4, -1)[::2], axis=1)
        if offsets.max() > 2 * NEAR_START:
            self._warn(
                f"the {PLAYERS[offsets.argmax()]} began {offsets.max():.1f} m from its "
                "start in the game; check --game, and the origins in --profile"
            )
        return GameSegment(float(start), states, inside, anomalies)
