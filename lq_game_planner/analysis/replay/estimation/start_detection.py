"""When games began, as the motion shows it."""

from collections.abc import Sequence

import numpy as np

from lq_game_planner.analysis.replay.trajectory import Trajectory, common_span
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.vehicle.estimation.noise import noise_of

NEAR_START = 0.25  # m
_REST = 0.5  # s of it are fitted
_CLEAR, _LEAST_CLEAR = 100.0, 0.002  # deviations of the noise, and m: a move that cannot be missed


def detect_starts(
    game: Game, pair: Sequence[Trajectory], rests: Sequence[Floats] = ()
) -> list[float]:
    """When the drones left the game's starts, or if they never were there, their first places."""
    duration, (first, last) = game.steps * game.time_step, common_span(pair)
    times = pair[0].times[(first <= pair[0].times) & (pair[0].times <= last)]
    if len(times) < 2:
        return []
    motion = np.hstack([s.at(times) for s in pair]).reshape(len(times), 2, 2, -1)
    for rest in rests or (game.state.reshape(2, 2, -1), motion[0] * [[1], [0]]):
        offset = np.linalg.norm(motion - rest, axis=-1).max(axis=1)
        if (is_near := offset[:, 0] < NEAR_START).any():
            break
    else:
        return []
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


def _onset(pair: Sequence[Trajectory], guess: float, gone: float, first: float) -> float:
    """The time from which a cubic, after rest, best fits the positions. Smoothing blurs it."""
    early, tracks = max(first, guess - _REST), []
    for trajectory in pair:
        inside = (early <= trajectory.times) & (trajectory.times <= gone)
        if inside.sum() > 3:
            tracks.append((trajectory.times[inside], trajectory.positions[inside]))
    late = gone
    for times, positions in tracks:
        clear = max(_LEAST_CLEAR, _CLEAR * max(map(noise_of, positions.T)))
        resting = min(int(np.searchsorted(times, guess)), len(times) - 1)
        is_clear = np.linalg.norm(positions[resting:] - positions[resting], axis=1) > clear
        if is_clear.any():
            late = min(late, times[min(resting + int(is_clear.argmax()) + 3, len(times) - 1)])
    tracks = [(times[times <= late], positions[times <= late]) for times, positions in tracks]

    def misfit(start: float) -> float:
        total = 0.0
        for times, positions in tracks:
            since = np.maximum(times - start, 0)
            terms = np.column_stack([np.ones_like(since), since**2, since**3])
            fitted = terms @ np.linalg.lstsq(terms, positions, rcond=None)[0]
            total += ((fitted - positions) ** 2).sum()
        return total

    best = guess
    for _ in range(3 if tracks else 0):
        grid = np.linspace(early, late, 41)
        best, step = min(grid, key=misfit), grid[1] - grid[0]
        early, late = max(early, best - step), min(late, best + step)
    return float(best)
