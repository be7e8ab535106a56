"""Writes a rosbag2 folder with one MCAP file."""

import os
from collections import Counter
from pathlib import Path

import yaml
from mcap.writer import CompressionType, Writer
from rosbags.typesys import Stores, get_typestore

from lq_game_planner.support.errors import InputError

# In the numeric form of bag version 8, which Humble and all later releases read.
_QOS = (
    "- history: 1\n  depth: 10\n  reliability: 1\n  durability: {durability}\n"
    "  deadline: {{sec: 0, nsec: 0}}\n  lifespan: {{sec: 0, nsec: 0}}\n  liveliness: 0\n"
    "  liveliness_lease_duration: {{sec: 0, nsec: 0}}\n  avoid_ros_namespace_conventions: false"
)
_BAG_VERSION = 8


def require_new(directory: str | Path) -> None:
    path = Path(directory).expanduser()
    if os.path.lexists(path) and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{directory}: already exists; a recording is never overwritten")
    parent = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{directory}: cannot be created in {parent}")


class BagWriter:
    """Each message goes to the file whole, unchunked, so a file cut short loses at most one."""

    def __init__(self, directory: str | Path) -> None:
        require_new(directory)
        self._folder = Path(directory).expanduser().resolve()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._name = f"{self._folder.name}_0.mcap"
        self._file = (self._folder / self._name).open("xb")
        self._writer = Writer(self._file, use_chunking=False, compression=CompressionType.NONE)
        self._writer.start(profile="ros2", library="lq_game_planner")
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._topics: dict[int, dict[str, str]] = {}
        self._counts = Counter[int]()
        self._first = self._last = 0

    def add_topic(self, name: str, message_type: str, *, latched: bool = False) -> int:
        definition, _ = self._types.generate_msgdef(message_type, ros_version=2)
        schema = self._writer.register_schema(message_type, "ros2msg", definition.encode())
        qos = {"offered_qos_profiles": _QOS.format(durability=1 if latched else 2)}
        channel: int = self._writer.register_channel(name, "cdr", schema, qos)
        self._topics[channel] = {
            "name": name,
            "type": message_type,
            "serialization_format": "cdr",
            "type_description_hash": self._types.hash_rihs01(message_type),
            **qos,
        }
        return channel

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        self._writer.add_message(channel, nanoseconds, data, nanoseconds)
        self._file.flush()
        self._first = min(self._first, nanoseconds) if self._counts else nanoseconds
        self._last = max(self._last, nanoseconds)
        self._counts[channel] += 1

    def sync(self) -> None:
        """Put what is written on the disk, where a power loss cannot take it."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._writer.finish()
        self._file.close()

        def extent() -> dict[str, object]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._first},
                "duration": {"nanoseconds": self._last - self._first},
                "message_count": self._counts.total(),
            }

        information = {
            "version": _BAG_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {"topic_metadata": topic, "message_count": self._counts[channel]}
                for channel, topic in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._name],
            "files": [{"path": self._name, **extent()}],
            "custom_data": {},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
        with (self._folder / "metadata.yaml").open("x", encoding="utf-8") as file:
            yaml.safe_dump({"rosbag2_bagfile_information": information}, file, sort_keys=False)
