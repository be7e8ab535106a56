"""When games began, in hindsight: each exit from the start is traced back to its onset.

The detector in flight must decide within a few samples. This one knows that the drone did leave,
so it needs no threshold of speed. Both time the onset with ``fit_change_point``.
"""

from collections.abc import Sequence

import numpy as np

from lq_game_planner.analysis.replay.trajectory import Trajectory, common_span
from lq_game_planner.bags.series import POSITION, ClockEpoch
from lq_game_planner.flight.start_detection import fit_change_point
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.noise import noise_of
from lq_game_planner.vehicle.frames import PLAYERS

NEAR_START = 0.25  # m
_REST = 0.5  # s of it are fitted
_CLEAR, _LEAST_CLEAR = 100.0, 0.002  # deviations of the noise, and m: a move that cannot be missed


def least_duration(game: Game) -> float:
    """No game ends sooner. With a free time, the drone still has to reach the nearest pad."""
    if not (game.limits.is_time_free and game.limits.landing):
        return game.steps * game.time_step
    homing = game.require_homing()
    way = np.linalg.norm(homing.targets - game.state[: homing.axes], axis=1).min()
    return max(game.time_step, (way - game.limits.landing.distance) / game.limits.max_speed[0])


def detect_starts(
    game: Game, pair: Sequence[Trajectory], rests: Sequence[Floats] = ()
) -> list[float]:
    """When the drones left the game's starts, or if they never were there, their first places."""
    duration, (first, last) = least_duration(game), common_span(pair)
    times = pair[0].times[(first <= pair[0].times) & (pair[0].times <= last)]
    if len(times) < 2:
        return []
    motion = np.hstack([s.at(times) for s in pair]).reshape(len(times), 2, 2, -1)
    for rest in rests or _rest_states(game, motion[0, :, 0]):
        offset = np.linalg.norm(motion - rest, axis=-1).max(axis=1)
        if (is_near := offset[:, 0] < NEAR_START).any():
            break
    else:
        return []
    speed, starts = offset[:, 1], list[float]()
    noise = 3 * noise_of(motion[is_near, :, 1]) + 1e-9
    for left in _exits(is_near) - 1:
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
        if any(s.jumps is not None for s in pair) and not rest[:, 1].any():
            start = _onset(pair, start, times[left + 1], first)
        elif 1e-6 < speed[index] <= noise and left > index + 2:
            # Noise hides the first moments, and a late start would count the braking at the end.
            slope, level = np.polyfit(times[index:left] - start, speed[index:left], 1)
            start = max(first, start - np.clip(level / max(slope, 1e-9), 0, 0.1 * duration))
        # A departure is noticed late, so a game that just overruns the bag began a little earlier.
        if first <= last - duration + 1e-6 and 0 < start + duration - last <= 0.1 * duration:
            start = last - duration
        if not starts or start > starts[-1] + duration:
            starts.append(start)
    return [first] if is_near.all() and not rests else starts


def exits_from_start(
    game: Game, epochs: Sequence[ClockEpoch], settings: VehicleSettings
) -> tuple[Floats, list[float]]:
    """The rest state, and the seconds in which a drone left it, in odometry too long to hold."""
    axes = game.require_homing().axes
    origins = np.array([settings.odometry_frame(player)[0][:axes] for player in PLAYERS])
    firsts = [epoch.series.rows(epoch.part[:1])[0, POSITION][:axes] for epoch in epochs] + origins
    for rest in _rest_states(game, firsts):
        moments, visits = list[float](), [False, False]
        for player, epoch in enumerate(epochs):
            was_near, place = False, rest[player, 0] - origins[player]
            for batch in epoch.series.batches(epoch.part):
                is_near = np.linalg.norm(batch[:, POSITION][:, :axes] - place, axis=1) < NEAR_START
                exits = batch[_exits(is_near, was_near), epoch.clock]
                moments += np.unique(np.ceil(exits)).tolist()
                was_near, visits[player] = is_near[-1], visits[player] or is_near.any()
        if all(visits):
            break
    return rest, sorted(moments)


def _rest_states(game: Game, first_positions: Floats) -> tuple[Floats, Floats]:
    """(players, 2, axes) each: the game's start, and failing that, rest where the bag begins."""
    return game.state.reshape(2, 2, -1), np.stack([first_positions, 0 * first_positions], axis=1)


def _exits(is_near: np.ndarray, was_near: bool = False) -> np.ndarray:
    """The first sample of each stay away from the start."""
    return np.flatnonzero(np.r_[was_near, is_near[:-1]] & ~is_near)


def _onset(pair: Sequence[Trajectory], guess: float, gone: float, first: float) -> float:
    """The time from which a cubic, after rest, best fits the positions. Smoothing blurs it."""
    early, tracks = max(first, guess - _REST), []
    for trajectory in pair:
        inside = (early <= trajectory.times) & (trajectory.times <= gone)
        if inside.sum() > 3:
            tracks.append((trajectory.times[inside], trajectory.positions[inside]))
    late = gone
    for times, positions in tracks:
        clear = max(_LEAST_CLEAR, _CLEAR * noise_of(positions))
        resting = min(int(np.searchsorted(times, guess)), len(times) - 1)
        is_clear = np.linalg.norm(positions[resting:] - positions[resting], axis=1) > clear
        if is_clear.any():
            late = min(late, times[min(resting + int(is_clear.argmax()) + 3, len(times) - 1)])
    tracks = [(times[times <= late], positions[times <= late]) for times, positions in tracks]

    best = guess
    for _ in range(3 if tracks else 0):
        grid = np.linspace(early, late, 41)
        explained = sum(_explained_by_cubic(*track, grid) for track in tracks)
        best, step = grid[np.argmax(explained)], grid[1] - grid[0]
        early, late = max(early, best - step), min(late, best + step)
    return float(best)


def _explained_by_cubic(times: Floats, positions: Floats, onsets: Floats) -> Floats:
    if not len(times):
        return np.zeros(len(onsets))
    since = np.maximum(times - onsets[:, None], 0)
    since /= np.maximum(since[:, -1:], 1e-9)  # for the conditioning of the normal equations
    design = np.stack([np.ones_like(since), since**2, since**3], axis=1)
    return fit_change_point(design, positions - positions[0], (0, 1e-12, 1e-12)).explained
