"""A first look through odometry of any length, a batch at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.departures import NEAR_START
from lq_game_planner.analysis.replay.vetting import CLOCK_JUMP
from lq_game_planner.bags.motion import POSITION, MotionSeries, Odometry
from lq_game_planner.bags.series import RECEIVED, STAMP
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.vehicle import PLAYERS


class Run(NamedTuple):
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


def runs_of(series: MotionSeries, clock: int) -> Iterator[Run]:
    start, done, last, first = 0, 0, -np.inf, np.inf
    for batch in series.batches():
        times, begin = batch[:, clock], 0
        for at in np.flatnonzero(np.diff(times, prepend=last) < -CLOCK_JUMP).tolist():
            if done + at - start > 1:
                first = times[begin:at].min(initial=first)
                yield Run(series, clock, range(start, done + at), float(first))
            start, begin, first = done + at, at, np.inf
        done, last, first = done + len(times), times[-1], times[begin:].min(initial=first)
    yield Run(series, clock, range(start, done), float(first))


def leavings(
    game: Game, runs: Sequence[Run], settings: VehicleSettings
) -> tuple[Floats, list[float]]:
    """Where the drones rest before a game, and the times at which one of them left that place."""
    axes = game.require_homing().axes
    origins = np.array([settings.odometry_frame(player)[0][:axes] for player in PLAYERS])
    firsts = [run.series.rows(run.part[:1])[0, POSITION][:axes] for run in runs] + origins
    for rest in (game.state.reshape(2, 2, -1), np.stack([firsts, 0 * firsts], axis=1)):
        moments, visits = list[float](), [False, False]
        for player, run in enumerate(runs):
            was_near, place = False, rest[player, 0] - origins[player]
            for batch in run.series.batches(run.part):
                is_near = np.linalg.norm(batch[:, POSITION][:, :axes] - place, axis=1) < NEAR_START
                has_left = np.r_[was_near, is_near[:-1]] & ~is_near
                moments += np.unique(np.ceil(batch[has_left, run.clock])).tolist()
                was_near, visits[player] = is_near[-1], visits[player] or is_near.any()
        if all(visits):
            break
    return rest, sorted(moments)
