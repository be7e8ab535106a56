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


class Activity(Enum):
    OBEYING = "obeying"  # the mode that flies our setpoints
    TAKING_OFF = "taking off"
    HOLDING = "holding"  # the autopilot's own hover, in which its take-off ends
    LANDING = "landing"
    SUSPENDED = "suspended"  # a failsafe, from which a stream would take the vehicle back
    OTHER = "other"  # a pilot may have it


class AutopilotStatus(NamedTuple):
    is_armed: bool
    is_airborne: bool
    activity: Activity
    mode: str  # as the autopilot's users call it


class Target(NamedTuple):
    """In the local frame, east-north-up. Without a position, only the velocity counts."""

    position: Vector3 | None
    velocity: Vector3 = ZERO
    acceleration: Vector3 = ZERO


class Relay:
    def __init__(self, frame: FieldFrame) -> None:
        self.frame = frame
        self.odometry: Reading | None = None  # local, with the velocity in the world's frame
        self._status: AutopilotStatus | None = None
        self._setpoint = self.hold = Target(None)
        self._status_at = self._alive_at = self._setpoint_at = self._reset_at = -math.inf
        self._reset = ""

    def status(self, now: float) -> AutopilotStatus | None:
        return self._status if now - self._status_at < _STATUS_TIMEOUT else None

    def is_alive(self, now: float) -> bool:
        """Whether the node that flies this vehicle has something to say."""
        return now - self._alive_at < COMMAND_TIMEOUT

    def fault(self, now: float) -> str:
        """Why the nodes are not in control; empty if they are."""
        if (status := self.status(now)) is None:
            return "the autopilot is silent"
        if self.frame.fault:
            return self.frame.fault
        if not status.is_armed:
            return "disarmed"
        if status.activity is not Activity.OBEYING:
            return f"in {status.mode}"
        return self._reset if now - self._reset_at < _RESET_TIME else ""

    def note_status(self, status: AutopilotStatus, now: float) -> None:
        if status != self._status:
            self.hold = Target(None)
        self._status, self._status_at = status, now

    def forget_status(self) -> None:
        self._status = None

    def note_command(self, now: float) -> None:
        self._alive_at = now

    def note_setpoint(self, setpoint: Target, now: float) -> None:
        """From the nodes, and so in the field's frame."""
        position, velocity, acceleration = setpoint
        if position is None or not math.isfinite(sum((*position, *velocity, *acceleration))):
            return
        self._alive_at = now
        if not self.fault(now):
            position = self.frame.to_local(position)
            self._setpoint, self._setpoint_at = setpoint._replace(position=position), now
            self.hold = Target(plus(position, _STOPPING_TIME, velocity))

    def note_reset(self, jump: Vector3, velocity_jump: Vector3, now: float) -> None:
        """The estimate has jumped, and the vehicle has not."""
        self._setpoint, self.hold = (
            target._replace(position=target.position and plus(target.position, 1, jump))
            for target in (self._setpoint, self.hold)
        )
        self.note_frame_jump(jump, now, math.hypot(*velocity_jump))

    def note_frame_jump(self, jump: Vector3, now: float, speed_jump: float = 0.0) -> None:
        if not self.frame.absorb(jump) or speed_jump > _MAX_VELOCITY_JUMP:
            size = f"{math.hypot(*jump):.2f} m and {speed_jump:.2f} m/s"
            self._reset, self._reset_at = f"the estimator was reset, by {size}", now
            self._setpoint_at = -math.inf

    def target(self, now: float, is_asked: bool = False) -> Target | None:
        """What to stream. None leaves the vehicle to its autopilot, or to that one's failsafe.

        ``is_asked`` says that the user is asking for the mode that obeys us.
        """
        status = self.status(now)
        if not self.is_alive(now) or status is None:
            self.hold = Target(None)
            return None
        if status.activity is Activity.SUSPENDED and not is_asked:
            return None
        if not self.fault(now) and (age := now - self._setpoint_at) < COMMAND_TIMEOUT:
            position, velocity, acceleration = self._setpoint
            position = position and plus(plus(position, age, velocity), age**2 / 2, acceleration)
            return Target(position, plus(velocity, age, acceleration), acceleration)
        # On the ground, a position would lift the vehicle as soon as its height read low.
        if status.activity is not Activity.OBEYING or not status.is_airborne:
            return Target(None)
        # A zero velocity would drift with the estimator's bias.
        if self.hold.position is None and self.odometry:
            self.hold = Target(plus(self.odometry.position, _STOPPING_TIME, self.odometry.velocity))
        return self.hold
