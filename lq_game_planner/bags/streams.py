"""Bounded reads from a stream that may end, or be damaged, anywhere."""

import zlib
from typing import Any

from lq_game_planner.bags.storage import MAX_MESSAGE_BYTES

_BLOCK = 1 << 20


class Window:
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
