"""The plausibility checks on one topic's odometry: first samples, jumps and freezes."""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, plus


class OdometrySample(NamedTuple):
    """In the game's frame, on our clock."""

    time: float
    position: Vector3
    twist: Vector3  # zero if there is none
    other_twist: Vector3  # what it would be, were its frame the other one
    is_zero: bool  # the position was sent as exactly (0, 0, 0)


_TRIAL = 0.2  # s
_AGREEMENT = 0.5  # of the distance that the twist claims


class InitialTwistCheck:
    """Keeps a new source's samples back while their twist is neither likely nor borne out.

    The other checks judge a sample by those before it, so they cannot judge the first. Gazebo's
    first twists are the distance from the origin over a few time steps: hundreds of metres a
    second.
    """

    def __init__(self, credible: float) -> None:
        self.has_failed = False  # a whole trial
        self._credible = credible
        self._first: OdometrySample | None = None

    def passes(self, sample: OdometrySample) -> bool:
        speed = math.hypot(*sample.twist)
        if speed <= self._credible:
            return True
        if self._first is None or sample.time < self._first.time:
            self._first = sample
        span = sample.time - self._first.time
        if span < _TRIAL:
            return False
        # Only lengths are compared, which leaves a wrong frame to the check that names it.
        moved, self._first = math.dist(sample.position, self._first.position), sample
        self.has_failed = abs(moved - speed * span) > _AGREEMENT * speed * span
        return not self.has_failed


SAME_PLACE = 0.05  # m; two drones cannot be closer
_ACCELERATION = 4.0  # m/s², that may go unseen between two samples
_STAMP_JITTER = 0.03
_TRUSTED_SPAN = 0.04  # s; over less, the old velocity predicts better than a new twist
_CONFIRMATION = 0.2  # s
_RIVAL_SHARE = 0.3
_RIVAL_WINDOW = 1.0  # s, or as many samples as follow if those take longer
_RIVAL_SAMPLES = 40


class Verdict(Enum):
    GOOD = auto()
    SUSPECT = auto()
    JUMP = auto()  # the vehicle is now said to be somewhere else


class JumpCheck:
    """Positions that the vehicle cannot have reached: outliers, jumps, and a second source.

    Such a sample is set aside as a suspect. If the vehicle is next seen where it should be, the
    suspect was an outlier. If suspects keep coming and agree with each other, the position has
    jumped. If they agree, and alternate with good samples, two sources share the topic.
    """

    def __init__(self, largest_step: float) -> None:
        self.suspects = 0  # in a row
        self.size = 0.0  # of the latest jump, in m
        self._largest_step = largest_step
        self._suspect: OdometrySample | None = None
        self._agreeing_since = self._first_miss = 0.0
        self._recent: deque[tuple[float, bool]] = deque()  # was it a suspect like the last?
        self._rivals = 0
        self._confirmation = 0.0  # Two samples that agree outvote a lone first one.

    @property
    def has_two_sources(self) -> bool:
        return self._rivals >= _RIVAL_SHARE * max(len(self._recent), _RIVAL_SAMPLES)

    def judge(
        self,
        sample: OdometrySample,
        last: OdometrySample,
        velocity: Vector3,
        stamp_error: float,
        is_suspect_place: bool,
    ) -> Verdict:
        """``stamp_error`` is how far off the stamps may be, in s. A suspect place, such as the
        other drone's, makes even a small step suspect.
        """
        miss, allowed = self._miss(sample, last, velocity, stamp_error)
        is_good = miss <= allowed - is_suspect_place * (self._largest_step - 2 * SAME_PLACE)
        agrees = False
        if self._suspect and (self.suspects or not is_good):
            rival_miss, rival_allowed = self._miss(sample, self._suspect, velocity, stamp_error)
            is_recent = sample.time - self._suspect.time < 2 * _RIVAL_WINDOW
            agrees = is_recent and rival_miss <= rival_allowed and rival_miss < miss
        # The allowance grows with time, and would swallow a jump on a slow link.
        is_good &= not agrees
        self._count(sample.time, agrees and self.suspects < 4)
        if is_good:
            self.suspects *= sample.time < last.time
            self._confirmation = _CONFIRMATION
            return Verdict.GOOD
        if not (agrees and self.suspects):
            self._agreeing_since, self._first_miss = sample.time, miss
        self._suspect = sample
        self.suspects += 1
        is_lasting = sample.time - self._agreeing_since > max(0.0, self._confirmation - 1e-6)
        if not is_lasting or sample.time < last.time:
            return Verdict.SUSPECT
        self.suspects, self.size, self._suspect = 0, self._first_miss, last
        return Verdict.JUMP

    def _miss(
        self, sample: OdometrySample, last: OdometrySample, velocity: Vector3, stamp_error: float
    ) -> tuple[float, float]:
        """How far the sample is from where ``last`` leads, and how far it may be."""
        span, moved = sample.time - last.time, plus(sample.position, -1, last.position)
        rates, unseen = [velocity], _ACCELERATION * span**2
        if abs(span) > _TRUSTED_SPAN and any(sample.twist) and any(last.twist):
            # A twist in the wrong frame is another check's to name.
            pairs = (last.twist, sample.twist), (last.other_twist, sample.other_twist)
            rates, unseen = [plus(a, 0.5, plus(b, -1, a)) for a, b in pairs], unseen / 4
        misses, stamp_error = [], stamp_error + _STAMP_JITTER
        for rate in rates:
            error = plus(moved, -span, rate)
            slip = inner(error, rate) / (inner(rate, rate) + 1e-12)
            misses.append(
                math.hypot(*plus(error, -max(-stamp_error, min(stamp_error, slip)), rate))
            )
        return min(misses), self._largest_step + unseen

    def _count(self, time: float, is_rival: bool) -> None:
        recent = self._recent
        recent.append((time, is_rival))
        self._rivals += is_rival
        while len(recent) > _RIVAL_SAMPLES and (
            time - recent[0][0] > _RIVAL_WINDOW or len(recent) > 100 * _RIVAL_SAMPLES
        ):
            self._rivals -= recent.popleft()[1]


