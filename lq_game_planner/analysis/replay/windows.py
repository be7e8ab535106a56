"""Finds games in bare odometry, and samples the state at each of their steps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

from lq_game_planner.analysis.replay.vetting import vet
from lq_game_planner.bags.contents import Odometry
from lq_game_planner.bags.storage import Warn
from lq_game_planner.flight.cost import noise_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.vehicle import PLAYERS, largest_kicks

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
    game: Game,
    odometry: list[Odometry],
    topics: Sequence[str],
    settings: VehicleSettings,
    starts: Sequence[float],
    warn: Warn,
) -> Iterator[Window]:
    """``starts`` are seconds after the first sample. Without any, they are found in the motion."""
    lags = [np.median(samples.stamps - samples.received) for samples in odometry]
    is_stamped = abs(lags[0] - lags[1]) < 1 and all(np.ptp(o.stamps) > 0 for o in odometry)
    stretches = [
        _stretches(game, o, o.stamps if is_stamped else o.received, topic, player, settings, warn)
        for player, (topic, o) in enumerate(zip(topics, odometry, strict=True))
    ]
    for pair in zip(*stretches, strict=False):
        first, last = max(s.times[0] for s in pair), min(s.times[-1] for s in pair)
        for start in [first + offset for offset in starts] or _departures(game, pair, first, last):
            times = start + game.time_step * np.arange(game.steps + 1)
            times = times[times < last + 0.25 * game.time_step]
            if len(times) > 1:
                inside = [s.times[(times[0] <= s.times) & (s.times <= times[-1])] for s in pair]
                states = np.hstack([s.at(times) for s in pair])
                offsets = np.linalg.norm((states[0] - game.state).reshape(4, -1)[::2], axis=1)
                if offsets.max() > 2 * _NEAR_START:
                    warn(
                        f"the {PLAYERS[offsets.argmax()]} began {offsets.max():.1f} m from its "
                        "start in the game; check --game, and the origins in --profile"
                    )
                yield Window(float(start), states, inside)


def _stretches(
    game: Game,
    samples: Odometry,
    times: Floats,
    topic: str,
    player: int,
    settings: VehicleSettings,
    warn: Warn,
) -> list[Stretch]:
    name, axes, found = PLAYERS[player], game.require_homing().axes, []
    for part in np.split(np.arange(len(times)), 1 + np.flatnonzero(np.diff(times) < -_CLOCK_JUMP)):
        order = part[np.argsort(times[part], kind="stable")]
        vetted = vet(samples, order, times, topic, name, settings, largest_kicks(game)[player])
        for time, fault in vetted.faults:
            warn(f"at {time - times[0]:.1f} s, {fault.message}")
        if vetted.outliers:
            warn(f"{topic}: {vetted.outliers} implausible samples are left out")
        if len(vetted.times) < 2:
            continue
        positions, velocities = vetted.positions[:, :axes], vetted.velocities[:, :axes]
        if vetted.is_estimate.mean() > 0.5:
            if not samples.is_pose:
                warn(f"{topic} has no twist; the velocity is taken from its positions")
            velocities = np.gradient(positions, vetted.times, axis=0)
        found.append(Stretch(vetted.times, positions, velocities))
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
    noise = 3 * max(map(noise_of, motion[is_near, :, 1].reshape(is_near.sum(), -1).T)) + 1e-9
    for left in np.flatnonzero(is_near[:-1] & ~is_near[1:]):
        index, slowest = left, speed[left]
        while (
            index > 0
            and is_near[index - 1]
            and noise < speed[index]
            and speed[index - 1] < slowest + 2 * noise
        ):
            index -= 1
            slowest = min(slowest, speed[index])
        start = times[index]
        if 1e-6 < speed[index] <= noise and left > index + 2:
            # Noise hides the first moments, and a late start would count the braking at the end.
            slope, level = np.polyfit(times[index:left] - start, speed[index:left], 1)
            start = max(first, start - np.clip(level / max(slope, 1e-9), 0, 0.1 * duration))
        # A departure is noticed late, so a game that just overruns the bag began a little earlier.
        if first <= last - duration + 1e-6 and 0 < start + duration - last <= 0.1 * duration:
            start = last - duration
        if not starts or start > starts[-1] + duration:
            starts.append(start)
    return [first] if is_near.all() else starts
