"""The MAVROS link over DDS, against a stand-in with MAVROS's topics, QoS and services."""

import subprocess
import sys

import pytest
from geometry_msgs.msg import Transform, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support.stand_in_messages import offer_to
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

# isort: split
from geographic_msgs.msg import GeoPoint, GeoPointStamped
from mavros_msgs.msg import ExtendedState, PositionTarget, State
from mavros_msgs.srv import CommandBool, CommandLong, CommandTOL, SetMode

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ON_GROUND, IN_AIR, TAKING_OFF = 1, 2, 3
EVERYTHING, VELOCITY_ONLY = 1024, 1479


def xyz(vector):
    return vector.x, vector.y, vector.z


class Mavros:
    """A vehicle that stays put, streams only what it is asked for, and needs 1.3 s to lift off."""

    def __init__(self, rig, mode, streams=()):
        self.state, self.landed = State(connected=True, mode=mode), ON_GROUND
        self.streams, self.asked, self._ticks_to_hover = set(streams), [], 0
        self.intervals = []
        self._loses_origin = True
        node, prefix = rig.node, "drone/mavros/"
        self._state = node.create_publisher(State, prefix + "state", LATCHED)
        self._landed = node.create_publisher(ExtendedState, prefix + "extended_state", LATCHED)
        self._origin = node.create_publisher(
            GeoPointStamped, prefix + "global_position/gp_origin", LATCHED
        )
        self._odometry = node.create_publisher(
            Odometry, prefix + "local_position/odom", qos_profile_sensor_data
        )
        self.targets = rig.listen(
            PositionTarget, prefix + "setpoint_raw/local", qos=qos_profile_sensor_data
        )
        node.create_service(SetMode, prefix + "set_mode", self._set_mode)
        node.create_service(CommandBool, prefix + "cmd/arming", self._arm)
        node.create_service(CommandTOL, prefix + "cmd/takeoff", self._take_off)
        node.create_service(CommandLong, prefix + "cmd/command", self._command)
        node.create_timer(0.05, self._tick)

    def _tick(self):
        if self._ticks_to_hover:
            self._ticks_to_hover -= 1
            ticks = self._ticks_to_hover
            self.landed = ON_GROUND if ticks > 4 else TAKING_OFF if ticks else IN_AIR
        self._state.publish(self.state)
        if 245 in self.streams:
            self._landed.publish(ExtendedState(landed_state=self.landed))
        if {31, 32} <= self.streams:
            odometry = Odometry()
            odometry.pose.pose.position.x, odometry.pose.pose.position.z = 1.0, 1.5
            self._odometry.publish(odometry)

    def _set_mode(self, request, response):
        self.asked.append(request.custom_mode)
        self.state.mode, response.mode_sent = request.custom_mode, True
        self.state.armed &= not request.custom_mode.endswith("LAND")
        return response

    def _arm(self, request, response):
        self.asked.append("arm")
        self.state.armed = response.success = request.value and self.state.mode != "LAND"
        return response

    def _take_off(self, request, response):
        self.asked.append(request.altitude)
        self._ticks_to_hover, response.success = 30, True
        return response

    def _command(self, request, response):
        if request.command == 511:
            self.streams.add(request.param1)
            self.intervals.append((request.param1, request.param2))
        elif (request.command, request.param1) == (512, 49):
            origin = GeoPointStamped(position=GeoPoint(latitude=1e-4, altitude=21.0))
            if not self._loses_origin:
                self._origin.publish(origin)
            self._loses_origin = False
        response.success = True
        return response


class Planner:
    def __init__(self, rig):
        self.is_alive, self.has_setpoint = True, False
        self.in_control = rig.listen(Bool, "drone/in_control", lambda word: word.data, LATCHED)
        self.airborne = rig.listen(Bool, "drone/airborne", lambda word: word.data, LATCHED)
        self._commands = rig.node.create_publisher(Twist, "drone/cmd_vel", 10)
        self._setpoints = rig.node.create_publisher(MultiDOFJointTrajectory, "drone/setpoint", 10)
        rig.node.create_timer(0.05, self._tick)

    def _tick(self):
        if self.is_alive:
            self._commands.publish(Twist())
        if self.is_alive and self.has_setpoint:
            point = MultiDOFJointTrajectoryPoint(
                transforms=[Transform(translation=Vector3(x=2.0, y=12.0, z=3.0))],
                velocities=[Twist(linear=Vector3(x=0.5))],
                accelerations=[Twist(linear=Vector3(y=-0.25))],
            )
            self._setpoints.publish(MultiDOFJointTrajectory(points=[point]))


def linked(rig, mode, streams=(), **parameters):
    offer_to(rig)
    rig.spawn("mavros_link", use_sim_time=False, odometry_rate=10.0, **parameters)
    return Mavros(rig, mode, streams), Planner(rig)


