"""What a link tells its autopilot and the nodes, and when. Times are on a steady clock."""

import math
from enum import Enum
from typing import NamedTuple

from lq_game_planner.nodes.links.field import FieldFrame
from lq_game_planner.vehicle.frames import ZERO, Reading, Vector3, plus

# s. A node that is alive commands at least every 0.45 s.
COMMAND_TIMEOUT = 0.6
_STATUS_TIMEOUT = 3.0  # s; autopilots report once or twice a second
_RESET_TIME = 2.0  # s out of control after a large reset, which outlasts a stop's setpoints
_MAX_VELOCITY_JUMP = 0.5  # m/s
_STOPPING_TIME = 0.5  # s of its velocity, beyond which a moving vehicle is asked to rest
_REST_TIME = 0.25  # s for which the last setpoint, at rest, is repeated, since some may be lost
# s for which an autopilot flies on without a stream: COM_OF_LOSS_T and GUID_TIMEOUT, by default.
_PX4_PATIENCE, _ARDUPILOT_PATIENCE = 1.0, 3.0
_LEAST_RAMP, _RAMP_SHARE = 0.2, 1.5  # s, and of the gap between setpoints
_LEAST_CLIMB = 0.05  # m/s
_GROUND_TIME = 2.0  # s after a touchdown, in which a climb is only the tail of a stop
_AT_HEIGHT = 0.2  # m below its goal, at which our own take-off ends


class Activity(Enum):
    OBEYING = "obeying"  # the mode that flies our setpoints
    TAKING_OFF = "taking off"
    HOLDING = "holding"  # the autopilot's own hover, in which its take-off ends
    LANDING = "landing"
    SUSPENDED = "suspended"  # a failsafe, from which a stream would take the vehicle back
    OTHER = "other"  # a pilot may have it


class AutopilotStatus(NamedTuple):
    is_armed: bool
    is_airborne: bool | None  # None if the autopilot has not said
    activity: Activity
    mode: str  # as the autopilot's users call it


class Target(NamedTuple):
    """In the local frame, east-north-up. Without a position, only the velocity counts."""

    position: Vector3 | None
    velocity: Vector3 = ZERO
    acceleration: Vector3 = ZERO


