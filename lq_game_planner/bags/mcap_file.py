"""Reads an MCAP file front to back, without its index, and chunks as streams.

The libraries' readers hold a whole chunk in memory, and give up all of one that is cut short.
"""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Schema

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

MAGIC = b"\x89MCAP0\r\n"
_MAX_HELD = 4 << 20  # bytes of a chunk's messages that wait for its checksum
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_CHUNK = struct.Struct("<QQQII")  # first time, last time, size, checksum, length of codec's name
_DAMAGE = (EOFError, ValueError, RuntimeError, struct.error, McapError, zstandard.ZstdError)


class McapFile:
    def __init__(self, stream: Any, wanted: Wanted, warn: Warn) -> None:
        self._stream, self._wanted, self._warn = stream, wanted, warn
        self._types: dict[int, tuple[str, str]] = {}  # each with its definition
        self._topics: dict[int, Topic] = {}

    def messages(self) -> Iterator[Stored]:
        try:
            skip(self._stream, len(MAGIC))
            while True:
                opcode, length = _RECORD.unpack(take(self._stream, _RECORD.size))
                if opcode == Opcode.FOOTER:
                    skip(self._stream, length + len(MAGIC))
                    return
                if opcode == Opcode.CHUNK:
                    yield from self._chunk(length)
                elif message := self._record(self._stream, opcode, length):
                    yield message
        except _DAMAGE:
            self._warn("cut off or damaged; read as far as it goes")

    def _record(self, stream: Any, opcode: int, length: int) -> Stored | None:
        if opcode == 0:
            raise EOFError  # After a power loss, a file may end in zeros.
        if opcode == Opcode.MESSAGE:
            channel, _, nanoseconds, _ = _MESSAGE.unpack(take(stream, _MESSAGE.size))
            length -= _MESSAGE.size
            if channel in self._topics and length <= MAX_MESSAGE_BYTES:
                return Stored(self._topics[channel], nanoseconds, take(stream, length))
        elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
            self._define(opcode, ReadDataStream(BytesIO(take(stream, length))))
            return None
        skip(stream, length)
        return None

    def _define(self, opcode: int, content: ReadDataStream) -> None:
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(content)
            is_text = schema.encoding == "ros2msg"
            self._types[schema.id] = schema.name, schema.data.decode(errors="replace") * is_text
            return
        channel = Channel.read(content)
        kind, definition = self._types.get(channel.schema_id, ("", ""))
        topic = Topic(channel.topic, kind, definition=definition)
        if channel.message_encoding == "ros1":
            topic = ros1_topic(topic.name, topic.type)
        if self._wanted(topic) and channel.message_encoding in ("cdr", "ros1"):
            self._topics[channel.id] = topic

    def _chunk(self, length: int) -> Iterator[Stored]:
        chunk = BoundedStream(self._stream, length)
        *_, size, checksum, name_length = _CHUNK.unpack(take(chunk, _CHUNK.size))
        codec = take(chunk, name_length + 8)[:-8]
        source: Any = chunk
        if codec == b"zstd":
            source = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
        elif codec == b"lz4":
            source = lz4.frame.LZ4FrameFile(source)
        content, messages, held = BoundedStream(source, size), [], 0
        try:
            while content.left:
                if message := self._record(content, *_RECORD.unpack(take(content, _RECORD.size))):
                    messages.append(message)
                    held += len(message.data)
                if held > _MAX_HELD:
                    yield from messages
                    messages, held = [], 0
            is_sound = checksum in (0, content.checksum)
        except _DAMAGE:
            is_sound = False
        try:
            skip(chunk, chunk.left)
        except _DAMAGE:
            yield from messages  # The file ends here, and these messages are whole.
            raise
        if is_sound:
            yield from messages
        else:
            self._warn("has a damaged chunk, which is left out")
