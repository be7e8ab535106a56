"""Bags of flights in the harness, written by rosbags rather than by the package's own recorder."""

import copy
from typing import NamedTuple

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from lq_game_planner.flight import record
from lq_game_planner.vehicle.frames import Reading
from support.harness import Harness

STORE = get_typestore(Stores.ROS2_HUMBLE)
PLAYERS = ("drone", "adversary")


class Entry(NamedTuple):
    topic: str
    time: float
    content: object  # a Reading, an event, a command as a tuple, a belief as a list, or bytes


def flight(game, games=1, prepare=lambda harness: None, **settings):
    """What a recorder would hear, and each game's end."""
    harness, entries, ends = Harness(game, **settings), [], []

    def log(kind, player, content):
        topic = f"/{PLAYERS[player]}/{'odom' if kind == 'odom' else 'cmd_vel'}"
        if kind == "event":
            topic = "/record/game" if content["event"] == "start" else "/record/steps"
            content = copy.deepcopy(content)
            if "belief" in content:
                entries.append(Entry("/belief", harness.now, content["belief"]))
        entries.append(Entry(topic, harness.now, content))

    harness.log = log
    harness.drone._topics = {"command": "/drone/cmd_vel"} | {p: f"/{p}/odom" for p in PLAYERS}
    prepare(harness)
    for _ in range(games):
        harness.reset()
        ends.append(harness.play())
        harness.tick()
    return entries, ends


def _message(name, *values, **fields):
    return STORE.types[name.replace("/", "/msg/")](*values, **fields)


def _twist(linear):
    vectors = (_message("geometry_msgs/Vector3", *map(float, v)) for v in (linear, (0, 0, 0)))
    return _message("geometry_msgs/Twist", *vectors)


def _header(time):
    stamp = _message("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    return _message("std_msgs/Header", stamp, "map")


def message_of(content):
    if isinstance(content, Reading):
        pose = _message(
            "geometry_msgs/Pose",
            _message("geometry_msgs/Point", *content.position),
            _message("geometry_msgs/Quaternion", *content.orientation),
        )
        return _message(
            "nav_msgs/Odometry",
            _header(content.stamp),
            "base_link",
            _message("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
            _message("geometry_msgs/TwistWithCovariance", _twist(content.velocity), np.zeros(36)),
        )
    if isinstance(content, tuple):
        return _twist(content)
    if isinstance(content, list):
        layout = _message("std_msgs/MultiArrayLayout", [], 0)
        return _message("std_msgs/Float64MultiArray", layout, np.array(content, dtype=float))
    if isinstance(content, bytes):
        return _message(
            "sensor_msgs/CompressedImage", _header(1), "raw", np.frombuffer(content, "u1")
        )
    return _message(
        "std_msgs/String", content if isinstance(content, str) else record.encode(content)
    )


def write_bag(path, entries, storage="MCAP", compression=None):
    writer, connections = Writer(path, version=8, storage_plugin=StoragePlugin[storage]), {}
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic, time, content in entries:
            message = message_of(content)
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message.__msgtype__, typestore=STORE
                )
            data = STORE.serialize_cdr(message, message.__msgtype__)
            writer.write(connections[topic], round(time * 1e9), data)
    return path


def only_odometry(entries):
    return [entry for entry in entries if entry.topic.endswith("odom")]
