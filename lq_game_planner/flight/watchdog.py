"""Watches the ROS clock by a steady one, since every other timeout stops when that clock does."""

import math
from collections.abc import Callable

from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import Reading

_TIMEOUT = 0.5  # s


class ClockWatchdog:
    """Adds up for how long each drone's odometry has moved on since the clock last did.

    Nothing adds up in a paused simulator. In a slow one, the stamps show how little time passes.
    """

    def __init__(self, steady_clock: Callable[[], float]) -> None:
        self._steady_clock, self._now = steady_clock, -math.inf
        self._latest: dict[int, tuple[float, Reading]] = {}
        self._flowed = [0.0, 0.0]

    @property
    def fault(self) -> Fault | None:
        # A clock that never ran has a message of its own.
        if max(self._flowed) <= _TIMEOUT or self._now == 0:
            return None
        return Fault(Cause.NO_CLOCK, "/clock has stopped, but the odometry goes on")

    def note_time(self, now: float) -> None:
        if now != self._now:
            self._now, self._flowed = now, [0.0, 0.0]
            self._latest.clear()

    def note_sample(self, player: int, reading: Reading) -> None:
        arrival = self._steady_clock()
        before, last = self._latest.get(player, (arrival, reading))
        self._latest[player] = arrival, reading
        stamped = reading.stamp - last.stamp
        if stamped > 0 or (reading.is_finite and reading.position != last.position):
            # One long gap is a pause, at whose end the odometry was quicker than the clock.
            gap = min(arrival - before, _TIMEOUT / 2)
            self._flowed[player] += min(gap, stamped) if stamped > 0 else gap
