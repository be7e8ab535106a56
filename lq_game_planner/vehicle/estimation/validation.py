"""Passes one topic's samples through every check, and settles on a velocity."""

import math
from collections import deque
from collections.abc import Callable

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.checks import (
    SAME_PLACE,
    FreezeCheck,
    JumpCheck,
    OdometrySample,
    Verdict,
)
from lq_game_planner.vehicle.estimation.twist_check import TwistCheck
from lq_game_planner.vehicle.estimation.velocity_filter import CommandIntegral, VelocityFilter
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import ZERO, Vector3, plus

_REST = 0.25  # s; a shorter repeat may be a slow tracker behind a fast publisher
_TRAVEL_WITHOUT_TWIST = 0.2  # m
# Only on a fast link can the positions overrule a twist that leaps.
_FAST_PERIOD = 0.04
_UNEXPLAINED = 0.05  # of a leap, that the positions may leave unexplained
_LEAP, _LEAP_ACCELERATION = 0.25, 20.0


class OdometryValidator:
    """``fault`` holds while the odometry is unsound. ``alarm`` keeps the first fault since
    ``restart``, also one that has passed, such as a jump.
    """

    def __init__(
        self,
        topic: str,
        player: str,
        settings: VehicleSettings,
        first: OdometrySample,
        command_integral: CommandIntegral,
        warn: Callable[[str], None],
        kick: float,
    ) -> None:
        self.last, self.velocity = first, first.twist
        self.is_estimate = False  # the velocity comes from the positions
        self.usual_period = 0.0
        self.fault: Fault | None = None
        self.alarm: Fault | None = None
        self.jumps = JumpCheck(settings.odometry_max_step)
        self.freezes = FreezeCheck(first, settings.odometry_freeze_time)
        self.twists = TwistCheck(settings.odometry_twist_tolerance)
        self._topic, self._player, self._settings = topic, player, settings
        self._command_integral, self._warn, self._kick = command_integral, warn, kick
        self._filter = VelocityFilter(first.time, first.position, first.twist, command_integral)
        self._periods: deque[float] = deque(maxlen=7)
        self._has_twist, self._travel_without_twist = any(first.twist), ZERO
        self._lasting_jump: Fault | None = None

    def restart(self) -> None:
        """The vehicle is about to be flown on this odometry."""
        self.alarm = None
        self.twists.restart()
        self.freezes.restart()

    def take_alarm(self) -> Fault | None:
        alarm, self.alarm = self.alarm, None
        return alarm

    def wrong_twist(self) -> Fault:
        name, cause = f"{self._player}_twist_frame", f"the twist on {self._topic}"
        if not self.twists.other_frame_fits_better:
            return Fault(Cause.TWIST, f"{cause} does not match its positions; check {name}")
        other = "world" if getattr(self._settings, name) == "body" else "body"
        return Fault(Cause.TWIST, f"{cause} is in the {other} frame; set {name} to {other}")

    def accepts(
        self, sample: OdometrySample, other_drone: Vector3 | None, is_under_way: bool
    ) -> bool:
        """Whether the sample is plausible. One out of order is judged, but not taken."""
        last, span = self.last, sample.time - self.last.time
        is_others = other_drone is not None and math.dist(sample.position, other_drone) < SAME_PLACE
        is_suspect_place = sample.is_zero or is_others
        # After a pause, a burst's first sample is older than its stamp says.
        stamp_error = min(self.freezes.duration + span * (span > 3 * self.usual_period > 0), 0.5)
        if sample.position == last.position and not sample.is_zero:
            stamp_error = abs(span)
        verdict = self.jumps.judge(sample, last, self.velocity, stamp_error, is_suspect_place)
        event = self._jumped(sample, is_others, is_under_way) if verdict is Verdict.JUMP else None
        if verdict is Verdict.GOOD and span >= 0:
            event = self._take(sample)
            if not is_suspect_place:
                self._lasting_jump = None
        self.fault = self._lasting_fault(is_under_way)
        self.alarm = self.alarm or event or self.fault
        return verdict is not Verdict.SUSPECT

    def _jumped(self, sample: OdometrySample, is_others: bool, is_under_way: bool) -> Fault | None:
        self.last = sample
        self.velocity = sample.twist if self._has_twist else self.velocity
        self._filter = VelocityFilter(
            sample.time, sample.position, self.velocity, self._command_integral
        )
        if not self._periods:
            return None  # It was the very first sample that was wrong.
        place = " to exactly (0, 0, 0)" * sample.is_zero or " to the other drone's" * is_others
        message = f"the position on {self._topic} jumped {self.jumps.size:.1f} m{place}"
        fault = Fault(Cause.JUMP, message)
        # Between games, a simulator may well put a vehicle back on its origin.
        self._lasting_jump = fault if place and (is_under_way or self.freezes.is_noisy) else None
        self.freezes = FreezeCheck(sample, self._settings.odometry_freeze_time)
        return fault

    def _take(self, sample: OdometrySample) -> Fault | None:
        last, self.last = self.last, sample
        self._periods.append(sample.time - last.time)
        self.usual_period = sorted(self._periods)[len(self._periods) // 2]
        self.freezes.update(sample, last, self._has_twist)
        if not self.freezes.duration:
            self._filter.update(sample.time, sample.position)
            if any(sample.twist) and any(last.twist):
                self.twists.update(sample, last)
        elif not any(sample.twist) and (self._has_twist or self.freezes.duration > _REST):
            self._filter.rest(sample.time, sample.position)
        self._choose_velocity(sample, last)
        if self.freezes.stopped_dead:
            return self._frozen()
        return self.wrong_twist() if self.twists.is_in_other_frame or self.twists.is_wrong else None

    def _choose_velocity(self, sample: OdometrySample, last: OdometrySample) -> None:
        estimate, span = self._filter.velocity, sample.time - last.time
        if any(sample.twist):
            self._has_twist, self._travel_without_twist = True, ZERO
            leap = _LEAP + self._kick + _LEAP_ACCELERATION * span
            change = math.dist(sample.twist, last.twist)
            led_to = plus(last.position, span / 2, plus(sample.twist, 1, last.twist))
            is_confirmed = math.dist(sample.position, led_to) < _UNEXPLAINED * change * span
            is_in_doubt = self.is_estimate or (change > leap and not is_confirmed)
            self.is_estimate = (
                is_in_doubt
                and self.usual_period <= _FAST_PERIOD
                and len(self._periods) == self._periods.maxlen
                and math.dist(sample.twist, estimate) > _LEAP
            )
        else:
            self.is_estimate = any(estimate)
            self._travel_without_twist = plus(
                self._travel_without_twist, min(span, _FAST_PERIOD), estimate
            )
            if math.hypot(*self._travel_without_twist) > _TRAVEL_WITHOUT_TWIST:
                self._has_twist = False
                if getattr(self._settings, f"{self._player}_odometry_type") != "pose":
                    self._warn(f"{self._topic} has no twist; estimating it from the positions")
        self.velocity = estimate if self.is_estimate else sample.twist

    def _lasting_fault(self, is_under_way: bool) -> Fault | None:
        if self._lasting_jump:
            return self._lasting_jump
        if self.jumps.has_two_sources:
            message = f"two sources share {self._topic}: its position jumps back and forth"
            return Fault(Cause.TWO_SOURCES, message)
        if self.freezes.claims_motion and (self.freezes.has_moved or is_under_way):
            return self._frozen()
        return None

    def _frozen(self) -> Fault:
        message = f"frozen odometry on {self._topic}: its position repeats under fresh stamps"
        return Fault(Cause.FREEZE, message)
