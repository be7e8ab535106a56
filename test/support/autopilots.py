"""Vehicles that behave as each autopilot's documents and source say, on its own topics."""

import math
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as best_effort

from support.rig import Body

_LOOP = 0.005  # s, the period of the velocity loop


@dataclass
class Autopilot(Body):
    """Behind MAVROS: a body-frame twist out, and world-frame setpoints in, both best effort."""

    def __post_init__(self):
        super().__post_init__()
        self.mode, self.altitude = "hold", 0.0
        self.setpoint, self.silence = np.zeros(3), math.inf
        self.stamp = -math.inf  # of the last setpoint

    def connect(self, node, player):
        odom = f"{player}/mavros/local_position/odom"
        self.publisher = node.create_publisher(Odometry, odom, best_effort)
        return {"odom": odom} | self.listen(node, f"{player}/mavros/setpoint_velocity/cmd_vel")

    def listen(self, node, topic):
        node.create_subscription(TwistStamped, topic, self.obey, best_effort)
        return {"cmd_vel": topic}

    def obey(self, message):
        linear, stamp = message.twist.linear, message.header.stamp
        self.commands.append([linear.x, linear.y, linear.z])
        self.stamp = stamp.sec + 1e-9 * stamp.nanosec
        self.accept(np.array(self.commands[-1]), message.header.frame_id)

    def accept(self, velocity, frame_id):
        self.setpoint, self.silence = velocity, 0.0

    def take_off(self, altitude):
        self.mode, self.altitude = "take-off", altitude

    def advance(self, duration):
        self.goal = self.setpoint if self.mode == "external" else np.zeros(3)
        if self.mode == "take-off":
            self.goal[2] = min(1.0, self.altitude - self.position[2])
        for _ in range(count := round(duration / _LOOP)):
            change = duration / count * self.control(self.goal - self.velocity, duration / count)
            self.position = self.position + duration / count * (self.velocity + change / 2)
            self.velocity = self.velocity + change
        self.silence += duration

    def control(self, error, duration):
        """The acceleration that answers an error in velocity."""
        raise NotImplementedError

    def pose(self, stamp, frame_id):
        message = PoseStamped(pose=self.odometry(stamp).pose.pose)
        message.header.stamp, message.header.frame_id = stamp, frame_id
        return message


@dataclass
class Px4(Autopilot):
    """Its velocity loop is a PID, with the defaults of MPC_XY_VEL_*_ACC and MPC_Z_VEL_*_ACC."""

    p: tuple = (1.8, 1.8, 4.0)
    i: tuple = (0.4, 0.4, 2.0)
    d: tuple = (0.2, 0.2, 0.0)
    integral: object = 0.0
    streamed: float = 0.0  # how long setpoints have come at 2 Hz

    def control(self, error, duration):
        self.integral = self.integral + duration * error * self.i
        return (error * self.p + self.integral) / np.add(1, self.d)

    def enter_offboard(self):
        if self.streamed > 1.0:
            self.mode = "external"
        return self.mode == "external"

    def advance(self, duration):
        self.streamed = self.streamed + duration if self.silence < 0.5 else 0.0
        if self.mode == "external" and self.silence > 1.0:  # COM_OF_LOSS_T
            self.mode = "failsafe"
        super().advance(duration)


@dataclass
class MotionCapture(Px4):
    """Only cameras report on it, with a millimetre of noise."""

    def connect(self, node, player):
        self.noise = np.random.default_rng(len(player))
        odom = f"mocap/{player}/pose"
        self.publisher = node.create_publisher(PoseStamped, odom, best_effort)
        return {"odom": odom} | self.listen(node, f"{player}/mavros/setpoint_velocity/cmd_vel")

    def report(self, stamp):
        message = self.pose(stamp, "world")
        p = message.pose.position
        p.x, p.y, p.z = map(float, self.noise.normal([p.x, p.y, p.z], 0.001))
        self.publisher.publish(message)


@dataclass
class ArduCopter(Autopilot):
    """Armed, and in Guided mode, which smooths each command within these limits."""

    most: tuple = (2.5, 2.5, 1.0)  # WPNAV_ACCEL and WPNAV_ACCEL_Z, in m/s²
    jerk: float = 5.0  # PSC_JERK_XY and PSC_JERK_Z
    acceleration: object = 0.0

    def control(self, error, duration):
        wanted = np.clip(error * self.jerk / self.most, np.negative(self.most), self.most)
        reach = self.jerk * duration
        self.acceleration += np.clip(wanted - self.acceleration, -reach, reach)
        return self.acceleration

    def accept(self, velocity, frame_id):
        is_landed = self.position[2] < 0.1
        self.mode = "hold" if is_landed else "external"  # Either way, a take-off is over.
        super().accept(velocity, frame_id)

    def advance(self, duration):
        if self.silence > 3.0:  # GUID_TIMEOUT
            self.setpoint = np.zeros(3)
        super().advance(duration)


@dataclass
class ArduCopterDds(ArduCopter):
    def connect(self, node, player):
        prefix = f"ap/v{1 if player == 'drone' else 2}"
        odom, twist = f"{prefix}/pose/filtered", f"{prefix}/twist/filtered"
        self.publisher = node.create_publisher(PoseStamped, odom, best_effort)
        self.twists = node.create_publisher(TwistStamped, twist, best_effort)
        return {"odom": odom, "twist": twist} | self.listen(node, f"{prefix}/cmd_vel")

    def accept(self, velocity, frame_id):
        if frame_id == "map":
            super().accept(velocity, frame_id)
        elif frame_id == "base_link":  # ArduPilot takes y to point right.
            super().accept(self.turn.apply(velocity * [1, -1, 1]), frame_id)

    def report(self, stamp):
        """Both messages are in the world's frame, and both say base_link."""
        pose = self.pose(stamp, "base_link")
        twist = TwistStamped(header=pose.header)
        v = twist.twist.linear
        v.x, v.y, v.z = map(float, self.velocity)
        self.publisher.publish(pose)
        self.twists.publish(twist)
