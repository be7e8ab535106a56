"""Bags of a flight, after which two drones report for hours that they are at rest."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from lq_game_planner.bags.contents import decoded, message_types
from lq_game_planner.bags.reader import stored_messages
from lq_game_planner.bags.storage import TRANSFORMS

_ODOMETRY = "nav_msgs/msg/Odometry"
_PERIOD = 10_000_000  # ns
_OTHER_BODIES = 6  # in the same motion capture
_STAMP = struct.Struct("<II")


def write_odometry(flight: Path, bag: Path, size: int) -> None:
    ros1, ros2, last = message_types(True), message_types(False), {}
    with rosbag1.Writer(bag) as writer:
        connections = {}
        for topic, now, message in _flown(flight):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, _ODOMETRY, typestore=ros1)
            data = bytes(ros2.cdr_to_ros1(ros2.serialize_cdr(message, _ODOMETRY), _ODOMETRY))
            writer.write(connections[topic], now, data)
            last[topic] = data, _stamp_of(message)
        for _ in range(size // (len(last) * len(data))):
            now += _PERIOD
            for topic, (data, stamp) in last.items():
                writer.write(connections[topic], now, _restamped(data, stamp, now))


def write_transforms(flight: Path, bag: Path, size: int) -> None:
    store, last = message_types(False), {}

    def serialised(poses: dict[str, Any], header: Any) -> bytes:
        link, entry = (store.types[f"geometry_msgs/msg/Transform{s}"] for s in ("", "Stamped"))
        links = [entry(header, k, link(p.position, p.orientation)) for k, p in poses.items()]
        return bytes(store.serialize_cdr(store.types[TRANSFORMS](links), TRANSFORMS))

    with rosbag2.Writer(bag, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/tf", TRANSFORMS, typestore=store)
        for topic, now, message in _flown(flight):
            name, message.header.frame_id = topic.split("/")[1], "map"
            last[name] = message.pose.pose
            writer.write(connection, now, serialised({name: last[name]}, message.header))
        last |= {f"body{number}": message.pose.pose for number in range(_OTHER_BODIES)}
        data, stamp = serialised(last, message.header), _stamp_of(message)
        for _ in range(size // len(data)):
            now += _PERIOD
            writer.write(connection, now, _restamped(data, stamp, now))


def _flown(flight: Path) -> Iterator[tuple[str, int, Any]]:
    for stored in stored_messages(flight, lambda topic: topic.type == _ODOMETRY, print):
        message = decoded(stored)
        stamp = message.header.stamp
        yield stored.topic.name, stamp.sec * 10**9 + stamp.nanosec, message


def _stamp_of(message: Any) -> bytes:
    return _STAMP.pack(message.header.stamp.sec, message.header.stamp.nanosec)


def _restamped(data: bytes, stamp: bytes, nanoseconds: int) -> bytes:
    return data.replace(stamp, _STAMP.pack(*divmod(nanoseconds, 10**9)))
