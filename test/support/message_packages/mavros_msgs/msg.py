"""The fields of MAVROS 2.12's messages that the link uses."""

from carried import Message
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import Header


class State(Message):
    connected = armed = False
    mode = ""
    system_status = 0


class ExtendedState(Message):
    landed_state = 0


class PositionTarget(Message):
    header = Header()
    coordinate_frame = type_mask = 0
    position = Point()
    velocity = acceleration_or_force = Vector3()
    yaw = yaw_rate = 0.0
