"""Reads a ROS 1 bag front to back, without its index, and chunks as streams.

The reader in rosbags refuses a file with no index, and holds an entry for every message in memory.
"""

import bz2
import struct
from collections.abc import Iterator
from typing import Any

import lz4.frame

from lq_game_planner.bags.storage import (
    MAX_MESSAGE_BYTES,
    BoundedStream,
    Stored,
    Topic,
    Wanted,
    Warn,
    ros1_topic,
    skip,
    take,
)

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([n]) for n in (2, 3, 5, 6, 7))
_TIME = struct.Struct("<II")
_ENDLESS = 1 << 62
_DAMAGE = (EOFError, KeyError, OSError, ValueError, RuntimeError, struct.error)

Fields = dict[bytes, bytes]


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _fields(header: bytes) -> Fields:
    fields, at = {}, 0
    while at < len(header):
        end = at + 4 + _number(header[at : at + 4])
        name, value = header[at + 4 : end].split(b"=", 1)
        fields[name], at = value, end
    return fields


def _records(stream: Any) -> Iterator[tuple[Fields, int]]:
    """Each record's header and the length of its data, which the caller must consume."""
    while first := stream.read(1):
        header = take(stream, _number(first + take(stream, 3)) + 4)
        yield _fields(header[:-4]), _number(header[-4:])


class Ros1File:
    def __init__(self, stream: Any, wanted: Wanted, warn: Warn) -> None:
        self._stream, self._wanted, self._warn = stream, wanted, warn
        self._topics: dict[bytes, Topic] = {}  # by connection

    def messages(self) -> Iterator[Stored]:
        unlisted = -1  # chunks that the index at the end has yet to list
        try:
            skip(self._stream, len(MAGIC))
            for fields, length in _records(self._stream):
                if fields[b"op"] == _BAG_HEADER and _number(fields[b"index_pos"]):
                    unlisted = _number(fields[b"chunk_count"])
                if fields[b"op"] == _CHUNK:
                    yield from self._chunk(fields[b"compression"], length)
                elif message := self._record(self._stream, fields, length):
                    yield message
                unlisted -= fields[b"op"] == _CHUNK_INFO
        except _DAMAGE:
            unlisted = -1
        if unlisted:
            self._warn("cut off or damaged; read as far as it goes")

    def _record(self, stream: Any, fields: Fields, length: int) -> Stored | None:
        if fields[b"op"] == _CONNECTION:
            kind = _fields(take(stream, length))[b"type"]
            topic = ros1_topic(fields[b"topic"].decode(), kind.decode())
            if self._wanted(topic):
                self._topics[fields[b"conn"]] = topic
            return None
        is_wanted = fields[b"op"] == _MESSAGE and fields[b"conn"] in self._topics
        if is_wanted and length <= MAX_MESSAGE_BYTES:
            seconds, nanoseconds = _TIME.unpack(fields[b"time"])
            time = seconds * 10**9 + nanoseconds
            return Stored(self._topics[fields[b"conn"]], time, take(stream, length))
        skip(stream, length)
        return None

    def _chunk(self, codec: bytes, length: int) -> Iterator[Stored]:
        # A recorder writes the length last, so the chunk that it died in has none.
        chunk = BoundedStream(self._stream, length or _ENDLESS)
        source: Any = chunk
        if codec == b"bz2":
            source = bz2.BZ2File(source)
        elif codec == b"lz4":
            source = lz4.frame.LZ4FrameFile(source)
        try:
            for fields, size in _records(source):
                if message := self._record(source, fields, size):
                    yield message
        except _DAMAGE:
            skip(chunk, chunk.left)
            self._warn("has a damaged chunk, whose rest is left out")
        skip(chunk, chunk.left)
