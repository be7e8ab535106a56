"""Whether a twist explains its positions, and how far an honest one wanders from them."""

import math
from collections import deque
from statistics import median_low

from lq_game_planner.vehicle.estimation.checks import OdometrySample
from lq_game_planner.vehicle.faults import Debounce
from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, plus

_SMOOTHING = 0.2  # s, in each of two stages
_MEMORY = 1.0
_LEAST_GAP = 0.025  # m/s
_FAR_SMALLER = 1 / 9  # of the mean square
_SHARE_OF_SPEED = 0.2  # that lag and scale may add to the gap
_BURST = 1e-3  # s
_STEP, _STEP_SPEED = 0.06, 4.0  # m and m/s, beyond which a gap is a tracker's step

_SPACING = 0.25  # s between the samples of an error's size
_REMEMBERED, _ENOUGH = 120, 8  # such samples
_STEADY = 0.3  # m/s; the most that the twist may change in half a second of steady flight
_WHITE_NOISE = 0.01  # m/s of wander, that a tracker's white noise may cause
_REACH = 16.0  # how far the gap may get, in wanders; PX4's EKF2 gets to about 10
_MOST_TOLERANCES = 3.0
_SMALL_BIAS = 0.03  # m/s


class TwistError:
    """How large this source's own errors are, from medians over the last half minute.

    An autopilot's Kalman filter has a velocity that strays from its positions for many seconds.
    What tells that from a fault is that the gap keeps changing even in steady flight.
    """

    def __init__(self) -> None:
        self.wander = 0.0  # the gap's usual change in half a second, in m/s
        self.unexplained = 0.0  # the usual gap, in whichever frame fits better
        self._recent: deque[tuple[float, Vector3, Vector3]] = deque(maxlen=3)
        self._changes: deque[float] = deque(maxlen=_REMEMBERED)
        self._sizes: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def is_known(self) -> bool:
        return len(self._sizes) >= _ENOUGH

    def add(self, sample: OdometrySample, gap: Vector3, other_gap: Vector3) -> None:
        if self._recent and sample.time - self._recent[-1][0] < _SPACING - 1e-6:
            return
        self._recent.append((sample.time, gap, sample.twist))
        if len(self._recent) < 3:
            return
        self._sizes.append(min(math.hypot(*gap), math.hypot(*other_gap)))
        self.unexplained = median_low(self._sizes)
        _, earlier_gap, earlier_twist = self._recent[0]
        if math.dist(sample.twist, earlier_twist) < _STEADY:
            self._changes.append(math.dist(gap, earlier_gap))
            self.wander = max(0.0, median_low(self._changes) - _WHITE_NOISE)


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
    """A twist that does not explain how the position moves.

    The gap between the two is smoothed, once with the twist in the frame that was set and once with
    it in the other frame. Noise, lag and a tracker's steps are in both alike. So if the other frame
    leaves a far smaller gap, the parameter is wrong, and that shows even at a crawl.
    """

    def __init__(self, tolerance: float) -> None:
        self.error = TwistError()
        self._least_tolerance, self._pause = tolerance, 0.0
        self._lasting = _Gap()  # outlives a restart
        self.restart()

    def restart(self) -> None:
        self.is_in_other_frame = self.is_wrong = False
        self._as_set, self._as_other = _Gap(), _Gap()
        self._other_frame, self._wrong = Debounce(0.4), Debounce(0.8)

    @property
    def bias(self) -> Vector3:
        """The twist less the positions' velocity, unless that is usually mere noise."""
        square = self.error.unexplained**2
        return plus(ZERO, -square / (square + _SMALL_BIAS**2), self._lasting.smooth)

    @property
    def _tolerance(self) -> float:
        reach = _REACH * self.error.wander if self.error.is_known else math.inf
        return min(max(self._least_tolerance, reach), _MOST_TOLERANCES * self._least_tolerance)

    @property
    def _chance_gap(self) -> float:
        """Up to this, the source's own error may happen to cancel in the other frame."""
        return min(max(4 * self.error.unexplained, _REACH * self.error.wander), self._tolerance)

    @property
    def is_inconsistent(self) -> bool:
        """Just now, which is too little to raise an alarm by itself."""
        return math.hypot(*self._as_set.first) > self._tolerance

    @property
    def other_frame_fits_better(self) -> bool:
        as_set, as_other = self._as_set, self._as_other
        gap, square = math.hypot(*as_set.smooth), as_set.mean_square
        fits_now = gap > 2 * max(math.hypot(*as_other.smooth), _LEAST_GAP)
        fits = fits_now or square / 2 > max(as_other.mean_square, 1e-5)
        return fits and max(gap, math.sqrt(square)) > self._chance_gap / 2

    def update(self, sample: OdometrySample, last: OdometrySample) -> None:
        span, moved = sample.time - last.time, plus(sample.position, -1, last.position)
        as_set = plus(moved, -span / 2, plus(sample.twist, 1, last.twist))
        as_other = plus(moved, -span / 2, plus(sample.other_twist, 1, last.other_twist))
        # In a burst, the pause before it is what took the time.
        self._pause = span if span > _BURST else self._pause
        if min(math.hypot(*as_set), math.hypot(*moved)) > _STEP + _STEP_SPEED * self._pause:
            return
        self._as_set.add(span, as_set)
        self._as_other.add(span, as_other)
        self._lasting.add(span, as_set)
        self.error.add(sample, self._lasting.smooth, self._as_other.smooth)
        gap, slack = math.hypot(*self._as_set.smooth), _SHARE_OF_SPEED * math.hypot(*sample.twist)
        fits_other = self._as_other.mean_square < _FAR_SMALLER * self._as_set.mean_square
        fits_other |= gap > 4 * max(math.hypot(*self._as_other.smooth), _LEAST_GAP)
        self.is_in_other_frame = self._other_frame.has_lasted(
            fits_other and gap > max(_LEAST_GAP, slack, self._chance_gap), sample.time
        )
        self.is_wrong = self._wrong.has_lasted(gap > self._tolerance + slack, sample.time)
