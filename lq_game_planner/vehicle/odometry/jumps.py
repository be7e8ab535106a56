"""Positions that the vehicle cannot have reached: outliers, jumps, and a second source.

Such a sample is set aside as a suspect. If the vehicle is next seen where it should be, the suspect
was an outlier. If suspects keep coming and agree with each other, the position has jumped. If they
agree, and alternate with good samples, two sources share the topic.
"""

import math
from collections import deque
from enum import Enum, auto

from lq_game_planner.vehicle.frames import Vector3, inner, plus
from lq_game_planner.vehicle.odometry.sample import Sample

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
    def __init__(self, largest_step: float) -> None:
        self.suspects = 0  # in a row
        self.size = 0.0  # of the latest jump, in m
        self._largest_step = largest_step
        self._suspect: Sample | None = None
        self._agreeing_since = self._first_miss = 0.0
        self._recent: deque[tuple[float, bool]] = deque()  # was it a suspect like the last?
        self._rivals = 0
        self._confirmation = 0.0  # Two samples that agree outvote a lone first one.

    @property
    def has_two_sources(self) -> bool:
        return self._rivals >= _RIVAL_SHARE * max(len(self._recent), _RIVAL_SAMPLES)

    def judge(
        self, sample: Sample, last: Sample, velocity: Vector3, doubt: float, is_telltale: bool
    ) -> Verdict:
        """``doubt`` is how far off the stamps may be, in s. A telltale place, such as the other
        drone's, makes even a small step suspect.
        """
        miss, allowed = self._miss(sample, last, velocity, doubt)
        is_good = miss <= allowed - is_telltale * (self._largest_step - 2 * SAME_PLACE)
        agrees = False
        if self._suspect and (self.suspects or not is_good):
            rival_miss, rival_allowed = self._miss(sample, self._suspect, velocity, doubt)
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
        self, sample: Sample, last: Sample, velocity: Vector3, doubt: float
    ) -> tuple[float, float]:
        """How far the sample is from where ``last`` leads, and how far it may be."""
        span, moved = sample.time - last.time, plus(sample.position, -1, last.position)
        rates, unseen = [velocity], _ACCELERATION * span**2
        if abs(span) > _TRUSTED_SPAN and any(sample.twist) and any(last.twist):
            # A twist in the wrong frame is another check's to name.
            pairs = (last.twist, sample.twist), (last.other_twist, sample.other_twist)
            rates, unseen = [plus(a, 0.5, plus(b, -1, a)) for a, b in pairs], unseen / 4
        misses, doubt = [], doubt + _STAMP_JITTER
        for rate in rates:
            error = plus(moved, -span, rate)
            slip = inner(error, rate) / (inner(rate, rate) + 1e-12)
            misses.append(math.hypot(*plus(error, -max(-doubt, min(doubt, slip)), rate)))
        return min(misses), self._largest_step + unseen

    def _count(self, time: float, is_rival: bool) -> None:
        recent = self._recent
        recent.append((time, is_rival))
        self._rivals += is_rival
        while len(recent) > _RIVAL_SAMPLES and (
            time - recent[0][0] > _RIVAL_WINDOW or len(recent) > 100 * _RIVAL_SAMPLES
        ):
            self._rivals -= recent.popleft()[1]
