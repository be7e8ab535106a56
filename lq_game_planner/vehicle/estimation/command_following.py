"""Whether the vehicle does as it is told, or a pilot or another flight mode has it.

A command is the measured velocity plus a little, so it stays near the velocity whoever is flying.
What tells is the change of velocity: it must not go where no command asked, and it must give some
part of what was asked for steadily. Lag, delay and a time constant that is some way off pass both.
"""

import math
from bisect import bisect_right
from collections import deque
from enum import Enum, auto
from operator import itemgetter

from lq_game_planner.vehicle.faults import Debounce
from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, padded, plus

_WINDOW = 1.0  # s
_LONG_WINDOW, _LONG_TOLERANCE = 3.0, 1.5  # for a gentle plan; the second is in tolerances
_DELAY = 0.4
_MOST_RESPONSE, _LEAST_RESPONSE = 2.5, 0.07  # as shares of what was asked
_HISTORY = 1024  # entries; over five seconds at the highest setpoint rate
_TIME = itemgetter(0)


class Lapse(Enum):
    UNASKED = auto()  # the velocity went where no command asked
    IGNORED = auto()  # a steady request got no answer


class CommandFollowingCheck:
    """``tolerance`` is a change of velocity. ``most_asked`` is the limit on acceleration."""

    def __init__(self, tolerance: float, most_asked: float) -> None:
        self._tolerance = tolerance
        # A vehicle that is never asked for much must still be found out.
        self._firm_request = min(tolerance, 0.8 * most_asked * _WINDOW)
        # Each has its time, its acceleration, and the sums of the earlier ones' two signs.
        self._commands: deque[tuple[float, Vector3, Vector3, Vector3]] = deque(maxlen=_HISTORY)
        self._velocities: deque[tuple[float, Vector3]] = deque(maxlen=_HISTORY)
        self._unasked, self._ignored = Debounce(0.25), Debounce(0.5)

    @property
    def has_commands(self) -> bool:
        return bool(self._commands)

    def note_command(self, time: float, acceleration: Vector3) -> None:
        time = max(time, self._commands[-1][0]) if self._commands else time
        self._commands.append((time, acceleration, *self._asked_until(time)))

    def lapse(self, time: float, velocity: Vector3, may_be_grounded: bool) -> Lapse | None:
        """Takes the latest odometry. On the ground, a vertical command may go unanswered."""
        if not self._commands or time < self._commands[0][0]:
            return None
        if not self._velocities or time > self._velocities[-1][0]:
            self._velocities.append((time, velocity))
        since, change = self._change_over(_WINDOW)
        up, down = self._asked_between(since - _DELAY, time)
        excess = [
            max(0.0, got - _MOST_RESPONSE * high, _MOST_RESPONSE * low - got)
            for got, high, low in zip(change, up, down, strict=True)
        ]
        is_unresponsive = self._is_unresponsive(
            _WINDOW, self._firm_request, may_be_grounded
        ) or self._is_unresponsive(_LONG_WINDOW, _LONG_TOLERANCE * self._tolerance, may_be_grounded)
        is_unasked = self._unasked.has_lasted(math.hypot(*excess) > self._tolerance, time)
        is_ignored = self._ignored.has_lasted(is_unresponsive, time)
        return Lapse.UNASKED if is_unasked else Lapse.IGNORED if is_ignored else None

    def _is_unresponsive(self, window: float, least: float, may_be_grounded: bool) -> bool:
        since, change = self._change_over(window)
        up, down = self._asked_between(since, self._velocities[-1][0])
        asked = padded(plus(up, 1, down)[: 3 - may_be_grounded])
        square = inner(asked, asked)
        return square > least**2 and inner(change, asked) < _LEAST_RESPONSE * square

    def _change_over(self, window: float) -> tuple[float, Vector3]:
        time, velocity = self._velocities[-1]
        index = bisect_right(self._velocities, time - window + 1e-6, key=_TIME)
        since, earlier = self._velocities[max(0, index - 1)]
        return since, plus(velocity, -1, earlier)

    def _asked_between(self, start: float, end: float) -> tuple[Vector3, Vector3]:
        early, late = self._asked_until(start), self._asked_until(end)
        return plus(late[0], -1, early[0]), plus(late[1], -1, early[1])

    def _asked_until(self, time: float) -> tuple[Vector3, Vector3]:
        """The integrals of the positive and of the negative parts of the acceleration."""
        if not self._commands:
            return ZERO, ZERO
        index = max(0, bisect_right(self._commands, time, key=_TIME) - 1)
        since, (x, y, z), up, down = self._commands[index]
        span = max(0.0, time - since)
        return (
            plus(up, span, (max(x, 0), max(y, 0), max(z, 0))),
            plus(down, span, (min(x, 0), min(y, 0), min(z, 0))),
        )
