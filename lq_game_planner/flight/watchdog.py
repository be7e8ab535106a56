"""Watches the ROS clock by a steady one, since every other timeout stops when that clock does."""

import math
from collections.abc import Callable

from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import Reading

_TIMEOUT = 0.5  # s
_LEAST_JUMP = 2.0  # s
_JUMP_RATIO = 20.0  # No simulation that the nodes could keep up with is this much faster.


class ClockWatchdog:
    """Adds up for how long each drone's odometry has moved on since the clock last did.

    Nothing adds up in a paused simulator. In a slow one, the stamps show how little time passes.
    """

    def __init__(self, steady_clock: Callable[[], float], time_step: float) -> None:
        self._least_jump, self._moved_at = max(_LEAST_JUMP, 3 * time_step), 0.0
        self._steady_clock, self._now = steady_clock, -math.inf
        self._latest: dict[int, tuple[float, Reading]] = {}
        self._flowed = [0.0, 0.0]

    @property
    def fault(self) -> Fault | None:
        # A clock that never ran has a message of its own.
        if max(self._flowed) <= _TIMEOUT or self._now == 0:
            return None
        return Fault(Cause.NO_CLOCK, "/clock has stopped, but the odometry goes on")

    def note_time(self, now: float) -> str | None:
        """Returns how the clock has jumped, if it has."""
        if now == self._now:
            return None
        steady, passed = self._steady_clock(), now - self._now if self._now > 0 else 0.0
        is_ahead = passed > max(self._least_jump, _JUMP_RATIO * (steady - self._moved_at))
        self._now, self._moved_at, self._flowed = now, steady, [0.0, 0.0]
        self._latest.clear()
        if passed < 0:
            return "the clock jumped back"
        return f"the clock jumped ahead by {passed:.1f} s" if is_ahead else None

    def note_sample(self, player: int, reading: Reading) -> None:
        arrival = self._steady_clock()
        before, last = self._latest.get(player, (arrival, reading))
        self._latest[player] = arrival, reading
        stamped = reading.stamp - last.stamp
        if stamped > 0 or (reading.is_finite and reading.position != last.position):
            # One long gap is a pause, at whose end the odometry was quicker than the clock.
            gap = min(arrival - before, _TIMEOUT / 2)
            self._flowed[player] += min(gap, stamped) if stamped > 0 else gap
