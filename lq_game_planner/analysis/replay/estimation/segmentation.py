"""Finds the games in odometry of any length, and samples the state at each of their steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.estimation.start_detection import (
    NEAR_START,
    detect_starts,
    exits_from_start,
    least_duration,
)
from lq_game_planner.analysis.replay.odometry_validation import validate_odometry
from lq_game_planner.analysis.replay.trajectory import Anomalies, Trajectory, common_span
from lq_game_planner.bags.series import (
    MAX_ROWS,
    VELOCITY,
    ClockEpoch,
    MotionSeries,
    clock_of,
    epochs_of,
)
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.faults import Cause
from lq_game_planner.vehicle.frames import PLAYERS

_MARGIN = 2.0  # s of odometry round a game, for the checks to settle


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
                        ended = start + least_duration(game)
                        yield excerpt, start

    def _excerpt(
        self, epochs: Sequence[ClockEpoch], early: float, late: float
    ) -> list[Trajectory] | None:
        game, axes, pair = self._game, self._game.require_homing().axes, []
        odometry = [epoch.between(early, late) for epoch in epochs]
        delays = self._settings.drone_odometry_delay, self._settings.adversary_odometry_delay
        clocks = [
            samples.rows[:, epochs[0].clock] - delay
            for samples, delay in zip(odometry, delays, strict=True)
        ]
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
