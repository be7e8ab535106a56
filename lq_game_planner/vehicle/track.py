"""What is known of one vehicle from its odometry."""

import math
from collections import deque
from collections.abc import Callable

from lq_game_planner.settings.parameters import Vector
from lq_game_planner.vehicle.frames import ZERO, Motion, Reading, Vector3, in_game_frame, plus

# Stamps further from our clock than this come from another clock, and say nothing about age.
_MAX_STAMP_LAG = 60.0
_MIN_STAMP_LEAD = 0.1


class Track:
    """The latest good sample, its age, and a prediction from it."""

    def __init__(
        self,
        topic: str,
        origin: Vector,
        twist_frame: str,
        time_step: float,
        warn: Callable[[str], None],
    ) -> None:
        self.topic = topic
        self.dropped = 0
        self.period = time_step  # a guess, until two samples have come
        self._origin, self._twist_frame = origin, twist_frame
        # Simulated time can reach us a tick after the odometry that it stamped.
        self._max_lead = max(_MIN_STAMP_LEAD, 1.5 * time_step)
        self._warn, self._warned = warn, set[str]()
        self._accelerations: deque[tuple[float, Vector3]] = deque(maxlen=256)
        self.forget()

    def forget(self) -> None:
        self.motion = Motion(ZERO, ZERO)
        self.time = -math.inf  # when the sample was taken, on our clock
        self.delay = 0.0  # its age on arrival
        self.stamp = -math.inf  # as it was sent
        self._accelerations.clear()

    def update(self, reading: Reading, now: float) -> None:
        if not reading.is_finite:
            self.dropped += 1
            self._warn_once(f"{self.topic} has NaN or infinite samples, which are dropped")
            return
        if not reading.has_rotation:
            self._warn_once(f"{self.topic} has an all-zero quaternion, read as no rotation")
        time = reading.stamp
        if not -self._max_lead <= now - time <= _MAX_STAMP_LAG or time == 0:
            if time == self.stamp != 0:
                return  # A frozen source that repeats itself must go stale.
            if time != 0:
                self._warn_once(f"{self.topic} is stamped by another clock; using arrival times")
            time = now
        if time < self.time:
            return
        if time > self.time > -math.inf:
            self.period = time - self.time
        self.motion = in_game_frame(reading, self._origin, self._twist_frame)
        self.time, self.delay, self.stamp = time, now - time, reading.stamp

    def staleness(self, now: float, timeout: float) -> str | None:
        if self.time == -math.inf:
            return f"no odometry on {self.topic}"
        if now - self.time <= timeout:
            return None
        if self.delay > timeout:
            return f"stale odometry on {self.topic}: its stamps lag; synchronise the clocks"
        return f"stale odometry on {self.topic}"

    def note_acceleration(self, time: float, acceleration: Vector3) -> None:
        """Our own vehicle was asked for this from ``time`` on, which old samples cannot show."""
        self._accelerations.append((time, acceleration))

    def at(self, time: float) -> Motion:
        position, velocity, orientation = self.motion
        # Less than a microsecond is the rounding of a stamp, not its age.
        if abs(time - self.time) < 1e-6:
            return self.motion
        position = plus(position, time - self.time, velocity)
        early, late = sorted((self.time, time))
        sign, until = math.copysign(1, time - self.time), late
        for since, acceleration in reversed(self._accelerations):
            begin = max(since, early)
            if begin < until:
                span = sign * (until - begin)
                position = plus(position, span * (time - (begin + until) / 2), acceleration)
                velocity = plus(velocity, span, acceleration)
                until = begin
            if since <= early:
                break
        return Motion(position, velocity, orientation)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)