class Relay:
    """PX4 ``needs_stream`` to obey. ArduCopter holds by itself, and an idle stream would cancel
    its take-off, or a ground station's "fly to here"."""

    def __init__(self, frame: FieldFrame, needs_stream: bool = True) -> None:
        self.frame, self.needs_stream = frame, needs_stream
        self.odometry: Reading | None = None  # local, with the velocity in the world's frame
        self.mismatch = ""  # why the link and the autopilot cannot understand each other
        self._status: AutopilotStatus | None = None
        self._setpoint = self._hold = Target(None)
        self._status_at = self._alive_at = self._setpoint_at = self._reset_at = -math.inf
        self._revived_at = self._obeyed_at = self.touched_down_at = -math.inf
        self._rest_at = -math.inf
        self._reset, self._is_climbing = "", False
        self._gap = 0.0  # the longest of late between two setpoints

    @property
    def is_obeying(self) -> bool:
        """By the autopilot's last word, however old."""
        return self._status is not None and self._status.activity is Activity.OBEYING

    def status(self, now: float) -> AutopilotStatus | None:
        if self._status is None or now - self._status_at >= _STATUS_TIMEOUT:
            return None
        if self._is_climbing:
            mode = f"{self._status.mode}, taking off"
            return self._status._replace(activity=Activity.TAKING_OFF, mode=mode)
        return self._status

    def is_alive(self, now: float) -> bool:
        """Whether the node that flies this vehicle has something to say."""
        return now - self._alive_at < COMMAND_TIMEOUT

    def fault(self, now: float) -> str:
        """Why the nodes are not in control; empty if they are."""
        if self.mismatch:
            return self.mismatch
        if (status := self.status(now)) is None:
            return "the autopilot is silent"
        if self.frame.fault:
            return self.frame.fault
        if not status.is_armed:
            return "disarmed"
        if status.activity is not Activity.OBEYING:
            return f"in {status.mode}"
        if status.is_airborne is None:
            return "the autopilot has not said whether it is airborne"
        return self._reset if now - self._reset_at < _RESET_TIME else ""

    def note_status(self, status: AutopilotStatus, now: float, age: float = 0.0) -> None:
        """``age`` is how long ago the autopilot told its mode."""
        if self._status and self._status.is_airborne and status.is_airborne is False:
            self.touched_down_at = now
        self._is_climbing &= status.is_armed and status.activity is Activity.OBEYING
        if status != self._status and not self._is_climbing:
            self._hold = Target(None)
        self._status, self._status_at = status, now - age

    def forget_status(self) -> None:
        self._status = None

    def note_command(self, now: float) -> None:
        if not self.is_alive(now):
            self._revived_at = now
        self._alive_at = now

    def note_setpoint(self, setpoint: Target, now: float) -> None:
        """From the nodes, and so in the field's frame."""
        position, velocity, acceleration = setpoint
        if position is None or not math.isfinite(sum((*position, *velocity, *acceleration))):
            return
        self.note_command(now)
        if not self.fault(now):
            if (gap := now - self._setpoint_at) < COMMAND_TIMEOUT:
                self._gap = max(gap, 0.9 * self._gap)
            position = self.frame.to_local(position)
            self._setpoint, self._setpoint_at = setpoint._replace(position=position), now
            self._hold = Target(plus(position, _STOPPING_TIME, velocity))

    def note_reset(self, jump: Vector3, velocity_jump: Vector3, now: float) -> None:
        """The estimate has jumped, and the vehicle has not."""
        self._setpoint, self._hold = (
            target._replace(position=target.position and plus(target.position, 1, jump))
            for target in (self._setpoint, self._hold)
        )
        self.note_frame_jump(jump, now, math.hypot(*velocity_jump))

    def note_frame_jump(self, jump: Vector3, now: float, speed_jump: float = 0.0) -> None:
        if not self.frame.absorb(jump) or speed_jump > _MAX_VELOCITY_JUMP:
            size = f"{math.hypot(*jump):.2f} m and {speed_jump:.2f} m/s"
            self._reset, self._reset_at = f"the estimator was reset, by {size}", now
            self._setpoint_at = -math.inf

    def climb(self, height: float) -> None:
        """Take off by our own setpoint, straight up."""
        if self.odometry and not self._is_climbing:
            self._hold = Target(plus(self.odometry.position, height, (0.0, 0.0, 1.0)))
            self._is_climbing = True

    def target(self, now: float, is_asked: bool = False) -> Target | None:
        """What to stream. None leaves the vehicle to its autopilot, or to that one's failsafe.

        ``is_asked`` says that the user is asking for the mode that obeys us.
        """
        if (target := self._wanted(now, is_asked)) is None:
            return self.rest(now)
        if self.is_obeying:
            self._obeyed_at = now
        return target

    def rest(self, now: float) -> Target | None:
        """How a stream ends, since an autopilot flies on at the last setpoint's velocity."""
        if self._is_climbing:
            self._is_climbing, self._hold = False, Target(None)
        # Timed from the first call, since a starved link may wake long after its last setpoint.
        patience = _PX4_PATIENCE if self.needs_stream else _ARDUPILOT_PATIENCE
        if now - self._obeyed_at < patience:
            self._rest_at, self._obeyed_at = now, -math.inf
        if self.is_obeying and now - self._rest_at < _REST_TIME:
            return self._hold if self.needs_stream else Target(None)
        self._hold = Target(None)
        return None

    def _carried_on(self, age: float) -> Target:
        """Once the next setpoint is overdue, the node may be dead, so this one only coasts."""
        position, velocity, acceleration = self._setpoint
        ramp = min(age, max(_LEAST_RAMP, _RAMP_SHARE * self._gap))
        position = position and plus(position, age, velocity)
        position = position and plus(position, ramp * (age - ramp / 2), acceleration)
        velocity = plus(velocity, ramp, acceleration)
        return Target(position, velocity, acceleration if ramp == age else ZERO)

    def _wanted(self, now: float, is_asked: bool) -> Target | None:
        status = self.status(now)
        if not self.is_alive(now) or status is None:
            return None
        # After a gap, a failsafe may have begun that only the next status will show.
        is_unsure = self.needs_stream and self._status_at < self._revived_at
        if (is_unsure or status.activity is Activity.SUSPENDED) and not is_asked:
            return None
        if self._is_climbing and self.odometry and (goal := self._hold.position):
            is_there = status.is_airborne and self.odometry.position[2] > goal[2] - _AT_HEIGHT
            self._is_climbing = not is_there
            return self._hold
        if not self.fault(now) and (age := now - self._setpoint_at) < COMMAND_TIMEOUT:
            # On the ground, a position would lift the vehicle as soon as its height read low.
            is_settled = now - self.touched_down_at > _GROUND_TIME
            if status.is_airborne or (is_settled and self._setpoint.velocity[2] > _LEAST_CLIMB):
                return self._carried_on(age)
            self._hold = Target(None)
        if not self.needs_stream:
            return None
        if status.activity is not Activity.OBEYING or not status.is_airborne:
            return Target(None)
        # A zero velocity would drift with the estimator's bias.
        if self._hold.position is None and (odometry := self.odometry):
            self._hold = Target(plus(odometry.position, _STOPPING_TIME, odometry.velocity))
        return self._hold