def test_arducopter_from_the_ground_to_a_dead_planner_and_back(rig):
    copter, planner = linked(rig, "LAND", autopilot="ardupilot", field_origin=[0.0, 0.0, 20.0])
    odometry = rig.listen(Odometry, "drone/odom", lambda message: xyz(message.pose.pose.position))
    rig.wait(lambda: odometry and planner.in_control)
    # At the equator, a degree of latitude is 110,574 m.
    assert odometry[0] == pytest.approx((1, 11.057, 2.5), abs=1e-3)
    assert not copter.asked

    assert rig.call(Trigger, "drone/arm").success
    assert not any(planner.in_control)
    assert not copter.targets
    assert rig.call(Trigger, "drone/takeoff").success
    assert copter.asked == ["GUIDED", "arm", 1.5]
    rig.wait(lambda: planner.in_control[-1] and planner.airborne == [False, True])
    rig.spin(0.2)
    assert not copter.targets  # An idle stream would cancel a ground station's "fly to here".

    planner.has_setpoint = True
    rig.wait(lambda: planner.in_control[-1] and copter.targets and copter.targets[-1].velocity.x)
    target = min((t for t in copter.targets if t.velocity.x), key=lambda t: t.position.x)
    assert (target.coordinate_frame, target.type_mask, target.yaw_rate) == (1, EVERYTHING, 0)
    # ArduPilot's degree is 111,319 m, so 0.943 m are 0.949 of its own.
    assert xyz(target.position) == pytest.approx((2, 0.949, 2), abs=1e-3)
    assert xyz(target.velocity) == pytest.approx((0.5, 0, 0), abs=1e-3)
    assert xyz(target.acceleration_or_force) == (0, -0.25, 0)

    planner.is_alive = False
    rig.wait(lambda: copter.targets[-1].type_mask == VELOCITY_ONLY)
    assert xyz(copter.targets[-1].velocity) == (0, 0, 0)
    rig.spin(0.5)
    copter.targets.clear()
    rig.spin(0.3)
    assert not copter.targets

    copter.state.mode = "LOITER"
    rig.wait(lambda: not planner.in_control[-1])
    assert rig.call(Trigger, "drone/land").success
    assert copter.asked[3:] == ["LAND"]


def test_px4_gets_a_stream_but_never_in_a_failsafe_nor_beside_a_remapped_cmd_vel(rig):
    px4, planner = linked(rig, "AUTO.LOITER", streams=(31, 32, 245))
    px4.state.armed, px4.landed = True, IN_AIR
    rig.wait(lambda: px4.targets and planner.in_control)
    assert px4.targets[0].type_mask == VELOCITY_ONLY
    assert not px4.asked
    assert not any(planner.in_control)
    assert rig.call(Trigger, "drone/offboard").success
    rig.wait(lambda: planner.in_control[-1])
    rig.wait(lambda: (32, 100_000) in px4.intervals)  # although it sent everything unasked

    planner.has_setpoint = True
    rig.wait(lambda: px4.targets[-1].velocity.x)
    planner.is_alive = planner.has_setpoint = False
    rig.spin(1.1)
    last = px4.targets[-1]
    assert (last.type_mask, xyz(last.position)) == (EVERYTHING, (2.25, 12, 3))
    assert xyz(last.velocity) == xyz(last.acceleration_or_force) == (0, 0, 0)

    px4.state.mode, px4.state.system_status = "AUTO.LAND", 5
    px4.targets.clear()
    planner.is_alive = True  # before the link has heard of the failsafe
    rig.wait(lambda: not planner.in_control[-1])
    rig.spin(0.3)
    assert not px4.targets
    px4.state.system_status = 4
    assert rig.call(Trigger, "drone/offboard").success
    rig.wait(lambda: planner.in_control[-1] and px4.targets)

    rig.node.create_publisher(TwistStamped, "drone/mavros/setpoint_velocity/cmd_vel", 10)
    rig.wait(lambda: "sends no setpoints" in rig.log("mavros_link"))
    rig.spin(0.2)
    px4.targets.clear()
    rig.spin(0.3)
    assert not px4.targets
    assert planner.in_control[-1]

    px4.state.connected = False
    rig.wait(lambda: not planner.in_control[-1])


def test_without_mavros_msgs_it_says_what_to_install(rig):
    program = (
        "import sys; sys.modules['mavros_msgs'] = None;"
        "from lq_game_planner.nodes.mavros_link import main; sys.exit(main())"
    )
    result = subprocess.run(
        [sys.executable, "-c", program], env=rig.environment, capture_output=True, text=True
    )
    assert result.returncode == 2
    assert "apt install ros-$ROS_DISTRO-mavros" in result.stderr
    assert "Traceback" not in result.stderr
