"""A position that repeats exactly, under fresh stamps.

A simulated vehicle at rest does that too, so a repeat alone proves nothing. It is a freeze if the
twist still tells of motion, or if a source that was noisy or moving has stopped dead.
"""

import math
from collections import deque

from lq_game_planner.vehicle.frames import ZERO, plus
from lq_game_planner.vehicle.odometry.sample import Sample

_LEAST_TWIST = 0.02  # m/s, if the twist repeats too
_LEAST_SPEED = 0.2
_LEAST_NOISE = 1e-4  # m


class FreezeCheck:
    def __init__(self, first: Sample, timeout: float) -> None:
        self.duration = 0.0  # for which the position has repeated
        self.has_moved = False
        self.claims_motion = False  # frozen beyond doubt, for as long as this holds
        self.stopped_dead = False  # frozen, by what came before; true for one sample
        self._timeout, self._since = timeout, first.time
        self._claimed, self._rate, self._speed = ZERO, ZERO, 0.0
        self._roughness: deque[float] = deque([0.0] * 9, maxlen=9)

    @property
    def is_noisy(self) -> bool:
        return sorted(self._roughness)[2] > _LEAST_NOISE

    def restart(self) -> None:
        """A simulator may hold a moving vehicle at its start until the game begins."""
        if not self.has_moved:
            self._since += self.duration
            self.duration, self._claimed, self.claims_motion = 0.0, ZERO, False

    def update(self, sample: Sample, last: Sample, has_twist: bool) -> None:
        span, was_long = sample.time - last.time, self.duration >= self._timeout
        self.claims_motion = self.stopped_dead = False
        if sample.position != last.position:
            self._note_motion(sample, last, sample.time - self._since, has_twist)
            self.has_moved, self._since, self.duration = True, sample.time, 0.0
            self._claimed = ZERO
            return
        self.duration = sample.time - self._since + 1e-9
        self._claimed = plus(self._claimed, span, sample.twist)
        if self.duration < self._timeout:
            return
        if any(sample.twist):
            least = _LEAST_SPEED
            if sample.twist == last.twist:
                least = 0.0 if self.is_noisy else _LEAST_TWIST
            self.claims_motion = math.hypot(*self._claimed) > least * self.duration
        elif not was_long:
            signs = self.is_noisy, self._speed > _LEAST_SPEED
            self.stopped_dead = all(signs) if has_twist else any(signs)

    def _note_motion(self, sample: Sample, last: Sample, span: float, has_twist: bool) -> None:
        moved = plus(sample.position, -1, last.position)
        rate = plus(ZERO, 1 / max(span, 1e-3), moved)
        expected = plus(last.twist, 0.5, plus(sample.twist, -1, last.twist))
        self._roughness.append(span * math.dist(rate, expected if has_twist else self._rate))
        # The ground stops a descent dead, so only level speed counts.
        self._rate, self._speed = rate, math.hypot(*(sample.twist if has_twist else rate)[:2])
