"""The odometry of a recorded game, and which of its samples each cycle used."""

from collections.abc import Sequence

import numpy as np

from lq_game_planner.analysis.replay.odometry_validation import validate_odometry
from lq_game_planner.analysis.replay.record.parsing import RecordedGame
from lq_game_planner.analysis.replay.trajectory import Anomalies
from lq_game_planner.bags.series import (
    CLOCK_JUMP,
    POSITION,
    RECEIVED,
    STAMP,
    MotionSeries,
    Odometry,
)
from lq_game_planner.flight.record import Event
from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.frames import PLAYERS

_ROUNDING = 1e-6
_MARGIN = 2.0  # s of odometry round the game
_MAX_ALIKE = 50


class RecordedOdometry:
    def __init__(self, recorded: RecordedGame, player: int, series: MotionSeries) -> None:
        self._recorded, self._player = recorded, player
        stamps = [event["stamps"][player] for event in recorded.steps]
        self._clock = STAMP if any(stamps) else RECEIVED
        # The record has the stamps as they were sent, without the user's offset.
        shift = series.shift * any(stamps)
        times = stamps if any(stamps) else [event["received"] for event in recorded.steps]
        late = max(times) + shift + _MARGIN + recorded.game.time_step
        rows = series.between(self._clock, min(times) + shift - _MARGIN, late)
        rows[:, STAMP] -= shift
        self.odometry = Odometry(rows, series.is_pose)
        self._is_last = not len(series.between(self._clock, late, late + 60))
        self._order = np.lexsort((rows[:, RECEIVED], rows[:, STAMP]))
        self._stamps, self._received = rows[self._order, STAMP], rows[self._order, RECEIVED]

    def used_by(self, event: Event) -> list[int]:
        """Where the sample that a cycle used is: in several places, if stamps repeat."""
        stamp = event["stamps"][self._player]
        low, high = np.searchsorted(self._stamps, [stamp - _ROUNDING, stamp + _ROUNDING])
        middle = low + np.searchsorted(self._received[low:high], event["received"])
        near = np.arange(max(low, middle - _MAX_ALIKE), min(high, middle + _MAX_ALIKE))
        near = near[np.argsort(np.abs(self._received[near] - event["received"]), kind="stable")]
        return list(self._order[near[:_MAX_ALIKE]])

    def sample_times(self) -> Floats:
        """On the game's clock, from the first sample that the planner used to its last."""
        if not (found := self._anchors()):
            return np.empty(0)
        first, last, times = found
        end = self._recorded.end or {}
        # Odometry that stopped for good has no later sample to end its gap.
        is_stale = "stale" in end.get("cause", "") and last + 1 == len(times) and self._is_last
        inside = np.sort(times[first : last + 1])
        return np.r_[inside, end.get("time", 0.0)] if is_stale else inside

    def on_game_clock(self) -> tuple[Odometry, Floats]:
        """The samples of this game, without those of a restart that repeats its times."""
        rows, is_pose = self.odometry
        if not (found := self._anchors()):
            return Odometry(rows[:0], is_pose), np.empty(0)
        _, last, times = found
        epochs = np.cumsum(np.diff(times, prepend=times[0]) < -CLOCK_JUMP)
        return Odometry(rows[epochs == epochs[last]], is_pose), times[epochs == epochs[last]]

    def _anchors(self) -> tuple[int, int, Floats] | None:
        """The first and last samples that were used, and all their times on the game's clock."""
        steps, player, rows = self._recorded.steps, self._player, self.odometry.rows
        if not (first_cycle := next((e for e in steps if self.used_by(e)), None)):
            return None
        last_cycle = next(e for e in reversed(steps) if self.used_by(e))
        places, clock = np.array(self.used_by(last_cycle)), rows[:, self._clock]
        epochs = np.cumsum(np.diff(clock, prepend=clock[0]) < -CLOCK_JUMP)
        position = np.reshape(last_cycle["state"], (2, 2, -1))[player, 0]
        origin = self._recorded.settings.odometry_frame(PLAYERS[player])[0]
        errors = np.abs((rows[places, POSITION] + origin)[:, : len(position)] - position).sum(
            axis=1
        )
        last = places[epochs[places] == epochs[places[errors.argmin()]]][0]
        candidates = self.used_by(first_cycle)
        first = next((at for at in candidates if epochs[at] == epochs[last]), candidates[0])
        return first, last, clock - clock[first] + first_cycle["time"] - first_cycle["ages"][player]


def anomalies_in(
    recorded: RecordedGame, recordings: Sequence[RecordedOdometry], topics: Sequence[str]
) -> list[Anomalies]:
    odometry, clocks = zip(*(one.on_game_clock() for one in recordings), strict=True)
    start, end = recorded.steps[0]["start_time"], recorded.steps[-1]["time"]
    both = validate_odometry(recorded.game, odometry, clocks, topics, recorded.settings)
    return [validated.anomalies.during(start, end + recorded.game.time_step) for validated in both]
