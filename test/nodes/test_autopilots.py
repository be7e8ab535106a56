"""Each shipped profile flies its peer from the ground, in the order of docs/deployment.md."""

import math

import numpy as np
import pytest
from std_srvs.srv import Trigger
from support.autopilots import ArduCopter, ArduCopterDds, Autopilot, MotionCapture, Px4
from support.rig import Body

from lq_game_planner.settings.profiles import profile_path

STEP = 0.05
NORTH = (0, 1.5)
# Outside a game the clock moves on with each setpoint, so a faster stream is a shorter test.
REPEATABLE = {"seed": 0, "solve_budget": 1000, "odometry_timeout": 3, "setpoint_rate": 100}


def set_up(rig, profile, kind, own_origins=True, parameters=(), **traits):
    """Two vehicles on the ground, each with its node."""
    remappings = []
    for player, x, yaw in (("drone", -4, 70), ("adversary", 4, 180)):
        origin = (x if own_origins else 0, 0, 0)
        remappings += rig.add(player, kind([x, 0, 0], yaw=yaw, origin=origin, **traits))
    changes = REPEATABLE | {"true_type": "north"} | dict(parameters)
    for node in ("planner", "adversary"):
        rig.spawn(node, *remappings, "--params-file", profile_path(profile), **changes)
    rig.run_until(lambda: rig.says("ready") and rig.says("ready", "adversary"))
    # The rig's clock outruns DDS, so an approach could be over before the adversary hears of it.
    rig.run_until(lambda: all(rig.counters(n)["peer"] == "found" for n in ("planner", "adversary")))
    rig.spin(0.5)
    rig.wait(lambda: rig.node.count_subscribers("record/steps") > 1)
    rig.wait(lambda: all(rig.node.count_publishers(s.topic_name) for s in rig.node.subscriptions))
    return rig.bodies.values()


def fly(rig, until):
    """Hold the clock until both nodes have answered, so that a busy machine changes nothing."""

    def last():
        return rig.events[-1] if rig.events else {"event": "none"}

    def has_answered(body, count):
        return body.stamp > rig.now - 1e-6 if isinstance(body, Autopilot) else count > 1

    def is_up_to_date():
        return last()["event"] != "step" or rig.now < last()["time"] + STEP - 1e-6

    def tick():
        before, counts = last(), [len(body.commands) for body in rig.bodies.values()]
        rig.advance()
        if before["event"] == "step":
            if is_up_to_date():
                return rig.spin(0.003)
            rig.await_answer(is_up_to_date, 5)
            rig.await_answer(lambda: len(rig.bodies["adversary"].commands) > counts[1], 5)
            sent, drone = last().get("command", [0, 0, 0]), rig.bodies["drone"]
            return rig.await_answer(lambda: sent in drone.commands[counts[0] :], 5)
        pairs = list(zip(rig.bodies.values(), counts, strict=True))
        return rig.await_answer(
            lambda: (
                last()["event"] == "step"
                or all(has_answered(body, len(body.commands) - count) for body, count in pairs)
            ),
            5,
        )

    rig.wait(until, meanwhile=tick)


def take_off(rig, altitudes=(1.5, 2.3)):
    """Returns a condition that holds once the climb has had its time."""
    for body, altitude in zip(rig.bodies.values(), altitudes, strict=True):
        body.take_off(altitude)
    return after(rig, 4)


def after(rig, seconds):
    end = rig.now + seconds
    return lambda: rig.now > end


def start(rig):
    rig.events.clear()
    answer = rig.call(Trigger, "planner/start")
    assert answer.success, answer.message


def play(rig, zone=NORTH):
    start(rig)
    fly(rig, lambda: rig.events and rig.events[-1]["event"] == "end")
    drone, adversary = rig.bodies.values()
    assert rig.events[-1]["finished"], rig.events[-1]["cause"]
    assert math.dist(drone.position[: len(zone)], zone) < 0.35
    assert np.linalg.norm(drone.velocity) < 0.3
    assert np.linalg.norm(drone.commands, axis=1).max() <= 3
    assert adversary.position[0] < 3
    assert not [r.message for r in rig.reports if r.message.startswith("stopped")]


