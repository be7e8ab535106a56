"""Each fault ends in a stream of zero velocity, and a diagnostic with its cause."""

import math
import signal

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from std_srvs.srv import Trigger
from support.rig import Body

ERROR = b"\x02"


def stand_by(rig, **parameters):
    rig.period = rig.time_step = 0.05
    rig.add("drone", Body([-4, 0, 1], ramp=0.05))
    rig.add("adversary", Body([4, 0, 1], ramp=0.05))
    return rig.spawn("planner", **{"game": "quadrotor_landing"} | parameters)


def take_off(rig):
    rig.start()
    rig.run_until(lambda: len(rig.events) > 5)
    assert any(rig.bodies["drone"].commands[-1])


def test_odometry_that_never_comes_is_named_while_zeros_stream(rig):
    stand_by(rig, autostart=True, use_sim_time=False)
    rig.wait(lambda: rig.is_stopped() and rig.says("no odometry on /drone/odom"))
    assert "/drone/odom" in rig.call(Trigger, "planner/start").message
    rig.wait(lambda: rig.events, meanwhile=rig.tick)


def test_faults_stop_the_drone_and_a_new_game_can_start(rig):
    stand_by(rig, geofence_min=[-9, -9, 0], geofence_max=[9.0, 9.0, 1.3])
    drone = rig.bodies["drone"]

    def expect_stop(cause):
        rig.run_until(lambda: rig.is_stopped() and rig.says(cause))
        assert cause in rig.finish()["cause"]

    for player, body in rig.bodies.items():
        take_off(rig)
        body.tamper = lambda _: None
        expect_stop(f"stale odometry on /{player}/odom")
        assert rig.status().level == ERROR
        del body.tamper
        rig.wait(lambda: False, 0.3, must=False, meanwhile=rig.tick)
        rig.reports.clear()
        rig.run_until(lambda: rig.call(Trigger, "planner/stop").success and rig.says("requested"))

    take_off(rig)
    assert rig.call(Trigger, "planner/stop").success
    expect_stop("stop requested")

    take_off(rig)
    rig.now -= 5
    expect_stop("the clock jumped back")

    take_off(rig)
    drone.position[2] = 1.4
    expect_stop("geofence breach")
    assert "geofence" in rig.call(Trigger, "planner/start").message


def test_steps_follow_the_clock_and_bad_samples_are_survived(rig):
    # The one bad sample must arrive, however long the node is kept waiting for the CPU.
    stand_by(rig, odometry_timeout=2, odometry_reliability="reliable")
    drone = rig.bodies["drone"]
    take_off(rig)
    rig.spin(0.2)
    steps = len(rig.events)
    rig.spin(1.0)  # Simulated time stands still.
    assert len(rig.events) == steps
    assert rig.events[-1]["event"] == "step"

    def spoil(message):
        message.twist.twist.linear.x, message.pose.pose.position.y = math.nan, math.inf
        return message

    def forget_rotation(message):
        message.pose.pose.orientation = Quaternion(w=0.0)
        return message

    drone.tamper = spoil
    rig.tick()
    drone.tamper = forget_rotation
    assert math.hypot(*rig.finish()["state"][:2]) == pytest.approx(1.3, abs=0.1)
    assert np.isfinite(drone.commands).all()
    rig.run_until(lambda: rig.says("finished"))
    assert rig.counters()["dropped_samples /drone/odom"] == "1"
    assert rig.log().count("all-zero quaternion") == 1


def test_limits_are_announced_kept_and_reported(rig):
    stand_by(rig, max_speed=0.05)
    take_off(rig)
    rig.run_until(lambda: rig.says("limited by max_speed"))
    assert np.linalg.norm(rig.bodies["drone"].commands, axis=1).max() <= 0.05
    assert "is over max_speed" in rig.log()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_a_signal_sends_the_stop_before_the_process_ends(rig, number):
    planner = stand_by(rig)
    take_off(rig)
    planner.send_signal(number)
    rig.wait(lambda: rig.is_stopped() and rig.says(number.name) and planner.poll() is not None)
    assert planner.returncode == 0


def test_a_lifecycle_manager_can_drive_the_planner(rig):
    def change(name):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
        return rig.call(ChangeState, "planner/change_state", transition=transition).success

    stand_by(rig, auto_activate=False, game="missing")
    assert rig.call(GetState, "planner/get_state").current_state.label == "unconfigured"
    assert not change("CONFIGURE")
    assert "max_speed: expected a number from 0" in rig.set_parameter("max_speed", -1).reason
    for _ in range(2):
        assert rig.set_parameter("game", "quadrotor_landing").successful
        assert change("CONFIGURE")
        assert "unconfigured" in rig.set_parameter("max_speed", 1).reason
        assert not rig.call(Trigger, "planner/start").success
        assert change("ACTIVATE")
        take_off(rig)
        assert change("DEACTIVATE")
        rig.wait(lambda: rig.is_stopped() and rig.says("deactivated"))
        assert change("CLEANUP")
        rig.reports.clear()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"odometry_timeout": 0}, "odometry_timeout: expected a number from 0.01 to 30"),
        ({"max_sped": 1}, "did you mean max_speed?"),
        ({"true_type": "east"}, "its types are 'south', 'north'"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_one_message(rig, parameters, message):
    assert stand_by(rig, **parameters).wait(90) == 2
    assert message in rig.log()
    assert "Traceback" not in rig.log()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--params-file", "missing.yaml"), "missing.yaml"),
        (("-p", "game=hexner"), "game=hexner"),
        (("game",), "cannot start with these arguments"),
        (("--", "-p", "max_speed:=1", "--ros-args"), "parameters go after --ros-args"),
    ],
)
def test_a_mistyped_command_line_ends_the_node_with_one_message(rig, arguments, message):
    assert rig.spawn("planner", *arguments).wait(90) == 2
    assert message in rig.log()
    assert "Traceback" not in rig.log()
