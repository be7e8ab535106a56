"""What is known of one vehicle from its odometry."""

import math
from collections import deque
from collections.abc import Callable

from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.checks import InitialTwistCheck, OdometrySample
from lq_game_planner.vehicle.estimation.validation import OdometryValidator
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import (
    ADVERSARY,
    PLAYERS,
    ZERO,
    Motion,
    Reading,
    Vector3,
    body_to_world,
    in_game_frame,
    plus,
)

# Stamps further from our clock than this come from another clock, and say nothing about age.
_MAX_STAMP_LAG = 60.0
_MIN_STAMP_LEAD = 0.1
_MAX_DISORDER = 0.5  # s; a sample further out of order tells nothing
# A slow link is not stale between its samples, nor for losing one.
_SLOW_LINK_PERIODS = 2.5
_SLOWEST_LINK = 0.55  # s
_AT_REST = 0.5  # s for which a position has repeated
_HOVER, _ANY_DRONE = 1.0, 30.0  # m/s; PX4's twist may read 0.5 m/s at rest
_REMEMBERED_DELAYS = 100  # more samples than queue during one search
_KICK_DEVIATIONS = 4.0  # of the adversary's velocity noise


class Track:
    """The latest good sample, its age, and a prediction from it.

    ``time_step`` is the game's, unless it is given.
    """

    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        player: int,
        topic: str,
        warn: Callable[[str], None],
        time_step: float | None = None,
    ) -> None:
        time_step = game.time_step if time_step is None else time_step
        self.topic = topic
        # The largest sudden change of velocity that is part of the game.
        noise = float(game.require_homing().velocity_noise.max()) if player == ADVERSARY else 0.0
        self.kick = _KICK_DEVIATIONS * noise
        self.dropped = 0
        self.period = time_step  # a guess, until two samples have come
        self._player, self._settings = PLAYERS[player], settings
        self.latency: float = getattr(settings, f"{self._player}_odometry_delay")
        self.in_control: bool | None = None  # the autopilot's last word, if it has given one
        self.airborne: bool | None = None  # likewise
        self._credible = _credible_speed(game, settings, player)
        self._origin, self._twist_frame = settings.odometry_frame(self._player)
        # Simulated time can reach us a tick after the odometry that it stamped.
        self._max_lead = max(_MIN_STAMP_LEAD, 1.5 * time_step)
        self._warn, self._warned = warn, set[str]()
        self._accelerations: deque[tuple[float, Vector3]] = deque(maxlen=256)
        self.forget()

    def forget(self) -> None:
        self.motion = Motion(ZERO, ZERO)
        self.time = -math.inf  # when the sample was taken, on our clock
        self.delay = 0.0  # its age on arrival
        self._delays: deque[float] = deque(maxlen=_REMEMBERED_DELAYS)
        self.stamp = -math.inf  # as it was sent
        self.checks: OdometryValidator | None = None
        self._initial_check = InitialTwistCheck(self._credible)
        self._accelerations.clear()

    @property
    def is_estimate(self) -> bool:
        return self.checks is not None and self.checks.is_estimate

    @property
    def is_stamped(self) -> bool:
        """Its stamps are on our clock, so it does not matter when a sample is read."""
        return self.checks is not None and self.time == self.stamp - self.latency

    @property
    def place(self) -> str:
        """In the game's frame, for people who measure the origins."""
        return (
            "[{:.2f}, {:.2f}, {:.2f}]".format(*self.motion.position) if self.checks else "unknown"
        )

    @property
    def wander(self) -> float:
        """How much the twist's error usually changes in half a second, in m/s."""
        return self.checks.twists.error.wander if self.checks else 0.0

    @property
    def bias(self) -> Vector3:
        """The lasting part of the velocity that the positions do not bear out."""
        if self.checks is None or self.is_estimate or self.checks.freezes.duration > _AT_REST:
            return ZERO
        return self.checks.twists.bias

    @property
    def unbiased_velocity(self) -> Vector3:
        return plus(self.motion.velocity, -1, self.bias)

    @property
    def queueing_delay(self) -> float:
        """How much longer the latest sample took to arrive than the quickest of late."""
        return self.delay - max(0.0, min(self._delays, default=0.0))

    @property
    def is_in_doubt(self) -> bool:
        """The latest sample may be an outlier, or the beginning of a jump."""
        return self.checks is not None and self.checks.jumps.suspects > 0

    def update(
        self, reading: Reading, now: float, other: "Track | None" = None, is_under_way: bool = False
    ) -> bool:
        """Returns whether the sample was taken."""
        if not reading.is_finite:
            self.dropped += 1
            self._warn_once(f"{self.topic} has NaN or infinite samples, which are dropped")
            return False
        if not reading.has_rotation:
            self._warn_once(f"{self.topic} has an all-zero quaternion, read as no rotation")
        time = reading.stamp
        if not -self._max_lead <= now - time <= _MAX_STAMP_LAG or time == 0:
            if time == self.stamp != 0:
                return False  # A frozen source that repeats itself must go stale.
            if time != 0 and now != 0:  # Simulated time may have yet to reach us.
                self._warn_once(f"{self.topic} is stamped by another clock; using arrival times")
            time = now
        time -= self.latency
        position, as_world, orientation = in_game_frame(reading, self._origin, "world")
        is_doubled = time == self.time and position == self.motion.position
        if is_doubled or time < self.time - _MAX_DISORDER:
            return False
        twists = as_world, body_to_world(orientation, as_world)
        twist, other_twist = twists[::-1] if self._twist_frame == "body" else twists
        sample = OdometrySample(time, position, twist, other_twist, not any(reading.position))
        if self.checks is None:
            if not self._initial_check.passes(sample):
                self.dropped += 1
                return False
            self.checks = OdometryValidator(
                self.topic,
                self._player,
                self._settings,
                sample,
                self._command_integral,
                self._warn_once,
                self.kick,
            )
        elif not self.checks.accepts(
            sample, other._predicted_position(time) if other else None, is_under_way
        ):
            self.dropped += 1
            return False
        if time < self.time:
            return False
        if time > self.time > -math.inf:
            self.period = time - self.time
        self.motion = Motion(position, self.checks.velocity, orientation)
        self.time, self.delay, self.stamp = time, now - time, reading.stamp
        self._delays.append(self.delay)
        return True

    def fault(self, now: float, is_under_way: bool = False) -> Fault | None:
        """Why this odometry cannot be flown on, if it cannot. Under way, a past fault counts."""
        if (checks := self.checks) is None:
            if self._initial_check.has_failed:
                message = f"the twist on {self.topic} does not match its positions; check its units"
                return Fault(Cause.TWIST, message)
            return Fault(Cause.NO_ODOMETRY, f"no odometry on {self.topic}")
        if fault := (checks.alarm if is_under_way else checks.fault):
            return fault
        age, timeout = now - self.time, self._settings.odometry_timeout + self.latency
        is_slow_link = checks.usual_period <= _SLOWEST_LINK and self.delay <= timeout
        if age <= max(timeout, is_slow_link * _SLOW_LINK_PERIODS * checks.usual_period):
            return None
        why = ": its positions jump about" * self.is_in_doubt
        if self.delay > timeout:
            why = ": its stamps lag; synchronise the clocks"
        return Fault(Cause.STALE, f"stale odometry on {self.topic}{why}")

    def note_acceleration(self, time: float, acceleration: Vector3) -> None:
        """Our own vehicle was asked for this from ``time`` on, which old samples cannot show."""
        self._accelerations.append((time, acceleration))

    def at(self, time: float) -> Motion:
        position, velocity, orientation = self.motion
        # Less than a microsecond is the rounding of a stamp, not its age.
        if abs(time - self.time) < 1e-6:
            return self.motion
        moved, gained = self._command_integral(self.time, time)
        position = plus(plus(position, time - self.time, velocity), 1, moved)
        return Motion(position, plus(velocity, 1, gained), orientation)

    def _predicted_position(self, time: float) -> Vector3 | None:
        if self.checks is None:
            return None
        return plus(self.motion.position, time - self.time, self.motion.velocity)

    def _command_integral(self, start: float, end: float) -> tuple[Vector3, Vector3]:
        """What our commands add to the position and the velocity, from one time to another."""
        moved = gained = ZERO
        early, late = sorted((start, end))
        sign, until = math.copysign(1, end - start), late
        for since, acceleration in reversed(self._accelerations):
            begin = max(since, early)
            if begin < until:
                span = sign * (until - begin)
                moved = plus(moved, span * (end - (begin + until) / 2), acceleration)
                gained = plus(gained, span, acceleration)
                until = begin
            if since <= early:
                break
        return moved, gained

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)


def _credible_speed(game: Game, settings: VehicleSettings, player: int) -> float:
    """The fastest that a vehicle's first sample may claim to be, and be believed at once."""
    if settings.approach:
        return _HOVER
    start = game.state.reshape(4, -1)[2 * player + 1]
    return _HOVER + max(math.hypot(*start), settings.max_speed or _ANY_DRONE)
