"""The little of a bag that a replay needs, gathered in one pass."""

from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import zstandard
from rosbags.typesys import Stores, get_typestore

from lq_game_planner.bags.files import stored_messages
from lq_game_planner.bags.storage import (
    MAX_MESSAGE_BYTES,
    ZSTD_MAGIC,
    Stored,
    Topic,
    Warn,
)
from lq_game_planner.flight import record
from lq_game_planner.game.game import Floats
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import Reading

_ODOMETRY, _STRING = "nav_msgs/msg/Odometry", "std_msgs/msg/String"
_POSE = "geometry_msgs/msg/PoseStamped"
_TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
_ARRAY = "std_msgs/msg/Float64MultiArray"

Signal = list[tuple[float, tuple[float, ...]]]  # when each value was received, and the value


class Odometry:
    """One topic's finite samples, in the order of recording. Poses alone get a twist of zero."""

    def __init__(self, is_pose: bool = False) -> None:
        self.is_pose = is_pose
        self._numbers = array("d")
        self.dropped = 0

    def add(self, received: float, reading: Reading) -> None:
        if reading.is_finite:
            stamp, position, orientation, velocity = reading
            self._numbers.extend((received, stamp, *position, *orientation, *velocity))
        else:
            self.dropped += 1

    @property
    def received(self) -> Floats:
        return np.frombuffer(self._numbers)[::12]

    @property
    def stamps(self) -> Floats:
        return np.frombuffer(self._numbers)[1::12]

    def reading(self, index: int) -> Reading:
        row: Any = tuple(self._numbers[12 * index : 12 * index + 12])
        return Reading(row[1], row[2:5], row[5:9], row[9:])


@dataclass
class Contents:
    """All by topic. An event's ``received`` is added to its fields."""

    odometry: dict[str, Odometry] = field(default_factory=dict)
    events: dict[str, list[record.Event]] = field(default_factory=lambda: defaultdict(list))
    commands: dict[str, Signal] = field(default_factory=lambda: defaultdict(list))
    beliefs: dict[str, Signal] = field(default_factory=lambda: defaultdict(list))


def read_bag(bag: Path, warn: Warn) -> Contents:
    contents, unreadable = Contents(), Counter[str]()
    types = get_typestore(Stores.ROS2_JAZZY)  # These messages are the same in every release.

    def wanted(topic: Topic) -> bool:
        is_reading = f"/{topic.name}".endswith("/adversary/belief")  # not the planner's belief
        is_belief = topic.type == _ARRAY and topic.name.endswith("belief") and not is_reading
        return is_belief or topic.type in (_ODOMETRY, _POSE, _STRING, *_TWISTS)

    for stored in stored_messages(bag, wanted, warn):
        try:
            message = types.deserialize_cdr(_unpacked(stored.data), stored.topic.type)
        except Exception:  # The deserialiser raises whatever bad bytes lead it to.
            unreadable[stored.topic.name] += 1
            continue
        try:
            _keep(contents, stored, message)
        except InputError as error:
            raise InputError(f"{bag}: {error}") from None
    for name, count in unreadable.items():
        warn(f"{name}: {count} messages cannot be read, and are left out")
    return contents


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(ZSTD_MAGIC):
        return data
    if zstandard.frame_content_size(data) > MAX_MESSAGE_BYTES:
        raise ValueError("too large")
    return zstandard.decompress(data, MAX_MESSAGE_BYTES)


def _keep(contents: Contents, stored: Stored, message: Any) -> None:
    (name, kind), received = stored.topic, stored.nanoseconds / 1e9
    if kind in (_ODOMETRY, _POSE):
        samples = contents.odometry.setdefault(name, Odometry(is_pose=kind == _POSE))
        samples.add(received, Reading.of(message))
    elif kind == _ARRAY:
        contents.beliefs[name].append((received, tuple(message.data.tolist())))
    elif kind in _TWISTS:
        linear = getattr(message, "twist", message).linear
        contents.commands[name].append((received, (linear.x, linear.y, linear.z)))
    elif event := record.decode(message.data):
        contents.events[name].append(event | {"received": received})
