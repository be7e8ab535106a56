"""Finds games in bare odometry, and samples the state at each of their steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.departures import NEAR_START, departures
from lq_game_planner.analysis.replay.runs import Run, clock_of, leavings, runs_of
from lq_game_planner.analysis.replay.stretch import Stretch, stretch_of
from lq_game_planner.analysis.replay.vetting import Flaws, vet
from lq_game_planner.bags.motion import VELOCITY, MotionSeries
from lq_game_planner.bags.series import MAX_ROWS
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.faults import Cause
from lq_game_planner.vehicle.vehicle import PLAYERS

_MARGIN = 2.0  # s of odometry round a game, for the checks to settle


class Window(NamedTuple):
    start_time: float
    states: Floats  # at steps 0, 1, …, as far as the bag goes
    sample_times: list[Floats]  # each player's
    flaws: list[Flaws]


class _Excerpt(NamedTuple):
    pair: list[Stretch]
    flaws: list[Flaws]

    @property
    def span(self) -> tuple[float, float]:
        return max(s.times[0] for s in self.pair), min(s.times[-1] for s in self.pair)


class GameFinder:
    def __init__(
        self, game: Game, topics: Sequence[str], settings: VehicleSettings, warn: Warn
    ) -> None:
        self._game, self._topics, self._settings, self._warn = game, topics, settings, warn
        self._duration, self._origin = game.steps * game.time_step, 0.0

    def windows(self, motions: Sequence[MotionSeries], starts: Sequence[float]) -> Iterator[Window]:
        """``starts`` are seconds after the first sample. Without any, they are found."""
        clock = clock_of(motions)
        for runs in zip(*(runs_of(series, clock) for series in motions), strict=False):
            self._origin = max(run.first for run in runs)
            for excerpt, start in self._starts(runs, [self._origin + s for s in starts]):
                if window := self._window(excerpt, start):
                    yield window

    def _starts(self, runs: Sequence[Run], given: list[float]) -> Iterator[tuple[_Excerpt, float]]:
        game, reach = self._game, self._duration + _MARGIN
        if max(len(run.part) for run in runs) <= MAX_ROWS:
            if whole := self._excerpt(runs, -np.inf, np.inf):
                found = given or departures(game, whole.pair, *whole.span)
                yield from ((whole, start) for start in found)
            return
        # A long recording is looked at closely only where a game may have begun.
        for start in given:
            if excerpt := self._excerpt(runs, start - _MARGIN, start + reach):
                yield excerpt, start
        if given:
            return
        (rest, moments), seen, ended = leavings(game, runs, self._settings), -np.inf, -np.inf
        for moment in moments:
            if moment <= max(seen, ended):
                continue
            seen = moment + reach
            if excerpt := self._excerpt(runs, moment - reach, seen + reach):
                for start in departures(game, excerpt.pair, *excerpt.span, [rest]):
                    if max(ended, moment - self._duration) < start <= seen:
                        ended = start + self._duration
                        yield excerpt, start

    def _excerpt(self, runs: Sequence[Run], early: float, late: float) -> _Excerpt | None:
        game, pair = self._game, []
        odometry = [run.between(early, late) for run in runs]
        clocks = [samples.rows[:, runs[0].clock] for samples in odometry]
        both = vet(game, odometry, clocks, self._topics, self._settings)
        for topic, samples, vetted in zip(self._topics, odometry, both, strict=True):
            for time, fault in vetted.flaws.faults:
                # A simulated vehicle stops dead after a game, so a freeze counts only within one.
                if fault.cause is not Cause.FREEZE:
                    self._warn(f"at {time - self._origin:.1f} s, {fault.message}")
            if outliers := len(vetted.flaws.outliers):
                self._warn(f"{topic}: {outliers} implausible samples are left out")
            if len(vetted.times) < 2:
                return None
            is_silent = vetted.is_estimate.any() and not samples.rows[:, VELOCITY].any()
            has_twist = not (samples.is_pose or is_silent or vetted.is_estimate.mean() > 0.5)
            if not has_twist and not samples.is_pose:
                self._warn(f"{topic} has no twist; the velocity is taken from its positions")
            pair.append(stretch_of(vetted, game.require_homing().axes, game.time_step, has_twist))
        return _Excerpt(pair, [vetted.flaws for vetted in both])

    def _window(self, excerpt: _Excerpt, start: float) -> Window | None:
        game = self._game
        times = start + game.time_step * np.arange(game.steps + 1)
        times = times[times < excerpt.span[1] + 0.25 * game.time_step]
        if len(times) < 2:
            return None
        inside = [s.times[(times[0] <= s.times) & (s.times <= times[-1])] for s in excerpt.pair]
        states = np.hstack([stretch.at_steps(times) for stretch in excerpt.pair])
        flaws = [found.during(float(start), times[-1]) for found in excerpt.flaws]
        for time, fault in (entry for found in flaws for entry in found.faults):
            if fault.cause is Cause.FREEZE:
                self._warn(f"at {start + time - self._origin:.1f} s, {fault.message}")
        offsets = np.linalg.norm((states[0] - game.state).reshape(4, -1)[::2], axis=1)
        if offsets.max() > 2 * NEAR_START:
            self._warn(
                f"the {PLAYERS[offsets.argmax()]} began {offsets.max():.1f} m from its "
                "start in the game; check --game, and the origins in --profile"
            )
        return Window(float(start), states, inside, flaws)