_LEAST_TWIST = 0.02  # m/s, if the twist repeats too
_LEAST_SPEED = 0.2
_LEAST_NOISE = 1e-4  # m
_GRIDS = 0.004, 0.1  # m; the finest and the coarsest steps in which a source may report


class FreezeCheck:
    """A position that repeats exactly, under fresh stamps.

    A simulated vehicle at rest does that too, so a repeat alone proves nothing. It is a freeze if
    the twist still tells of motion, or if a source that was noisy or moving has stopped dead.
    Rounding is no noise: a source that reports in centimetres repeats whenever it hovers.
    """

    def __init__(self, first: OdometrySample, timeout: float) -> None:
        self.duration = 0.0  # for which the position has repeated
        self.has_moved = False
        self.claims_motion = False  # frozen beyond doubt, for as long as this holds
        self.stopped_dead = False  # frozen, by what came before; true for one sample
        self._timeout, self._since = timeout, first.time
        self._claimed, self._rate, self._speed = ZERO, ZERO, 0.0
        self._roughness: deque[float] = deque([0.0] * 9, maxlen=9)
        self._moves: deque[tuple[float, Vector3]] = deque(maxlen=9)  # each with the time it took
        self._twist_since = first.time

    @property
    def is_noisy(self) -> bool:
        return sorted(self._roughness)[2] > _LEAST_NOISE and not self._resolution

    @property
    def _resolution(self) -> float:
        """The step of which all recent moves are multiples, or 0."""
        sizes = [abs(part) for _, moved in self._moves for part in moved if part]
        step = min(sizes, default=0.0)
        if not _GRIDS[0] < step < _GRIDS[1]:
            return 0.0
        return step * all(abs(math.remainder(size, step)) < 0.01 * step for size in sizes)

    def restart(self) -> None:
        """A simulator may hold a moving vehicle at its start until the game begins."""
        if not self.has_moved:
            self._since += self.duration
            self.duration, self._claimed, self.claims_motion = 0.0, ZERO, False

    def update(self, sample: OdometrySample, last: OdometrySample, has_twist: bool) -> None:
        span, was_long = sample.time - last.time, self.duration >= self._timeout
        self.claims_motion = self.stopped_dead = False
        if sample.twist != last.twist:
            self._twist_since = sample.time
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
            # One lost twist makes the last repeat, too.
            if sample.time - self._twist_since > self._timeout / 2:
                least = 0.0 if self.is_noisy else _LEAST_TWIST
            unseen = max(least * self.duration, 2 * self._resolution)
            self.claims_motion = math.hypot(*self._claimed) > unseen
        elif not was_long:
            signs = self.is_noisy, self._last_speed(has_twist) > _LEAST_SPEED
            self.stopped_dead = all(signs) if has_twist else any(signs)

    def _last_speed(self, has_twist: bool) -> float:
        """On a grid, one step tells nothing of the speed."""
        if has_twist or not (step := self._resolution):
            return self._speed
        x, y = (sum(moved[axis] for _, moved in self._moves) for axis in range(2))
        way = max(0.0, math.hypot(x, y) - 3 * step)
        return min(self._speed, way / max(sum(span for span, _ in self._moves), 1e-3))

    def _note_motion(
        self, sample: OdometrySample, last: OdometrySample, span: float, has_twist: bool
    ) -> None:
        moved = plus(sample.position, -1, last.position)
        self._moves.append((span, moved))
        rate = plus(ZERO, 1 / max(span, 1e-3), moved)
        expected = plus(last.twist, 0.5, plus(sample.twist, -1, last.twist))
        self._roughness.append(span * math.dist(rate, expected if has_twist else self._rate))
        # The ground stops a descent dead, so only level speed counts.
        self._rate, self._speed = rate, math.hypot(*(sample.twist if has_twist else rate)[:2])
