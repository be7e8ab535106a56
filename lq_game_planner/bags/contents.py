"""The little of a bag that a replay needs, decoded from ROS 1 or ROS 2 in one pass."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from lq_game_planner.bags.px4_topics import Px4Topic, namespace_of, types_for
from lq_game_planner.bags.reader import merged
from lq_game_planner.bags.series import MotionSeries, Series, Spool
from lq_game_planner.bags.storage import (
    MAX_MESSAGE_BYTES,
    TRANSFORMS,
    ZSTD_MAGIC,
    Stored,
    Topic,
    Warn,
)
from lq_game_planner.bags.transforms import Frames
from lq_game_planner.flight import record
from lq_game_planner.game.game import Floats
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import Reading, vector_of

_ODOMETRY, _STRING = "nav_msgs/msg/Odometry", "std_msgs/msg/String"
_POSE = "geometry_msgs/msg/PoseStamped"
_TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
_ARRAY = "std_msgs/msg/Float64MultiArray"
_MAX_LISTED = 30

Signal = list[tuple[float, tuple[float, ...]]]  # when each value was received, and the value


def signal_of(rows: Floats) -> Signal:
    return [(row[0], tuple(row[1:])) for row in rows.tolist()]


def listed(names: Iterable[str]) -> str:
    names = sorted(names)
    rest = len(names) - _MAX_LISTED
    return ", ".join(names[:_MAX_LISTED] + [f"and {rest} more"] * (rest > 0)) or "none"


class Contents:
    """All by topic, with a leading slash. An event's ``received`` is added to its fields."""

    def __init__(self) -> None:
        self.types: dict[str, str] = {}  # of every topic, read or not
        self.odometry: dict[str, MotionSeries] = {}
        self.frames: dict[str, Frames] = {}  # /tf has /tf_static too
        self.events: dict[str, list[record.Event]] = defaultdict(list)
        self.commands: dict[str, Series] = {}
        self.beliefs: dict[str, Series] = {}
        self.px4: dict[str, Px4Topic] = {}
        self._spool, self._chained = Spool(), dict[str, MotionSeries]()

    def sources(self, asked: Iterable[str | None] = ()) -> list[str]:
        """All that may be a vehicle's motion. A transform that is ``asked`` for may be any."""
        names = [name for name, series in self.odometry.items() if len(series)]
        names += [f"{tf}:{name}" for tf, tree in self.frames.items() for name in tree.vehicles()]
        for name in filter(None, asked):
            topic, _, link = f"/{name.lstrip('/')}".partition(":")
            if topic in self.frames and self.frames[topic].chain(link):
                names.append(f"{topic}:{link}")
        return list(dict.fromkeys(names))

    def motion(self, source: str) -> MotionSeries:
        if source in self.odometry:
            return self.odometry[source]
        if source not in self._chained:
            topic, _, link = source.partition(":")
            if not (chain := self.frames[topic].chain(link)):
                raise InputError(f"{source}: nothing moves between these frames")
            self._chained[source] = self.frames[topic].motion(chain)
        return self._chained[source]

    def inventory(self) -> str:
        """What the bag holds besides its sources, for an error."""
        others = [
            f"{name} ({kind.replace('/msg/', '/')})"
            for name, kind in self.types.items()
            if not self.odometry.get(name)
        ]
        frames = [f"; frames on {tf}: {listed(tree.names)}" for tf, tree in self.frames.items()]
        return f"its other topics: {listed(others)}{''.join(frames)}"

    def wants(self, topic: Topic) -> bool:
        name = f"/{topic.name.lstrip('/')}"
        self.types[name] = topic.type
        if (namespace := namespace_of(topic)) is not None:
            self.px4.setdefault(name, Px4Topic(topic, namespace))
            return True
        is_belief = topic.type == _ARRAY and name.endswith("belief")
        return is_belief or topic.type in (_ODOMETRY, _POSE, TRANSFORMS, _STRING, *_TWISTS)

    def keep(self, topic: Topic, received: float, message: Any, shift: float) -> bool:
        """Returns whether the message fits its topic."""
        name, kind = f"/{topic.name.lstrip('/')}", topic.type
        if name in self.px4:
            self.px4[name].note(received, message)
        elif kind in (_ODOMETRY, _POSE):
            if name not in self.odometry:
                self.odometry[name] = MotionSeries(self._spool, is_pose=kind == _POSE)
            self.odometry[name].note(received, Reading.of(message), shift)
        elif kind == TRANSFORMS:
            if (tree := name.removesuffix("_static")) not in self.frames:
                self.frames[tree] = Frames(self._spool)
            self.frames[tree].note(received, message, shift, is_static=tree != name)
        elif kind == _ARRAY:
            return self._add(self.beliefs, name, received, message.data.tolist())
        elif kind in _TWISTS:
            linear = getattr(message, "twist", message).linear
            return self._add(self.commands, name, received, vector_of(linear))
        elif event := record.decode(message.data):
            self.events[name].append(event | {"received": received})
        return True

    def _add(self, kept: dict[str, Series], name: str, time: float, value: Sequence[float]) -> bool:
        if value and name not in kept:
            kept[name] = Series(self._spool, 1 + len(value))
        if fits := name in kept and kept[name].width == 1 + len(value):
            kept[name].add((time, *value))
        return fits


def _as_paths(bags: Path | Sequence[Path]) -> list[Path]:
    return [bags] if isinstance(bags, Path) else list(bags)


def title_of(bags: Path | Sequence[Path]) -> str:
    return " + ".join(map(str, _as_paths(bags)))


def read_bag(bags: Path | Sequence[Path], warn: Warn, offsets: Sequence[float] = ()) -> Contents:
    """``offsets`` are added to the clocks of the bags after the first."""
    contents, unreadable, paths = Contents(), Counter[str](), _as_paths(bags)
    shifts = [0.0, *(offsets or [0.0] * (len(paths) - 1))]
    for received, number, stored in merged(paths, shifts, contents.wants, warn):
        try:
            message = decoded(stored)
        except Exception:  # The deserialiser raises whatever bad bytes lead it to.
            unreadable[stored.topic.name] += 1
            continue
        try:
            if not contents.keep(stored.topic, received, message, shifts[number]):
                unreadable[stored.topic.name] += 1
        except InputError as error:
            raise InputError(f"{paths[number]}: {error}") from None
    for name, count in unreadable.items():
        if not (contents.sources() and f"/{name.lstrip('/')}" in contents.px4):
            warn(f"{name}: {count} messages cannot be read, and are left out")
    return contents


@cache
def message_types(is_ros1: bool) -> Any:
    """The messages that a replay reads are the same in every release."""
    types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    if TRANSFORMS not in types.types:
        definition = "geometry_msgs/TransformStamped[] transforms"
        types.register(get_types_from_msg(definition, TRANSFORMS))
    return types


def decoded(stored: Stored) -> Any:
    topic, data = stored.topic, stored.data
    if topic.is_ros1:
        return message_types(True).deserialize_ros1(data, topic.type)
    if data.startswith(ZSTD_MAGIC):
        if zstandard.frame_content_size(data) > MAX_MESSAGE_BYTES:
            raise ValueError("too large")
        data = zstandard.decompress(data, MAX_MESSAGE_BYTES)
    types = message_types(False) if namespace_of(topic) is None else types_for(topic)
    return types.deserialize_cdr(data, topic.type)
