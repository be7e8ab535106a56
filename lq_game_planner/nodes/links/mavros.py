"""MAVROS's messages in our terms, and ours in its. MAVROS itself turns ENU into NED."""

from typing import Any, NamedTuple

from lq_game_planner.nodes.links.actions import Action
from lq_game_planner.nodes.links.relay import Activity, AutopilotStatus, Target
from lq_game_planner.vehicle.frames import Reading, body_to_world

UNKNOWN, ON_GROUND, IN_AIR, TAKING_OFF = 0, 1, 2, 3  # MAV_LANDED_STATE
FRAME_LOCAL_NED = 1
_IGNORE_POSITION, _IGNORE_ACCELERATION, _IGNORE_YAW = 0b111, 0b111 << 6, 1 << 10
_CRITICAL = 5  # the MAV_STATE of a failsafe
_SET_MESSAGE_INTERVAL, _REQUEST_MESSAGE = 511, 512  # MAV_CMD
_ATTITUDE_QUATERNION, _LOCAL_POSITION_NED, _GPS_GLOBAL_ORIGIN, _EXTENDED_SYS_STATE = 31, 32, 49, 245
_LANDED_STATE_RATE = 4.0  # Hz
_MAX_HEIGHT = 10.0  # m between an autopilot's origin and the field's

_MODES = {
    "px4": {Action.TAKE_OFF: "AUTO.TAKEOFF", Action.OFFBOARD: "OFFBOARD", Action.LAND: "AUTO.LAND"},
    "ardupilot": {Action.OFFBOARD: "GUIDED", Action.LAND: "LAND"},
}
_ACTIVITIES = {
    "OFFBOARD": Activity.OBEYING,
    "GUIDED": Activity.OBEYING,
    "AUTO.TAKEOFF": Activity.TAKING_OFF,
    "AUTO.LOITER": Activity.HOLDING,
    "AUTO.LAND": Activity.LANDING,
    "LAND": Activity.LANDING,
}


class Request(NamedTuple):
    service: str  # under MAVROS's namespace
    fields: dict[str, Any]


ORIGIN_REQUEST = Request(
    "cmd/command", {"command": _REQUEST_MESSAGE, "param1": float(_GPS_GLOBAL_ORIGIN)}
)


def stream_requests(rate: float) -> list[Request]:
    """ArduCopter sends none of these until it is asked. MAVROS's odometry needs the first two."""
    rates = {
        _ATTITUDE_QUATERNION: rate,
        _LOCAL_POSITION_NED: rate,
        _EXTENDED_SYS_STATE: _LANDED_STATE_RATE,
    }
    return [
        Request(
            "cmd/command",
            {"command": _SET_MESSAGE_INTERVAL, "param1": float(message), "param2": 1e6 / hertz},
        )
        for message, hertz in rates.items()
    ]


def status_of(state: Any, landed_state: int) -> AutopilotStatus:
    """From a connected mavros_msgs/State."""
    mode, activity = state.mode, _ACTIVITIES.get(state.mode, Activity.OTHER)
    if mode == "GUIDED" and state.armed:
        # ArduCopter takes off in this same mode, and no setpoint lifts it from the ground.
        if landed_state == TAKING_OFF:
            mode, activity = "GUIDED, taking off", Activity.TAKING_OFF
        elif landed_state == ON_GROUND:
            mode, activity = "GUIDED, on the ground", Activity.OTHER
    # No stream ends ArduCopter's LAND, but one does end PX4's AUTO.LAND.
    elif state.system_status == _CRITICAL and activity is not Activity.OBEYING and mode != "LAND":
        mode, activity = f"{mode}, by a failsafe", Activity.SUSPENDED
    is_airborne = None if landed_state == UNKNOWN else landed_state >= IN_AIR
    return AutopilotStatus(state.armed, state.armed and is_airborne, activity, mode)


def reading_of(odometry: Any) -> Reading:
    """MAVROS gives the velocity in the body's frame."""
    reading = Reading.of(odometry)
    if not (reading.is_finite and reading.has_rotation):
        return reading
    return reading._replace(velocity=body_to_world(reading.orientation, reading.velocity))


def type_mask(target: Target) -> int:
    """The yaw rate counts, and is zero. Without it, ArduCopter would turn to face its way."""
    return _IGNORE_YAW | (_IGNORE_POSITION | _IGNORE_ACCELERATION) * (target.position is None)


def request_for(action: Action, autopilot: str, state: Any, height: float) -> Request:
    """The next step towards an action. ArduCopter cannot arm in LAND, and takes off in GUIDED."""
    mode = _MODES[autopilot].get(action)
    if autopilot == "ardupilot" and mode is None and state.mode != "GUIDED":
        mode = "GUIDED"
    if mode:
        return Request("set_mode", {"custom_mode": mode})
    if action is Action.ARM:
        return Request("cmd/arming", {"value": True})
    return Request("cmd/takeoff", {"altitude": height})


def height_fault(height: float, field_origin: tuple[float, ...]) -> str:
    """MAVROS adds the geoid's height, up to 100 m, to the autopilot's height above sea level."""
    if len(field_origin) < 3 or abs(height - field_origin[2]) <= _MAX_HEIGHT:
        return ""
    return (
        f"field_origin's height is {field_origin[2]:g} m, but the vehicle began at {height:.1f} m;"
        " MAVROS measures from the WGS 84 ellipsoid, not from sea level"
    )
