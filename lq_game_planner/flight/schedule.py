"""When each step of a game is due.

Step k belongs to the time start + k τ, whenever it is computed. It is computed as soon as the
odometry nearest to that time is in, so a command follows the sample that it answers at once.
Odometry that is slow, delayed or out of step is not waited for; it is extrapolated.
"""

from collections.abc import Sequence

from lq_game_planner.vehicle.estimation.track import Track

# All in time steps.
_MAX_TIMELY_DELAY = 0.25
_MAX_OFFSET = 0.1  # between a step's time and a sample that counts as its own
_MAX_WAIT = 0.4
_ROUNDING = 1e-6  # s


def is_timely(track: Track, time_step: float) -> bool:
    return track.delay <= _MAX_TIMELY_DELAY * time_step


class FirstSample:
    """Waits for the next sample of ``own``, which starts a game's clock."""

    def __init__(self, own: Track, time_step: float) -> None:
        self._own, self._time_step = own, time_step
        self._last, self._may_have_queued = own.time, True

    def start_time(self, tracks: Sequence[Track], now: float) -> float | None:
        own = self._own
        if own.time <= self._last or any(track.is_in_doubt for track in tracks):
            return None
        if is_timely(own, self._time_step):
            return own.time
        # The first sample may have queued while the node was solving.
        time = None if self._may_have_queued else now
        self._last, self._may_have_queued = own.time, False
        return time


class Schedule:
    def __init__(self, start: float, time_step: float) -> None:
        self.start, self._time_step = start, time_step

    def time_of(self, step: int) -> float:
        return self.start + step * self._time_step

    def step_at(self, now: float) -> int:
        return int((now - self.start) / self._time_step + _MAX_OFFSET)

    def due_time(self, step: int, tracks: Sequence[Track]) -> float:
        """When to compute ``step``, unless more odometry comes first."""
        time, earliest = self.time_of(step), []
        for track in tracks:
            window = min(track.period / 2, _MAX_OFFSET * self._time_step)
            if track.time >= time - window:
                earliest.append(time - window)
            elif is_timely(track, self._time_step) and track.time + track.period <= time + window:
                return time + _MAX_WAIT * self._time_step
            else:
                earliest.append(time)
        return max(earliest) - _ROUNDING
