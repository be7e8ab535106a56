"""One vehicle's commands and motion, on one clock and in the world's frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from lq_game_planner.bags.contents import Signal
from lq_game_planner.bags.motion import POSITION, Odometry
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats
from lq_game_planner.support.errors import InputError

_MIN_SAMPLES = 10
_MAX_COMMAND = 1e3  # m/s
_SAME_CLOCK = (-0.1, 1.0)  # s from a stamp to its arrival
_WILD = 0.3  # m or m/s from the median of a sample's neighbours


@dataclass(frozen=True, eq=False)
class Signals:
    """Times count from the first odometry."""

    command_times: Floats  # (commands,)
    commands: dict[str, Floats]  # (commands, 3), for each frame that they may have been sent in
    times: Floats  # (samples,)
    positions: Floats  # (samples, 3)
    velocities: Floats | None  # (samples, 3); None if the tracker sends no twist
    twist_frame: str | None


def signals_of(sent: Signal, odometry: Odometry, twist_frame: str | None, warn: Warn) -> Signals:
    """Keeps ``twist_frame``, unless the twist clearly agrees with the positions in the other."""
    heard, commands = np.array([time for time, _ in sent]), np.array([value for _, value in sent])
    order = np.argsort(heard, kind="stable")
    order = order[(np.abs(commands[order]) < _MAX_COMMAND).all(axis=1)]
    times, command_times = _one_clock(odometry, heard[order], warn)
    times, kept = np.unique(times, return_index=True)
    if min(len(times), len(order)) < _MIN_SAMPLES:
        raise InputError(f"{len(order)} commands and {len(times)} odometry samples are too few")
    rows = odometry.rows[kept, POSITION.start :]
    command_times, times = command_times - times[0], times - times[0]
    rows[np.linalg.norm(rows[:, 3:7], axis=1) < 1e-6, 6] = 1
    tame = _is_tame(rows[:, :3]) & _is_tame(rows[:, 7:])
    if tame.mean() < 0.5:
        raise InputError("most of the odometry jumps about; do two sources share its topic?")
    times, (positions, orientations, twists) = times[tame], np.hsplit(rows[tame], [3, 7])

    nearest = np.rint(np.interp(command_times, times, np.arange(len(times)))).astype(int)
    turned = Rotation.from_quat(orientations[nearest]).apply(commands[order])
    in_world = {"body": turned, "world": commands[order]}
    if not twists.any():
        return Signals(command_times, in_world, times, positions, None, None)
    velocities = {"body": Rotation.from_quat(orientations).apply(twists), "world": twists}
    errors = {frame: _drift(times, positions, v) for frame, v in velocities.items()}
    best = min(errors, key=errors.__getitem__)
    if twist_frame and errors[twist_frame] > 3 * errors[best] + 0.02:
        twist_frame = best
    frame = twist_frame or best
    return Signals(command_times, in_world, times, positions, velocities[frame], frame)


def _one_clock(odometry: Odometry, heard: Floats, warn: Warn) -> tuple[Floats, Floats]:
    """The times of the samples and of the commands.

    The planner predicts across the age of a sample if it can trust the stamp. If it cannot, the
    age acts as more delay, and is measured as such here.
    """
    stamps, received = odometry.stamps, odometry.received
    lags = received - stamps
    low, middle, high = np.percentile(lags, [10, 50, 90])
    if low >= _SAME_CLOCK[0] and high <= _SAME_CLOCK[1]:
        return stamps, heard
    if len(np.unique(stamps)) < len(stamps) / 4 or np.diff(stamps).min(initial=0) < -1:
        return received, heard
    warn("the odometry is stamped by another clock than the bag's, so the delay includes its age")
    if high - low < 0.1:
        return stamps, heard - middle
    # Simulated time may run at any pace.
    order = np.argsort(received)
    return stamps, heard - np.interp(heard, received[order], median_filter(lags[order], 15))


def _is_tame(values: Floats) -> NDArray[np.bool_]:
    distance = np.abs(values - median_filter(values, (7, 1), mode="nearest")).max(axis=1)
    return np.asarray(distance < _WILD + 5 * np.median(distance))


def _drift(times: Floats, positions: Floats, velocities: Floats) -> float:
    """How far the twist strays from the positions in half a second, on average."""
    steps = np.diff(positions, axis=0) - np.diff(times)[:, None] * velocities[1:]
    halves = np.unique(times[1:] // 0.5, return_index=True)[1]
    return float(np.minimum(np.linalg.norm(np.add.reduceat(steps, halves), axis=1), 1).mean())
