"""The numbers are those of MAVLink's common.xml, and the modes' names are MAVROS's."""

from types import SimpleNamespace

import pytest
from nav_msgs.msg import Odometry

from lq_game_planner.nodes.links import mavros
from lq_game_planner.nodes.links.actions import Action
from lq_game_planner.nodes.links.relay import Activity, Target
from lq_game_planner.nodes.links.telemetry import Telemetry


def state(mode, armed=True, system_status=4):
    return SimpleNamespace(mode=mode, armed=armed, system_status=system_status)


@pytest.mark.parametrize(
    ("heartbeat", "landed_state", "is_airborne", "activity"),
    [
        (state("GUIDED"), 2, True, Activity.OBEYING),
        (state("GUIDED"), 0, None, Activity.OBEYING),
        (state("GUIDED"), 1, False, Activity.OTHER),
        (state("GUIDED"), 3, True, Activity.TAKING_OFF),
        (state("GUIDED_NOGPS"), 2, True, Activity.OTHER),
        (state("LOITER"), 2, True, Activity.OTHER),
        (state("LAND"), 4, True, Activity.LANDING),
        (state("LAND", armed=False), 4, False, Activity.LANDING),
        (state("OFFBOARD"), 1, False, Activity.OBEYING),
        (state("AUTO.TAKEOFF"), 3, True, Activity.TAKING_OFF),
        (state("AUTO.LOITER"), 2, True, Activity.HOLDING),
        (state("AUTO.LOITER", system_status=5), 2, True, Activity.SUSPENDED),
        (state("AUTO.LAND", system_status=5), 4, True, Activity.SUSPENDED),
        (state("LAND", system_status=5), 4, True, Activity.LANDING),
        (state("POSCTL", armed=False), 0, False, Activity.OTHER),
    ],
)
def test_status(heartbeat, landed_state, is_airborne, activity):
    assert mavros.status_of(heartbeat, landed_state)[:3] == (heartbeat.armed, is_airborne, activity)


def test_a_vehicle_that_faces_north_and_flies_ahead_and_left_goes_north_west():
    odometry = Odometry()
    odometry.pose.pose.orientation.z = odometry.pose.pose.orientation.w = 0.5**0.5
    odometry.twist.twist.linear.x, odometry.twist.twist.linear.y = 2.0, 1.0
    assert mavros.reading_of(odometry).velocity == pytest.approx((-1, 2, 0))


def test_the_mask_ignores_the_yaw_but_not_its_rate():
    assert mavros.type_mask(Target((1, 2, 3))) == 1024
    assert mavros.type_mask(Target(None)) == 1 + 2 + 4 + 64 + 128 + 256 + 1024


@pytest.mark.parametrize(
    ("autopilot", "mode", "action", "service", "value"),
    [
        ("px4", "POSCTL", Action.ARM, "cmd/arming", True),
        ("px4", "POSCTL", Action.TAKE_OFF, "set_mode", "AUTO.TAKEOFF"),
        ("px4", "POSCTL", Action.OFFBOARD, "set_mode", "OFFBOARD"),
        ("px4", "OFFBOARD", Action.LAND, "set_mode", "AUTO.LAND"),
        ("ardupilot", "LAND", Action.ARM, "set_mode", "GUIDED"),
        ("ardupilot", "GUIDED", Action.ARM, "cmd/arming", True),
        ("ardupilot", "LOITER", Action.TAKE_OFF, "set_mode", "GUIDED"),
        ("ardupilot", "GUIDED", Action.TAKE_OFF, "cmd/takeoff", 2.5),
        ("ardupilot", "LOITER", Action.OFFBOARD, "set_mode", "GUIDED"),
        ("ardupilot", "GUIDED", Action.LAND, "set_mode", "LAND"),
    ],
)
def test_requests(autopilot, mode, action, service, value):
    request = mavros.request_for(action, autopilot, state(mode), 2.5)
    assert (request.service, *request.fields.values()) == (service, value)


def test_intervals_are_in_microseconds():
    assert [tuple(request.fields.values()) for request in mavros.stream_requests(50)] == [
        (511, 31, 20_000),
        (511, 32, 20_000),
        (511, 245, 250_000),
    ]


def answer_all(telemetry):
    asked = []
    while request := telemetry.next_request:
        asked.append(request)
        telemetry.note_answer(request, True)
    return asked


@pytest.mark.parametrize(
    ("rate", "has_landed_state", "is_asked_again"),
    [(29, True, False), (4, True, True), (29, False, True)],
)
def test_streams_are_asked_for_at_first_and_when_they_slow(rate, has_landed_state, is_asked_again):
    telemetry, streams = Telemetry(30), mavros.stream_requests(30)
    telemetry.review(0.0, False)
    assert answer_all(telemetry)[:3] == streams
    for _ in range(2 * rate):
        telemetry.note_odometry()
    if has_landed_state:
        telemetry.note_landed_state()
    telemetry.review(2.0, False)
    assert answer_all(telemetry)[:3] == streams * is_asked_again


def test_a_refused_request_holds_up_no_other():
    telemetry, (first, *rest) = Telemetry(30), mavros.stream_requests(30)
    telemetry.note_answer(first, False)
    assert answer_all(telemetry) == [*rest, first]


def test_a_height_above_sea_level_is_named():
    assert "ellipsoid" in mavros.height_fault(536.8, (47.4, 8.5, 489.4))
    assert not mavros.height_fault(536.8, (47.4, 8.5, 535.0))
    assert not mavros.height_fault(536.8, (47.4, 8.5))
