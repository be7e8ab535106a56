"""px4_link_node and mission_node over real DDS, against a stand-in for PX4."""

import time
from functools import partial

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support.px4_topics import HOLD, OFFBOARD, POSITION, Px4
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from lq_game_planner.nodes.messages import LATCHED


def idle_stream(rig, player="drone"):
    publisher = rig.node.create_publisher(Twist, f"{player}/cmd_vel", 1)
    return rig.node.create_timer(0.05, lambda: publisher.publish(Twist()))


def rest_at(x, y, z):
    place = Transform(translation=Vector3(x=x, y=y, z=z))
    parts = {"transforms": [place], "velocities": [Twist()], "accelerations": [Twist()]}
    return MultiDOFJointTrajectory(points=[MultiDOFJointTrajectoryPoint(**parts)])


def test_the_link_from_the_ground_to_a_dead_planner_and_back(rig):
    px4 = Px4(rig, "/uav", system=3, status="vehicle_status_v4")
    settings = {"drone_px4_namespace": "/uav/", "field_origin": [45.0, 8.0, 0.0]}
    rig.spawn("px4_link", use_sim_time=False, **settings)
    odometry = rig.listen(Odometry, "drone/odom", qos=1)
    in_control = rig.listen(Bool, "drone/in_control", lambda word: word.data, LATCHED)
    setpoints = rig.node.create_publisher(MultiDOFJointTrajectory, "drone/setpoint", 1)

    def call(name):
        return rig.call(Trigger, f"drone/{name}").message

    rig.wait(lambda: odometry and in_control and rig.says("disarmed", "px4_link"))
    place = odometry[-1].pose.pose.position
    assert (place.x, place.y, place.z) == pytest.approx((7.885, 0, 2), abs=1e-3)
    assert odometry[-1].header.stamp.sec == pytest.approx(time.time(), abs=10)
    assert "px4_msgs is for /uav/fmu/out/vehicle_status_v1" in rig.log("px4_link")
    assert "arm first" in call("takeoff")
    assert "no node commands" in call("offboard")
    assert not px4.heartbeats

    planner = idle_stream(rig)
    rig.wait(lambda: px4.has_stream)
    assert (px4.commands, in_control[-1]) == ([], False)
    assert [call("arm"), call("takeoff")] == ["done"] * 2
    assert not px4.setpoints  # They would disturb PX4's own modes.
    assert call("offboard") == "done"
    rig.wait(lambda: in_control[-1] and px4.setpoints and px4.setpoints[-1].position[2] == -2.5)

    setpoints.publish(rest_at(9.885, 1.0, 5.0))
    rig.wait(lambda: px4.position == pytest.approx((1, 2, -3), abs=1e-3))

    px4.reset_counter += 1
    px4.error = (3.0, 0.0, 0.0)
    rig.wait(lambda: rig.says("the estimator was reset", "px4_link") and not in_control[-1])

    rig.wait(lambda: in_control[-1])
    moving = rest_at(9.885, 1.0, 5.0)
    moving.points[0].velocities[0].linear.x = 1.0
    planner.cancel()
    setpoints.publish(moving)
    rig.wait(lambda: rig.says("in Position mode, as a failsafe", "px4_link"))
    assert [point.velocity[1] for point in px4.setpoints[-2:]] == [1, 0]  # It is left at rest.
    planner.reset()
    rig.spin(0.5)
    assert px4.mode == POSITION  # A pilot may be flying it by now.
    assert (call("offboard"), px4.mode) == ("done", OFFBOARD)
    assert (call("land"), px4.is_armed) == ("done", False)


def test_without_px4_msgs_the_link_says_what_to_install(rig, tmp_path):
    (tmp_path / "px4_msgs.py").write_text("")  # hides one that is installed
    rig.environment["PYTHONPATH"] = f"{tmp_path}:{rig.environment.get('PYTHONPATH', '')}"
    assert rig.spawn("px4_link").wait(90) == 2
    assert "clone https://github.com/PX4/px4_msgs" in rig.log("px4_link")


def test_a_mission_lands_only_the_vehicle_that_is_still_ours(rig):
    drone, adversary = Px4(rig), Px4(rig, "/px4_1", system=2)
    states = {"planner": "unfit", "adversary": "unfit"}
    diagnostics = rig.node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def report():
        for node, state in states.items():
            status = DiagnosticStatus(name=f"{node}: flight", message=state)
            status.values = [KeyValue(key="state", value=state)]
            diagnostics.publish(DiagnosticArray(status=[status]))

    def start(node, _, response):
        states[node], response.success = "manoeuvring", True
        return response

    rig.node.create_timer(0.05, report)
    rig.node.create_service(Trigger, "adversary/stop", lambda *_: Trigger.Response(success=True))
    for node, player in (("planner", "drone"), ("adversary", "adversary")):
        rig.node.create_service(Trigger, f"{node}/start", partial(start, node))
        idle_stream(rig, player)
        rig.spawn(f"{player}_link", module="px4_link", player=player, use_sim_time=False)
    mission = rig.spawn("mission", game="walled_pads", use_sim_time=False)

    rig.wait(lambda: states["planner"] == "manoeuvring")
    assert drone.mode == adversary.mode == OFFBOARD
    drone.intention = HOLD
    states["planner"] = "stopped"
    rig.wait(lambda: states["adversary"] == "manoeuvring")
    assert adversary.is_armed  # It lands only at its start.
    setpoints = rig.node.create_publisher(MultiDOFJointTrajectory, "adversary/setpoint", 1)
    rig.node.create_timer(0.1, lambda: setpoints.publish(rest_at(4.0, 0.0, 2.5)))
    rig.wait(lambda: mission.poll() is not None)
    assert (mission.returncode, drone.is_armed) == (1, True)
    assert not adversary.is_armed
    assert "FATAL" not in rig.log("mission")
