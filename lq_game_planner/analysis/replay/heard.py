"""The odometry of a recorded game, and which of its samples each cycle used."""

from collections.abc import Sequence

import numpy as np

from lq_game_planner.analysis.replay.recorded import RecordedGame
from lq_game_planner.analysis.replay.vetting import CLOCK_JUMP, Flaws, vet
from lq_game_planner.bags.motion import POSITION, MotionSeries, Odometry
from lq_game_planner.bags.series import RECEIVED, STAMP
from lq_game_planner.flight.record import Event
from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.vehicle import PLAYERS

_ROUNDING = 1e-6
_MARGIN = 2.0  # s of odometry round the game
_MAX_ALIKE = 50


class Heard:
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
        runs = np.cumsum(np.diff(times, prepend=times[0]) < -CLOCK_JUMP)
        return Odometry(rows[runs == runs[last]], is_pose), times[runs == runs[last]]

    def _anchors(self) -> tuple[int, int, Floats] | None:
        """The first and last samples that were used, and all their times on the game's clock."""
        steps, player, rows = self._recorded.steps, self._player, self.odometry.rows
        if not (opening := next((e for e in steps if self.used_by(e)), None)):
            return None
        closing = next(e for e in reversed(steps) if self.used_by(e))
        places, clock = np.array(self.used_by(closing)), rows[:, self._clock]
        runs = np.cumsum(np.diff(clock, prepend=clock[0]) < -CLOCK_JUMP)
        position = np.reshape(closing["state"], (2, 2, -1))[player, 0]
        origin = self._recorded.settings.odometry_frame(PLAYERS[player])[0]
        errors = np.abs((rows[places, POSITION] + origin)[:, : len(position)] - position).sum(
            axis=1
        )
        last = places[runs[places] == runs[places[errors.argmin()]]][0]
        openers = self.used_by(opening)
        first = next((at for at in openers if runs[at] == runs[last]), openers[0])
        return first, last, clock - clock[first] + opening["time"] - opening["ages"][player]


def flaws_in(recorded: RecordedGame, heard: Sequence[Heard], topics: Sequence[str]) -> list[Flaws]:
    odometry, clocks = zip(*(one.on_game_clock() for one in heard), strict=True)
    start, end = recorded.steps[0]["start_time"], recorded.steps[-1]["time"]
    both = vet(recorded.game, odometry, clocks, topics, recorded.settings)
    return [vetted.flaws.during(start, end + recorded.game.time_step) for vetted in both]
