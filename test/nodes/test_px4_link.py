"""px4_link_node and mission_node over real DDS, against a stand-in for PX4."""

import time
from functools import partial

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support.px4_topics import HOLD, LAND, OFFBOARD, POSITION, Px4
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
    px4 = Px4(rig, "/uav", system=3)
    settings = {"drone_px4_namespace": "/uav/", "field_origin": [45.0, 8.0, 0.0]}
    rig.spawn("px4_link", use_sim_time=False, **settings)
    odometry = rig.listen(Odometry, "drone/odom", qos=1)
    in_control = rig.listen(Bool, "drone/in_control", lambda word: word.data, LATCHED)
    airborne = rig.listen(Bool, "drone/airborne", lambda word: word.data, LATCHED)
    setpoints = rig.node.create_publisher(MultiDOFJointTrajectory, "drone/setpoint", 1)

    def call(name):
        return rig.call(Trigger, f"drone/{name}").message

    rig.wait(lambda: odometry and in_control and airborne and rig.says("disarmed", "px4_link"))
    place = odometry[-1].pose.pose.position
    assert (place.x, place.y, place.z) == pytest.approx((7.885, 0, 2), abs=1e-3)
    assert odometry[-1].header.stamp.sec == pytest.approx(time.time(), abs=10)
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
    # At 45°, PX4's sphere is 0.06% longer than WGS 84 to the north, and 0.28% shorter to the east.
    rig.wait(lambda: px4.position == pytest.approx((1.0006, 1.9944, -3), abs=1e-3))

    px4.reset_counter += 1
    px4.error = (3.0, 0.0, 0.0)
    rig.wait(lambda: rig.says("the estimator was reset", "px4_link") and not in_control[-1])

    rig.wait(lambda: in_control[-1])
    moving = rest_at(9.885, 1.0, 5.0)
    moving.points[0].velocities[0].linear.x = 1.0
    planner.cancel()
    setpoints.publish(moving)
    rig.wait(lambda: rig.says("in Position mode, as a failsafe", "px4_link"))
    speeds = [point.velocity[1] for point in px4.setpoints[-10:]]
    assert (max(speeds), speeds[-1]) == (1, 0)  # It is left at rest.
    planner.reset()
    rig.spin(0.5)
    assert px4.mode == POSITION  # A pilot may be flying it by now.
    assert (call("offboard"), px4.mode) == ("done", OFFBOARD)

    assert airborne == [False, True]
    px4.has_touched_down = True
    rig.wait(lambda: airborne == [False, True, False])
    assert in_control[-1]
    assert (call("land"), px4.is_armed) == ("done", False)
    px4.intention = LAND  # in which PX4 cannot arm
    rig.spin(0.1)
    assert (call("arm"), px4.mode) == ("done", OFFBOARD)


def test_without_a_global_position_px4_arms_and_takes_off_in_offboard_mode(rig):
    px4, unfit = Px4(rig), Px4(rig, "/px4_1", system=2)
    px4.has_global_position, unfit.is_fit = False, False
    Px4(rig, "/newer", status="vehicle_status_v4")
    rig.spawn("px4_link", use_sim_time=False, takeoff_height=2.0)
    rig.spawn("unfit", module="px4_link", player="adversary", use_sim_time=False)
    newer = ("-r", "__ns:=/newer")
    rig.spawn("newer", *newer, module="px4_link", drone_px4_namespace="newer", use_sim_time=False)
    in_control = rig.listen(Bool, "drone/in_control", lambda word: word.data, LATCHED)
    idle_stream(rig)
    rig.wait(lambda: px4.has_stream and "disarmed" in rig.log("unfit"))
    arm = rig.node.create_client(Trigger, "adversary/arm")
    rig.wait(arm.service_is_ready)
    refused = arm.call_async(Trigger.Request())

    for name in ("arm", "takeoff"):
        assert rig.call(Trigger, f"drone/{name}").message == "done"
    rig.wait(lambda: in_control[-1])
    assert (px4.mode, tuple(px4.position)) == (OFFBOARD, (0, 0, -2))
    assert 22 not in px4.commands  # PX4's own take-off would end in a failsafe.

    # Meanwhile, one PX4 refuses to arm, and one has messages of another version.
    rig.wait(lambda: "PX4 has /newer/fmu/out/vehicle_status_v4" in rig.log("newer"))
    assert "translation node" in rig.call(Trigger, "newer/drone/arm").message
    assert rig.node.count_subscribers("/newer/fmu/out/vehicle_status_v4") == 0
    assert rig.node.count_subscribers("/newer/fmu/out/vehicle_status_v1") == 1
    rig.wait(refused.done)
    assert "refused arm in Hold mode (temporarily rejected); its preflight" in str(refused.result())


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
