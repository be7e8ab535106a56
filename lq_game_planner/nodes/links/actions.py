"""What a user may ask of an autopilot, and how its status shows that it was done."""

from enum import Enum

from lq_game_planner.nodes.links.relay import Activity, AutopilotStatus

_REPEAT_PERIOD = 1.0  # s; a request may be lost
_TIME_TO_BEGIN, _TIME_TO_END = 6.0, 120.0
NO_NODE = "no node commands this vehicle; start it, with idle_stream: true"
_REFUSALS = {  # MAV_RESULT, without "accepted" and "in progress"
    1: "temporarily rejected",
    2: "denied",
    3: "unsupported",
    4: "failed",
    6: "cancelled",
}


class Action(Enum):
    """Each is a service, such as ``drone/arm``."""

    ARM = "arm"
    TAKE_OFF = "takeoff"
    OFFBOARD = "offboard"
    LAND = "land"


_MEANWHILE = {Action.TAKE_OFF: Activity.TAKING_OFF, Action.LAND: Activity.LANDING}


def refusal_of(result: int) -> str:
    """An acknowledgement's result in words; empty unless it is a refusal."""
    return "" if result in (0, 5) else _REFUSALS.get(result, f"result {result}")


class Progress:
    """One call. An action that has begun is never asked for again: a pilot may have ended it."""

    def __init__(self, action: Action, now: float) -> None:
        self.action, self.refusal = action, ""
        self._called_at, self._due_at, self._has_begun = now, now, False

    def is_request_due(self, now: float) -> bool:
        if is_due := not self._has_begun and now >= self._due_at:
            self._due_at = now + _REPEAT_PERIOD
        return is_due

    def outcome(self, status: AutopilotStatus | None, is_alive: bool, now: float) -> str | None:
        """None while it goes on. Then the cause of its failure, which is empty if it was done."""
        if status is None:
            return "the autopilot is silent"
        if self.action is Action.OFFBOARD and not is_alive:
            return NO_NODE
        if self._is_done(status):
            return ""
        if self.action is Action.TAKE_OFF and not status.is_armed:
            return "disarmed; arm first"
        if status.activity is _MEANWHILE.get(self.action):
            self._has_begun = True
            is_late = now - self._called_at > _TIME_TO_END
            return f"still {status.activity.value} after {_TIME_TO_END:g} s" if is_late else None
        if self._has_begun or (self.action is Action.TAKE_OFF and status.is_airborne):
            return f"the vehicle is now in {status.mode}"
        if now - self._called_at > _TIME_TO_BEGIN:
            return self.refusal or f"the autopilot did not do it, and is in {status.mode}"
        return None

    def _is_done(self, status: AutopilotStatus) -> bool:
        is_steady = status.activity in (Activity.HOLDING, Activity.OBEYING)
        return {
            Action.ARM: status.is_armed,
            Action.TAKE_OFF: bool(status.is_airborne) and is_steady,
            Action.OFFBOARD: status.activity is Activity.OBEYING,
            Action.LAND: not status.is_armed,
        }[self.action]
