"""PX4's messages in our terms, and ours in PX4's.

PX4's world is north-east-down, its body forward-right-down, and its quaternions begin with w.
"""

import math
from collections.abc import Callable
from typing import Any

from lq_game_planner.nodes.links.actions import Action, refusal_of
from lq_game_planner.nodes.links.relay import Activity, AutopilotStatus, Target
from lq_game_planner.vehicle.frames import Quaternion, Reading, Vector3, body_to_world, plus

_UNCONTROLLED = (math.nan,) * 3
_NED, _FRD, _BODY_FRD = 1, 2, 3  # VehicleOdometry's frames
_ARMED, _OFFBOARD = 2, 14
_MODES = {
    0: ("Manual", Activity.OTHER),
    1: ("Altitude", Activity.OTHER),
    2: ("Position", Activity.OTHER),
    3: ("Mission", Activity.OTHER),
    4: ("Hold", Activity.HOLDING),
    5: ("Return", Activity.OTHER),
    12: ("Descend", Activity.OTHER),
    _OFFBOARD: ("Offboard", Activity.OBEYING),
    15: ("Stabilized", Activity.OTHER),
    17: ("Takeoff", Activity.TAKING_OFF),
    18: ("Land", Activity.LANDING),
}
# MAVLink's numbers, and the first parameters. The rest are NaN, which asks for PX4's defaults.
_COMMANDS: dict[Action, tuple[int, tuple[float, ...]]] = {
    Action.ARM: (400, (1.0, 0.0)),
    Action.TAKE_OFF: (22, ()),
    Action.OFFBOARD: (176, (1.0, 6.0, 0.0)),
    Action.LAND: (21, ()),
}
_ONBOARD_COMPUTER = 191
_VERSIONS = range(10)
_MAX_AGE = 0.1  # s
_MAX_CLOCK_DRIFT = 0.02


def swapped(vector: Any) -> Vector3:
    """North-east-down to east-north-up, or back."""
    return float(vector[1]), float(vector[0]), -float(vector[2])


def orientation_of(q: Any) -> Quaternion:
    w, x, y, z = (float(part) * math.sqrt(0.5) for part in q)
    return x + y, x - y, w - z, w + z


def reading_of(odometry: Any, stamp: float) -> Reading | None:
    """None if its frames are unknown. Without a compass, PX4's north is its first heading."""
    if odometry.pose_frame not in (_NED, _FRD) or odometry.velocity_frame not in (1, 2, 3):
        return None
    orientation, velocity = orientation_of(odometry.q), swapped(odometry.velocity)
    if odometry.velocity_frame == _BODY_FRD:
        forward, right, down = map(float, odometry.velocity)
        velocity = body_to_world(orientation, (forward, -right, -down))
    reading = Reading(stamp, swapped(odometry.position), orientation, velocity)
    return reading if reading.is_finite else None


def jumps_between(before: Reading, after: Reading) -> tuple[Vector3, Vector3]:
    """The change of position that the motion does not explain, and the change of velocity."""
    expected = plus(before.position, after.stamp - before.stamp, before.velocity)
    return plus(after.position, -1, expected), plus(after.velocity, -1, before.velocity)


def status_of(status: Any, is_landed: bool | None = None) -> AutopilotStatus:
    """Before 1.16 the land detector is not bridged, and a landing shows only by the disarming."""
    name, activity = _MODES.get(status.nav_state, (f"number {status.nav_state}", Activity.OTHER))
    is_armed, mode = status.arming_state == _ARMED, f"{name} mode"
    if is_armed and status.nav_state_user_intention == _OFFBOARD and status.nav_state != _OFFBOARD:
        activity, mode = Activity.SUSPENDED, f"{mode}, as a failsafe"
    is_airborne = is_armed and status.takeoff_time > 0 and not is_landed
    return AutopilotStatus(is_armed, is_airborne, activity, mode)


def refusal_in(acknowledgement: Any, action: Action, status: Any) -> str:
    """Empty unless PX4 has refused our own request for this action."""
    is_ours = acknowledgement.target_component == _ONBOARD_COMPUTER
    result = refusal_of(acknowledgement.result)
    if not (result and is_ours and acknowledgement.command == _COMMANDS[action][0]):
        return ""
    is_unfit = action is Action.ARM and not status.pre_flight_checks_pass
    cause = "its preflight checks fail, and its console says which"
    return (
        f"PX4 refused {action.value} in {status_of(status).mode} ({result});"
        f" {cause if is_unfit else 'its console says why'}"
    )


def setpoint_fields(target: Target) -> dict[str, Any]:
    """Of a TrajectorySetpoint. PX4 stamps a zero on arrival, so our clock cannot make it stale."""
    return {
        "timestamp": 0,
        "position": list(swapped(target.position or _UNCONTROLLED)),
        "velocity": list(swapped(target.velocity)),
        "acceleration": list(swapped(target.acceleration)),
        "jerk": list(_UNCONTROLLED),
        "yaw": math.nan,
        "yawspeed": 0.0,
    }


def command_fields(action: Action, system: int, component: int) -> dict[str, Any]:
    """Of a VehicleCommand."""
    command, given = _COMMANDS[action]
    parameters = (*given, *(math.nan,) * 7)[:7]
    return {f"param{number}": value for number, value in enumerate(parameters, 1)} | {
        "command": command,
        "target_system": system,
        "target_component": component,
        "source_system": system,
        "source_component": _ONBOARD_COMPUTER,
        "from_external": True,  # Otherwise PX4 would arm without its checks.
    }


def topic_name(namespace: str, name: str, version: int) -> str:
    """From 1.16 on, a message that has been revised has its version in its topic's name."""
    return "/".join(["", *filter(None, namespace.split("/")), "fmu", name]) + (
        f"_v{version}" if version else ""
    )


def mismatch(namespace: str, name: str, version: int, count_peers: Callable[[str], int]) -> str:
    """Empty unless PX4 has this topic only in another version than ours."""
    own = topic_name(namespace, name, version)
    others = (topic_name(namespace, name, other) for other in _VERSIONS)
    if count_peers(own) or not (topic := next(filter(count_peers, others), None)):
        return ""
    return (
        f"PX4 has {topic}, but px4_msgs is for {own}; build the branch of px4_msgs that matches"
        " the firmware, or run PX4's translation node"
    )


class SampleClock:
    """Puts PX4's stamps on our clock, by the quickest recent arrival.

    They keep the spacing of samples that come in a burst. But they drift in simulation, and fall
    back to the time since boot whenever PX4's time sync restarts, so their age is bounded.
    """

    def __init__(self) -> None:
        self._offset, self._arrival = math.inf, 0.0

    def stamp(self, microseconds: int, arrival: float) -> float:
        delay = arrival - microseconds / 1e6
        drifted = self._offset + _MAX_CLOCK_DRIFT * (arrival - self._arrival)
        is_credible = delay - drifted < 1.0
        self._offset = min(delay, max(drifted, delay - _MAX_AGE)) if is_credible else delay
        self._arrival = arrival
        return arrival - (delay - self._offset)
