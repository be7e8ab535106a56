"""The links' plain functions and rules, against values worked by hand."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lq_game_planner.geometry.geodesy import PROJECTIONS, place_at
from lq_game_planner.nodes.links import px4
from lq_game_planner.nodes.links.actions import Action, Progress
from lq_game_planner.nodes.links.field import FieldFrame
from lq_game_planner.nodes.links.relay import Activity, AutopilotStatus, Relay, Target
from lq_game_planner.settings.links import LinkSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import NO_ROTATION, ZERO, Reading

HALF = math.sqrt(0.5)
FLYING = AutopilotStatus(True, True, Activity.OBEYING, "Offboard mode")
PILOTED = FLYING._replace(activity=Activity.OTHER, mode="Position mode")


def odometry(**fields):
    given = {"position": (1, 2, -3), "velocity": (4, 5, 6), "q": (1, 0, 0, 0)}
    return SimpleNamespace(**{"pose_frame": 1, "velocity_frame": 1} | given | fields)


def test_odometry_goes_from_north_east_down_to_east_north_up():
    reading = px4.reading_of(odometry(), 7.0)
    assert (reading.position, reading.velocity) == ((2, 1, 3), (5, 4, -6))
    assert reading.orientation == pytest.approx((0, 0, HALF, HALF))  # North is 90° left of east.
    assert px4.reading_of(odometry(velocity_frame=3), 7.0).velocity == pytest.approx((5, 4, -6))
    eastward = odometry(velocity_frame=3, q=(HALF, 0, 0, HALF))
    assert px4.reading_of(eastward, 7.0).velocity == pytest.approx((4, -5, -6))


def test_any_attitude_agrees_with_the_product_of_matrices():
    world, body = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    for turn in Rotation.random(10, 0):
        ours = Rotation.from_quat(px4.orientation_of(np.roll(turn.as_quat(), 1)))
        assert ours.as_matrix() == pytest.approx(world @ turn.as_matrix() @ body)


@pytest.mark.parametrize(
    "fields", [{"pose_frame": 0}, {"velocity_frame": 0}, {"position": (math.nan, 0, 0)}]
)
def test_odometry_that_px4_calls_unknown_is_dropped(fields):
    assert px4.reading_of(odometry(**fields), 7.0) is None


def test_a_setpoint_leaves_uncontrolled_what_it_does_not_give():
    fields = px4.setpoint_fields(Target((1, 2, 3), (4, 5, 6), (7, 8, 9)))
    parts = [fields[name] for name in ("timestamp", "position", "velocity", "acceleration")]
    assert parts == [0, [2, 1, -3], [5, 4, -6], [8, 7, -9]]
    assert np.isnan([fields["yaw"], *px4.setpoint_fields(Target(None))["position"]]).all()


def test_a_take_off_names_no_place_for_zeros_would_be_one():
    fields = px4.command_fields(Action.TAKE_OFF, 2, 1)
    assert (fields["command"], fields["target_system"], fields["from_external"]) == (22, 2, True)
    assert np.isnan([fields["param5"], fields["param6"], fields["param7"]]).all()


def test_stamps_keep_a_burst_apart_and_survive_a_restart_of_the_time_sync():
    clock = px4.SampleClock()
    assert clock.stamp(500_000_000, 1000.0) == pytest.approx(1000.0, abs=1e-6)
    burst = [clock.stamp(500_000_000 + 20_000 * n, 1000.06) for n in (1, 2, 3)]
    assert burst == pytest.approx([1000.02, 1000.04, 1000.06], abs=2e-3)
    assert clock.stamp(30_000_000, 1000.08) == pytest.approx(1000.08, abs=1e-6)
    slow = [clock.stamp(30_000_000 + 90_000 * n, 1000.08 + 0.1 * n) for n in range(100)]
    assert slow[-1] == pytest.approx(1000.08 + 9.9 - 0.1, abs=1e-6)


@pytest.mark.parametrize("origin", [(47.4, 8.5, 490), (0, 179.9999, 0), (-70, -60, 2000)])
@pytest.mark.parametrize("projection", PROJECTIONS.values(), ids=PROJECTIONS)
def test_a_field_position_is_true_across_200_m_wherever_the_autopilot_began(projection, origin):
    frame = FieldFrame(origin, ZERO, projection)
    for began in ((0, 0, 0), (-3000, 2000, 40)):
        frame.set_reference(reference := place_at(began, origin))
        for position in ((200, 0, 5), (0, -200, 5), (-150, 150, 30)):
            place = place_at(position, origin)
            local = (*projection.east_north(place, reference), place[2] - reference[2])
            assert frame.to_field(local) == pytest.approx(position, abs=0.005)
            assert frame.to_local(position) == pytest.approx(local, abs=0.005)


@pytest.mark.parametrize(("origin", "height"), [((45, 8, 0), 2), ((45, 8), 0)])
def test_the_field_frame_allows_for_the_origin_that_the_nodes_add(origin, height):
    frame = FieldFrame(origin, (-4, 0, 0), PROJECTIONS["px4"])
    assert "no global reference" in frame.fault
    assert (frame.set_reference((45, 8.0001, 2)), frame.fault) == (ZERO, "")
    assert frame.to_field((1, 1, 1)) == pytest.approx((12.888, 0.999, 1 + height), abs=1e-3)
    assert frame.to_local(frame.to_field((1, 2, 3))) == pytest.approx((1, 2, 3), abs=1e-6)
    frame.set_reference((8, 45, 2))
    assert "km from the vehicle" in frame.fault


def test_a_latitude_that_cannot_be_is_refused():
    with pytest.raises(InputError, match="field_origin: expected a latitude"):
        LinkSettings(field_origin=(120, 47))


@pytest.fixture
def relay():
    relay = Relay(FieldFrame((), ZERO, PROJECTIONS["px4"]))
    relay.note_status(FLYING, 0.0)
    relay.odometry = Reading(0.0, (1, 2, 3), NO_ROTATION, ZERO)
    relay.note_command(0.0)
    return relay


def test_an_idle_vehicle_holds_one_position_and_a_silent_planner_ends_the_stream(relay):
    assert relay.target(0.1) == Target((1, 2, 3))
    relay.odometry = relay.odometry._replace(position=(1.2, 2, 3))
    assert relay.target(0.5) == Target((1, 2, 3))
    assert [relay.target(now) for now in (0.8, 1.1)] == [Target((1, 2, 3)), None]


@pytest.mark.parametrize(("needs_stream", "rest"), [(True, (1.5, 0, 1)), (False, None)])
def test_a_stream_ends_at_rest(relay, needs_stream, rest):
    relay.needs_stream = needs_stream
    relay.note_setpoint(Target((0, 0, 1), (3, 0, 0), (2, 0, 0)), 0.0)
    assert np.ravel(relay.target(0.55)) == pytest.approx([1.83, 0, 1, 3.4, 0, 0, 0, 0, 0])
    assert [relay.target(now) for now in (0.6, 0.7, 0.9)] == [Target(rest), Target(rest), None]


@pytest.mark.parametrize(
    ("needs_stream", "woken", "rest"),
    [
        (True, 1.3, Target((1.5, 0, 1))),
        (True, 1.6, None),  # PX4's failsafe has begun, and a stream would end it.
        (False, 3.3, Target(None)),
        (False, 3.6, None),
    ],
)
def test_a_starved_link_still_stops_a_vehicle_that_flies_on(relay, needs_stream, woken, rest):
    relay.needs_stream = needs_stream
    relay.note_setpoint(Target((0, 0, 1), (3, 0, 0)), 0.0)
    assert relay.target(0.5).velocity == (3, 0, 0)
    assert [relay.target(woken + later) for later in (0, 0.1, 0.3)] == [rest, rest, None]


def test_no_stop_follows_a_vehicle_into_another_mode(relay):
    relay.needs_stream = False
    relay.note_setpoint(Target((0, 0, 1), (3, 0, 0)), 0.0)
    assert relay.target(0.1)
    relay.note_status(PILOTED, 0.15)
    assert relay.target(0.2) is None


def test_a_planner_that_comes_back_waits_for_a_status_that_could_show_a_failsafe(relay):
    relay.note_status(FLYING, 1.4)
    relay.note_command(2.0)
    assert relay.target(2.0) is None
    relay.note_status(FLYING, 2.4)
    assert relay.target(2.4) == Target((1, 2, 3))


def test_an_autopilot_that_has_not_said_whether_it_is_airborne_is_not_in_control(relay):
    relay.note_status(FLYING._replace(is_airborne=None), 0.0)
    assert "airborne" in relay.fault(0.1)


def test_our_own_take_off_ends_with_a_pilots_takeover(relay):
    relay.note_status(FLYING._replace(is_airborne=False), 0.0)
    relay.climb(1.5)
    relay.note_status(FLYING, 0.1)
    assert relay.target(0.1) == Target((1, 2, 4.5))
    assert relay.fault(0.1) == "in Offboard mode, taking off"
    relay.note_status(PILOTED, 0.2)
    relay.note_status(FLYING, 0.3)
    assert relay.target(0.3) == Target((1, 2, 3))


def test_a_setpoint_is_carried_on_until_the_next(relay):
    relay.note_setpoint(Target((0, 0, 1), (1, 0, 0), (0, 2, 0)), 0.0)
    assert np.ravel(relay.target(0.1)) == pytest.approx([0.1, 0.01, 1, 1, 0.2, 0, 0, 2, 0])
    relay.note_setpoint(Target((math.nan, 0, 1)), 0.1)
    assert relay.target(0.1).position == pytest.approx((0.1, 0.01, 1))


def test_a_slow_games_setpoint_accelerates_through_its_whole_step(relay):
    for now in (0.0, 0.4):
        relay.note_setpoint(Target((0, 0, 1), ZERO, (1, 0, 0)), now)
    assert np.ravel(relay.target(0.8)) == pytest.approx([0.08, 0, 1, 0.4, 0, 0, 1, 0, 0])


def test_a_vehicle_that_a_pilot_hands_back_holds_where_it_is(relay):
    relay.note_setpoint(Target((0, 0, 1)), 0.0)
    relay.note_status(PILOTED, 0.1)
    assert (relay.fault(0.1), relay.target(0.1)) == ("in Position mode", Target(None))
    relay.note_setpoint(Target((0, 0, 1)), 0.5)
    relay.note_status(FLYING, 0.7)
    assert relay.target(0.7) == Target((1, 2, 3))


def test_on_the_ground_only_a_climb_lifts_and_not_just_after_a_touchdown(relay):
    climb, standing = Target((1, 2, 3.1), (0, 0, 0.2)), FLYING._replace(is_airborne=False)
    relay.note_status(standing, 0.0)
    assert relay.target(0.1) == Target(None)
    relay.note_setpoint(climb, 0.1)
    assert relay.target(0.1) == Target(None)
    relay.note_setpoint(Target((1, 2, 3.1)), 2.5)
    relay.note_status(standing, 2.5)
    assert relay.target(2.5) == Target(None)
    relay.note_setpoint(climb, 2.6)
    assert relay.target(2.6) == climb


def test_a_small_reset_moves_neither_the_odometry_nor_the_vehicle(relay):
    relay.note_setpoint(Target((1, 2, 3)), 0.0)
    relay.note_reset((0.1, 0, 0), ZERO, 0.1)
    assert relay.fault(0.1) == ""
    assert relay.frame.to_field((1.1, 2, 3)) == pytest.approx((1, 2, 3))
    assert relay.target(0.1).position == pytest.approx((1.1, 2, 3))
    relay.frame.recover(1.0)
    assert relay.frame.to_field((1.1, 2, 3)) == pytest.approx((1.05, 2, 3))


@pytest.mark.parametrize(("jump", "velocity_jump"), [((2, 0, 0), ZERO), (ZERO, (0, 1, 0))])
def test_a_large_reset_ends_control_and_holds_the_vehicle_in_place(relay, jump, velocity_jump):
    relay.note_setpoint(Target((1, 2, 3)), 0.0)
    relay.note_reset(jump, velocity_jump, 0.1)
    relay.note_setpoint(Target((1, 2, 3)), 0.2)  # sent before the planner heard of it
    assert "the estimator was reset" in relay.fault(0.2)
    assert relay.target(0.2) == Target((1 + jump[0], 2, 3))
    assert relay.fault(2.5) == ""


def test_a_silent_autopilot_is_not_in_control(relay):
    assert relay.fault(3.5) == "the autopilot is silent"


@pytest.mark.parametrize(
    ("action", "activity"),
    [(Action.TAKE_OFF, Activity.TAKING_OFF), (Action.LAND, Activity.LANDING)],
)
def test_an_action_that_a_pilot_ends_fails_and_is_not_asked_for_again(action, activity):
    progress = Progress(action, 0.0)
    assert progress.is_request_due(0.0)
    assert progress.outcome(FLYING._replace(activity=activity), True, 0.1) is None
    assert not progress.is_request_due(2.0)
    assert progress.outcome(PILOTED, True, 2.0) == "the vehicle is now in Position mode"
