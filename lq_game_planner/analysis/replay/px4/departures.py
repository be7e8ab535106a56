"""When a vehicle set off from its start, in a log that also holds its take-off and its hovering."""

import numpy as np

from lq_game_planner.bags.px4_log import Px4Log
from lq_game_planner.flight.start_detection import fit_change_point
from lq_game_planner.game.game import Floats, Game

_NEAR, _NEAR_SHARE = 1.0, 0.25  # m, and of the way to the nearest pad, whichever is less
_LEAST_WAY = 0.6  # of the way to the nearest pad, which a game takes the drone
_PAUSE, _SLOW = 0.5, 0.6  # s and m/s: it waited there, and did not just pass
_LOOK_BACK = 4.0  # s
_RAMP = 0.2, 0.6  # of the speed at which it leaves, between which the speed rises steadily
_REST = 0.6  # s of it are fitted
_TILT_TIME = 0.17  # s, by which a multicopter's motion trails its setpoint
_TRIALS = 200


def departures_of(log: Px4Log, game: Game, player: int) -> list[float]:
    """Each time that it left its start after a wait, and went a good way towards the pads."""
    homing = game.require_homing()
    axes, times = min(homing.axes, 2), log.times
    start = game.state.reshape(2, 2, -1)[player, 0, :axes]
    reach = np.linalg.norm(homing.targets[:, :axes] - start, axis=1).min()
    radius = min(_NEAR, max(_NEAR_SHARE * reach, _NEAR / 2))
    distance = np.linalg.norm(log.positions[:, :axes] - start, axis=1)
    is_near, found = distance < radius, list[float]()
    least = max(1.5 * radius, _LEAST_WAY * reach * (player == 0))
    for left in np.flatnonzero(is_near[:-1] & ~is_near[1:]).tolist():
        ahead = slice(left + 1, np.searchsorted(times, times[left] + game.steps * game.time_step))
        gone = np.logical_and.accumulate(~is_near[ahead])
        before = slice(np.searchsorted(times, times[left] - _LOOK_BACK), left + 2)
        velocities = log.velocities[before, :axes]
        is_waiting = is_near[before] & (np.linalg.norm(velocities, axis=1) < _SLOW)
        has_waited = is_waiting.any() and np.ptp(times[before][is_waiting]) >= _PAUSE / 2
        # A log that is cut short may end before the drone has got far.
        is_cut = ahead.stop >= len(times) and gone.all() and distance[-1] > 1.5 * radius
        if has_waited and (is_cut or distance[ahead][gone].max(initial=0) > least):
            found.append(_told_at(log, _onset(times[before], velocities), times[left + 1]))
    return found


def _told_at(log: Px4Log, moved: float, left: float) -> float:
    """When the commands began that moved the vehicle at ``moved``."""
    times = log.setpoints[:, 0]
    told = log.setpoints[(moved - _LOOK_BACK / 2 <= times) & (times <= left)]
    if len(told) > 4 and 0 <= moved - (onset := _onset(told[:, 0], told[:, 1:])) < 3 * _TILT_TIME:
        return onset
    return moved - _TILT_TIME


def _onset(times: Floats, velocities: Floats) -> float:
    """Where a steady velocity, as an estimator's bias gives at rest, turns into a ramp."""
    speeds = velocities @ velocities[-1] / (np.linalg.norm(velocities[-1]) + 1e-9)
    low, high = (
        int(np.flatnonzero(speeds <= share * speeds[-1]).max(initial=0)) for share in _RAMP
    )
    # Further back, it may still have been flying to its start.
    first = np.searchsorted(times, times[low] - _REST - (times[high] - times[low]))
    times, speeds = times[first : high + 2], speeds[first : high + 2]
    onsets = np.linspace(times[0], times[-1], _TRIALS, endpoint=False)
    since = np.maximum(times - onsets[:, None], 0)
    fits = fit_change_point(np.stack([np.ones_like(since), since], 1), speeds[:, None], (0, 1e-9))
    return float(onsets[fits.explained.argmax()])
