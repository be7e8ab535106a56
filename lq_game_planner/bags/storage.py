"""What all formats' readers share: topics, messages, and bounded reads from a damaged stream."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

MAX_MESSAGE_BYTES = 16 << 20  # of a message that a replay reads; others may be of any size
TRANSFORMS = "tf2_msgs/msg/TFMessage"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_BLOCK = 1 << 20


class Topic(NamedTuple):
    name: str
    type: str
    is_ros1: bool = False
    definition: str = ""  # as the bag holds it, for a type that is not built in


def ros1_topic(name: str, kind: str) -> Topic:
    """With its type named as in ROS 2."""
    kind = TRANSFORMS if kind == "tf/tfMessage" else kind
    return Topic(name, kind if "/msg/" in kind else kind.replace("/", "/msg/"), is_ros1=True)


class Stored(NamedTuple):
    topic: Topic
    nanoseconds: int  # when the recorder received it
    data: bytes


Wanted = Callable[[Topic], bool]  # asked of every topic in a file
Warn = Callable[[str], None]


class BoundedStream:
    """The next ``length`` bytes of a stream, and their checksum."""

    def __init__(self, stream: Any, length: int) -> None:
        self._stream, self.left, self.checksum = stream, length, 0

    def read(self, size: int) -> bytes:
        data: bytes = self._stream.read(min(size, self.left))
        self.left -= len(data)
        self.checksum = zlib.crc32(data, self.checksum)
        return data


def take(stream: Any, size: int) -> bytes:
    if not 0 <= size <= MAX_MESSAGE_BYTES:
        raise ValueError("a record has an impossible length")
    data = b""
    while len(data) < size:
        if not (part := stream.read(size - len(data))):
            raise EOFError
        data += part
    return data


def skip(stream: Any, size: int) -> None:
    while size > 0:
        if not (part := stream.read(min(size, _BLOCK))):
            raise EOFError
        size -= len(part)
