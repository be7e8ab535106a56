"""A twist that does not explain how the position moves.

The gap between the two is smoothed, once with the twist in the frame that was set and once with it
in the other frame. Noise, lag and a tracker's steps are in both alike. So if the other frame leaves
a far smaller gap, the parameter is wrong, and that shows even at a crawl.
"""

import math

from lq_game_planner.vehicle.faults import Persistence
from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, plus
from lq_game_planner.vehicle.odometry.sample import Sample

_SMOOTHING = 0.2  # s, in each of two stages
_MEMORY = 1.0
_LEAST_GAP = 0.025  # m/s
_FAR_SMALLER = 1 / 9  # of the mean square
_SHARE_OF_SPEED = 0.2  # that lag and scale may add to the gap
_BURST = 1e-3  # s
_STEP, _STEP_SPEED = 0.06, 4.0  # m and m/s, beyond which a gap is a tracker's step


class _Gap:
    def __init__(self) -> None:
        self.first = self.smooth = ZERO
        self.mean_square = 0.0

    def add(self, span: float, missing: Vector3) -> None:
        share = span / (span + _SMOOTHING)
        self.first = plus(plus(self.first, -share, self.first), 1 / (span + _SMOOTHING), missing)
        self.smooth = plus(self.smooth, share, plus(self.first, -1, self.smooth))
        square = inner(self.smooth, self.smooth)
        self.mean_square += span / (span + _MEMORY) * (square - self.mean_square)


class TwistCheck:
    def __init__(self, tolerance: float) -> None:
        self.is_in_other_frame = self.is_wrong = False
        self._tolerance, self._pause = tolerance, 0.0
        self._as_set, self._as_other = _Gap(), _Gap()
        self._other_frame, self._wrong = Persistence(0.4), Persistence(0.8)

    @property
    def is_astray(self) -> bool:
        """Just now, which is too little to raise an alarm by itself."""
        return math.hypot(*self._as_set.first) > self._tolerance

    @property
    def other_frame_fits_better(self) -> bool:
        as_set, as_other = self._as_set, self._as_other
        fits_now = 2 * math.hypot(*as_other.smooth) < math.hypot(*as_set.smooth) > 2 * _LEAST_GAP
        return fits_now or as_other.mean_square < as_set.mean_square / 2 > 1e-5

    def update(self, sample: Sample, last: Sample) -> None:
        span, moved = sample.time - last.time, plus(sample.position, -1, last.position)
        as_set = plus(moved, -span / 2, plus(sample.twist, 1, last.twist))
        as_other = plus(moved, -span / 2, plus(sample.other_twist, 1, last.other_twist))
        # In a burst, the pause before it is what took the time.
        self._pause = span if span > _BURST else self._pause
        if math.hypot(*as_set) > _STEP + _STEP_SPEED * self._pause < math.hypot(*moved):
            return
        self._as_set.add(span, as_set)
        self._as_other.add(span, as_other)
        gap, slack = math.hypot(*self._as_set.smooth), _SHARE_OF_SPEED * math.hypot(*sample.twist)
        fits_other = self._as_other.mean_square < _FAR_SMALLER * self._as_set.mean_square
        fits_other |= 4 * math.hypot(*self._as_other.smooth) < gap > 4 * _LEAST_GAP
        self.is_in_other_frame = self._other_frame.has_lasted(
            fits_other and gap > max(_LEAST_GAP, slack), sample.time
        )
        self.is_wrong = self._wrong.has_lasted(gap > self._tolerance + slack, sample.time)