def delivered(rig):
    """For each axis, the share of the planned acceleration that was flown, limits aside."""
    steps = [event for event in rig.events if event["event"] == "step"]
    planned = np.array([event["control"] for event in steps[:-1]])
    axes = planned.shape[1]
    flown = np.diff([event["state"][axes : 2 * axes] for event in steps], axis=0)
    flown /= np.diff([event["time"] for event in steps])[:, None]
    planned[[bool(event["limited_by"]) for event in steps[:-1]]] = 0
    return (flown * planned).sum(axis=0) / (planned**2).sum(axis=0)


def enter_offboard(rig, altitudes):
    rig.wait(lambda: all(body.commands for body in rig.bodies.values()))
    fly(rig, take_off(rig, altitudes))
    assert all(body.enter_offboard() for body in rig.bodies.values())


def test_px4_gets_its_stream_before_offboard_and_climbs_as_planned(rig):
    drone, adversary = set_up(rig, "px4", Px4, parameters={"game": "quadrotor_landing_3d"})
    enter_offboard(rig, (2.5, 2.5))
    play(rig, (*NORTH, 0.8))
    assert delivered(rig) == pytest.approx([1, 1, 1], abs=0.2)
    fly(rig, after(rig, 5))
    assert math.dist(drone.position, (*NORTH, 0.8)) < 0.05  # It holds the centre of its pad.
    assert np.linalg.norm(drone.velocity) < 0.05
    assert drone.mode == adversary.mode == "external"


def test_motion_capture_flies_on_noisy_poses_alone(rig):
    drone, _ = set_up(rig, "mocap", MotionCapture, own_origins=False)
    enter_offboard(rig, (1.5, 2.3))
    rig.period = 0.01
    play(rig)
    assert delivered(rig) == pytest.approx([1, 1], abs=0.2)
    assert drone.position[2] == pytest.approx(1.5, abs=0.05)


def assert_takes_off(rig):
    rig.run_until(take_off(rig))
    drone, adversary = rig.bodies.values()
    assert [drone.position[2], adversary.position[2]] == pytest.approx([1.5, 2.3], abs=0.2)
    assert drone.mode == adversary.mode == "take-off"


def test_arducopter_takes_off_plays_stops_at_once_and_is_then_left_alone(rig):
    drone, adversary = set_up(rig, "ardupilot", ArduCopter)
    assert_takes_off(rig)
    play(rig)

    start(rig)
    fly(rig, lambda: np.linalg.norm(drone.velocity) > 0.8)
    assert rig.call(Trigger, "planner/stop").success
    rig.wait(rig.is_stopped)
    stopped_at = drone.position
    rig.run_until(lambda: min(drone.silence, adversary.silence) > 2)
    # Left to its own timeout, it would have flown on for 3 s.
    assert math.dist(drone.position, stopped_at) < 0.7


def test_ardupilot_dds_flies_on_a_pose_and_a_twist(rig):
    drone, _ = set_up(rig, "ardupilot_dds", ArduCopterDds)
    assert_takes_off(rig)
    rig.period = 0.025
    play(rig)
    assert not any(any(event.get("estimated", ())) for event in rig.events)
    # The tracker makes up what the limit on jerk takes off the turn towards the zone.
    assert delivered(rig) == pytest.approx([1, 1], abs=0.15)
    assert drone.position[2] == pytest.approx(1.5, abs=0.05)


def test_the_gazebo_profile_takes_off_plays_and_lands(rig):
    drone, _ = set_up(rig, "gazebo", Body, own_origins=False, lag=1 / 2.7, ground=0)
    play(rig)
    assert drone.position[2] == pytest.approx(1.5, abs=0.15)
    fly(rig, lambda: rig.says("landed") and rig.is_stopped())
    assert drone.position[2] == 0
