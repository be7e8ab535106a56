"""Writes a rosbag2 folder, whose MCAP file can be read up to its last whole message at any time.

An index can only point into chunks, and mcap's own writer holds a chunk in memory until it is full.
Here each record goes to the file at once, behind a filler as long as a chunk's header. When there
are enough of them, that header overwrites the filler, and the records are a chunk where they lie.
"""

import os
import struct
from collections import Counter, defaultdict
from pathlib import Path

import yaml
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC
from rosbags.typesys import Stores, get_typestore

from lq_game_planner.bags.folder import require_new

# In the numeric form of bag version 8, which Humble and all later releases read.
_QOS = (
    "- history: 1\n  depth: 10\n  reliability: 1\n  durability: {durability}\n"
    "  deadline: {{sec: 0, nsec: 0}}\n  lifespan: {{sec: 0, nsec: 0}}\n  liveliness: 0\n"
    "  liveliness_lease_duration: {{sec: 0, nsec: 0}}\n  avoid_ros_namespace_conventions: false"
)
_BAG_VERSION = 8

_CHUNK_BYTES = 1 << 18
# opcode, length, first time, last time, size, checksum, length of the codec's name, size
_CHUNK_HEADER = struct.Struct("<BQQQQIIQ")
_RECORD_PREFIX = struct.calcsize("<BQ")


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


def _encoded(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return builder.end()


_FILLER = _encoded(records.Metadata(name="lq_game_planner: unfinished part", metadata={}))


class McapWriter:
    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._schemas: list[records.Schema] = []
        self._channels: list[records.Channel] = []
        self._chunks: list[records.ChunkIndex] = []
        self._chunk_start = 0
        self._places: dict[int, list[tuple[int, int]]] = defaultdict(list)  # time, offset
        self.counts = Counter[int]()
        self._append(MCAP0_MAGIC + _encoded(records.Header("ros2", "lq_game_planner")))

    @property
    def extent(self) -> tuple[int, int]:
        """The first and last times of a closed file, in nanoseconds."""
        return (
            min((chunk.message_start_time for chunk in self._chunks), default=0),
            max((chunk.message_end_time for chunk in self._chunks), default=0),
        )

    def add_channel(self, topic: str, kind: str, definition: str, metadata: dict[str, str]) -> int:
        number = len(self._channels) + 1
        schema = records.Schema(id=number, name=kind, encoding="ros2msg", data=definition.encode())
        channel = records.Channel(
            id=number, schema_id=number, topic=topic, message_encoding="cdr", metadata=metadata
        )
        self._schemas.append(schema)
        self._channels.append(channel)
        self._append(_encoded(schema, channel))
        return number

    def write(self, channel: int, nanoseconds: int, data: bytes) -> None:
        if not self._places:
            self._chunk_start = self._append(_FILLER)
        message = records.Message(
            channel_id=channel,
            sequence=0,
            log_time=nanoseconds,
            publish_time=nanoseconds,
            data=data,
        )
        offset = self._append(_encoded(message)) - self._chunk_start - _CHUNK_HEADER.size
        self._places[channel].append((nanoseconds, offset))
        self.counts[channel] += 1
        if offset + len(data) >= _CHUNK_BYTES:
            self._seal_chunk()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        if self._places:
            self._seal_chunk()
        self._append(_encoded(records.DataEnd(data_section_crc=0)))
        first, last = self.extent
        statistics = records.Statistics(
            message_count=self.counts.total(),
            schema_count=len(self._schemas),
            channel_count=len(self._channels),
            attachment_count=0,
            metadata_count=0,
            chunk_count=len(self._chunks),
            message_start_time=first,
            message_end_time=last,
            channel_message_counts=self.counts,
        )
        summary = self._append(_encoded(*self._schemas, *self._channels, statistics, *self._chunks))
        footer = records.Footer(summary_start=summary, summary_offset_start=0, summary_crc=0)
        self._append(_encoded(footer) + MCAP0_MAGIC)
        self.sync()
        self._file.close()

    def _append(self, data: bytes) -> int:
        """Returns where the data begins."""
        start = self._file.tell()
        self._file.write(data)
        self._file.flush()
        return start

    def _seal_chunk(self) -> None:
        end = self._file.tell()
        length = end - self._chunk_start
        size = length - _CHUNK_HEADER.size
        times = [time for places in self._places.values() for time, _ in places]
        first, last = min(times), max(times)
        self.sync()  # A power loss must not leave a header that claims records it has lost.
        header = (Opcode.CHUNK, length - _RECORD_PREFIX, first, last, size, 0, 0, size)
        os.pwrite(self._file.fileno(), _CHUNK_HEADER.pack(*header), self._chunk_start)
        offsets = {
            channel: self._append(_encoded(records.MessageIndex(channel, sorted(places))))
            for channel, places in self._places.items()
        }
        self._places.clear()
        self._chunks.append(
            records.ChunkIndex(
                message_start_time=first,
                message_end_time=last,
                chunk_start_offset=self._chunk_start,
                chunk_length=length,
                message_index_offsets=offsets,
                message_index_length=self._file.tell() - end,
                compression="",
                compressed_size=size,
                uncompressed_size=size,
            )
        )
