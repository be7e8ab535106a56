"""What the readers of all storage formats share."""

from collections.abc import Callable
from typing import NamedTuple

MAX_MESSAGE_BYTES = 16 << 20  # of a message that a replay reads; others may be of any size
TRANSFORMS = "tf2_msgs/msg/TFMessage"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Topic(NamedTuple):
    name: str
    type: str
    is_ros1: bool = False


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
