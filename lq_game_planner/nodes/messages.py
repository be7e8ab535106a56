"""Message types and QoS profiles that several nodes share."""

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Deep enough that a slow reader loses no step of a fast game.
EVERY_STEP = QoSProfile(depth=1000)


def belief_message(belief: list[float]) -> Float64MultiArray:
    message = Float64MultiArray(data=belief)
    message.layout.dim = [MultiArrayDimension(label="type", size=len(belief), stride=len(belief))]
    return message


def stamp_of(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def diagnostic_name(node: Node, name: str = "") -> str:
    """Of this node, or of another in its namespace. All namespaces share /diagnostics."""
    namespace, name = node.get_namespace(), name or node.get_name()
    return name if namespace == "/" else f"{namespace}/{name}"
