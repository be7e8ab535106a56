"""Writes a rosbag2 folder with one MCAP file."""

import os
from pathlib import Path

import yaml
from rosbags.typesys import Stores, get_typestore

from lq_game_planner.bags.folder import require_new
from lq_game_planner.bags.mcap_writer import McapWriter

# In the numeric form of bag version 8, which Humble and all later releases read.
_QOS = (
    "- history: 1\n  depth: 10\n  reliability: 1\n  durability: {durability}\n"
    "  deadline: {{sec: 0, nsec: 0}}\n  lifespan: {{sec: 0, nsec: 0}}\n  liveliness: 0\n"
    "  liveliness_lease_duration: {{sec: 0, nsec: 0}}\n  avoid_ros_namespace_conventions: false"
)
_BAG_VERSION = 8


class BagWriter:
    """Each message goes to the file whole and at once, so a file cut short loses at most one."""

    def __init__(self, directory: str | Path) -> None:
        require_new(directory)
        self._folder = Path(directory).expanduser().resolve()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._name = f"{self._folder.name}_0.mcap"
        self._file = McapWriter(self._folder / self._name)
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._topics: dict[int, dict[str, str]] = {}

    def add_topic(self, name: str, message_type: str, *, latched: bool = False) -> int:
        definition, _ = self._types.generate_msgdef(message_type, ros_version=2)
        qos = {"offered_qos_profiles": _QOS.format(durability=1 if latched else 2)}
        channel = self._file.add_channel(name, message_type, definition, qos)
        self._topics[channel] = {
            "name": name,
            "type": message_type,
            "serialization_format": "cdr",
            "type_description_hash": self._types.hash_rihs01(message_type),
            **qos,
        }
        return channel

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        self._file.write(channel, nanoseconds, data)

    def sync(self) -> None:
        """Put what is written on the disk, where a power loss cannot take it."""
        self._file.sync()

    def close(self) -> None:
        self._file.close()
        (first, last), counts = self._file.extent, self._file.counts

        def extent() -> dict[str, object]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first},
                "duration": {"nanoseconds": last - first},
                "message_count": counts.total(),
            }

        information = {
            "version": _BAG_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {"topic_metadata": topic, "message_count": counts[channel]}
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
