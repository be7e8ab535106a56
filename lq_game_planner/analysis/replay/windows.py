"""Finds games in bare odometry, and samples the state at each of their steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

from lq_game_planner.analysis.bags.contents import Odometry
from lq_game_planner.flight.cost import noise_of
from lq_game_planner.flight.frames import in_game_frame
from lq_game_planner.flight.settings import VehicleSettings
from lq_game_planner.flight.vehicle import PLAYERS
from lq_game_planner.game.game import Floats, Game

_CLOCK_JUMP = 0.5  # s; a smaller step back is only a sample out of order
_NEAR_START = 0.25  # m


class Stretch(NamedTuple):
    """One player's motion in the game's frame, while the clock ran forward."""

    times: Floats
    positions: Floats
    velocities: Floats

    def at(self, times: Floats) -> Floats:
        times = np.clip(times, self.times[0], self.times[-1])
        position = CubicHermiteSpline(self.times, self.positions, self.velocities)(times)
        return np.hstack([position, make_interp_spline(self.times, self.velocities, k=1)(times)])


class Window(NamedTuple):
    start_time: float
    states: Floats  # at steps 0, 1, …, as far as the bag goes
    sample_times: list[Floats]  # each player's


def windows(
    game: Game, odometry: list[Odometry], settings: VehicleSettings, starts: Sequence[float]
) -> Iterator[Window]:
    """``starts`` are seconds after the first sample. Without any, they are found in the motion."""
    lags = [np.median(samples.stamps - samples.received) for samples in odometry]
    is_stamped = abs(lags[0] - lags[1]) < 1 and all(np.ptp(o.stamps) > 0 for o in odometry)
    stretches = [
        _stretches(
            game, samples, samples.stamps if is_stamped else samples.received, settings, name
        )
        for name, samples in zip(PLAYERS, odometry, strict=True)
    ]
    for pair in zip(*stretches, strict=False):
        first, last = max(s.times[0] for s in pair), min(s.times[-1] for s in pair)
        for start in [first + offset for offset in starts] or _departures(game, pair, first, last):
            times = start + game.time_step * np.arange(game.steps + 1)
            times = times[times < last + 0.25 * game.time_step]
            if len(times) > 1:
                inside = [s.times[(times[0] <= s.times) & (s.times <= times[-1])] for s in pair]
                yield Window(float(start), np.hstack([s.at(times) for s in pair]), inside)


def _stretches(
    game: Game, samples: Odometry, times: Floats, settings: VehicleSettings, name: str
) -> list[Stretch]:
    frame = [getattr(settings, f"{name}_{key}") for key in ("origin", "twist_frame")]
    motion = np.empty((len(times), 2, 3))
    for index in range(len(times)):
        motion[index] = in_game_frame(samples.reading(index), *frame)[:2]
    motion, found = motion[:, :, : game.require_homing().axes], []
    for part in np.split(np.arange(len(times)), 1 + np.flatnonzero(np.diff(times) < -_CLOCK_JUMP)):
        ordered = part[np.unique(times[part], return_index=True)[1]]
        if len(ordered) > 1:
            found.append(Stretch(times[ordered], motion[ordered, 0], motion[ordered, 1]))
    return found


def _departures(game: Game, pair: Sequence[Stretch], first: float, last: float) -> list[float]:
    """When the drones left the game's starts, or if they never were there, their first places."""
    duration = game.steps * game.time_step
    times = pair[0].times[(first <= pair[0].times) & (pair[0].times <= last)]
    if len(times) < 2:
        return []
    motion = np.hstack([s.at(times) for s in pair]).reshape(len(times), 2, 2, -1)
    for rest in (game.state.reshape(2, 2, -1), motion[0] * [[1], [0]]):
        offset = np.linalg.norm(motion - rest, axis=-1).max(axis=1)
        if (is_near := offset[:, 0] < _NEAR_START).any():
            break
    speed, starts = offset[:, 1], list[float]()
    noise = 3 * max(map(noise_of, motion[:, :, 1].reshape(len(times), -1).T)) + 1e-9
    for index in np.flatnonzero(is_near[:-1] & ~is_near[1:]):
        while index > 0 and is_near[index - 1] and noise < speed[index] > speed[index - 1] - noise:
            index -= 1
        start = times[index]
        # A departure is noticed late, so a game that just overruns the bag began a little earlier.
        if first <= last - duration + 1e-6 and 0 < start + duration - last <= 0.1 * duration:
            start = last - duration
        if not starts or start > starts[-1] + duration:
            starts.append(start)
    return [first] if is_near.all() else starts
