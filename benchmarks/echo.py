"""The least that an rclpy node can do: hear both drones, and answer the second with a command."""

import contextlib

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data


def main() -> None:
    rclpy.init()
    node, heard, command = rclpy.create_node("echo"), set(), Twist()
    commands = node.create_publisher(Twist, "drone/cmd_vel", 10)

    def hear(message: Odometry) -> None:
        heard.add(message.child_frame_id)
        if len(heard) == 2:
            heard.clear()
            commands.publish(command)

    for name in ("drone", "adversary"):
        node.create_subscription(Odometry, f"{name}/odom", hear, qos_profile_sensor_data)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    with contextlib.suppress(ExternalShutdownException, KeyboardInterrupt):
        executor.spin()


if __name__ == "__main__":
    main()
