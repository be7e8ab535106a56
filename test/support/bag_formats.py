"""One flight's odometry, stored as other labs' tools store it."""

import numpy as np
from rosbags import rosbag1, rosbag2
from scipy.spatial.transform import Rotation

from lq_game_planner.bags.contents import message_types
from support.recordings import STORE, message_of

ROS1 = message_types(True)
TURN, SHIFT = Rotation.from_euler("z", 1.0), np.array([1.0, -2.0, 0.5])


def _made(name, *values):
    return STORE.types[name.replace("/", "/msg/")](*values)


def as_odometry(entries):
    return [(topic, time, message_of(content)) for topic, time, content in entries]


def as_poses(entries):
    return [
        (topic, time, _made("geometry_msgs/PoseStamped", m.header, m.pose.pose))
        if topic.endswith("odom")
        else (topic, time, m)
        for topic, time, m in as_odometry(entries)
    ]


def transform(time, parent, child, position, rotation=(0.0, 0.0, 0.0, 1.0)):
    stamp = _made("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    parts = _made("geometry_msgs/Vector3", *position), _made("geometry_msgs/Quaternion", *rotation)
    link = _made("geometry_msgs/Transform", *parts)
    entry = _made(
        "geometry_msgs/TransformStamped", _made("std_msgs/Header", stamp, parent), child, link
    )
    return _made("tf2_msgs/TFMessage", [entry])


def as_transforms(entries):
    """map to field is static and turned, field to odom is slow, and odom to a drone is fast."""
    stored = [("/tf_static", entries[0].time, transform(0, "map", "field", SHIFT, TURN.as_quat()))]
    for count, (topic, time, content) in enumerate(entries):
        if not topic.endswith("odom"):
            stored.append((topic, time, message_of(content)))
            continue
        if count % 50 == 0:
            stored.append(("/tf", time, transform(time, "field", "odom", (0.0, 3.0, 0.0))))
        position = TURN.inv().apply(content.position - SHIFT) - (0, 3, 0)
        rotation = (TURN.inv() * Rotation.from_quat(content.orientation)).as_quat()
        child = topic.split("/")[1]
        stored.append(("/tf", time, transform(content.stamp, "/odom", child, position, rotation)))
    return stored


def write_ros2(path, stored):
    with rosbag2.Writer(path, version=8) as writer:
        connections = {}
        for topic, time, message in stored:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            writer.write(connections[topic], round(time * 1e9), STORE.serialize_cdr(message, kind))
    return path


def write_ros1(path, stored, compression=None):
    """Each topic has two connections, and one of them lacks the leading slash."""
    writer, connections = rosbag1.Writer(path), {}
    writer.chunk_threshold = 50_000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        for count, (topic, time, message) in enumerate(stored):
            kind, name = message.__msgtype__, topic[count % 3 == 0 :]
            if name not in connections:
                connections[name] = writer.add_connection(name, kind, typestore=ROS1)
            data = STORE.cdr_to_ros1(STORE.serialize_cdr(message, kind), kind)
            writer.write(connections[name], round(time * 1e9), data)
    return path
