"""What the readers of both storage formats share."""

from collections.abc import Callable
from typing import NamedTuple

MAX_MESSAGE_BYTES = 16 << 20  # of a message that a replay reads; others may be of any size
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Topic(NamedTuple):
    name: str
    type: str


class Stored(NamedTuple):
    topic: Topic
    nanoseconds: int  # when the recorder received it
    data: bytes


Wanted = Callable[[Topic], bool]  # asked once for each topic in a file
Warn = Callable[[str], None]
