"""From stored bytes to a message, of ROS 1 or ROS 2."""

from functools import cache
from typing import Any

import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from lq_game_planner.bags.storage import MAX_MESSAGE_BYTES, TRANSFORMS, ZSTD_MAGIC, Stored


@cache
def message_types(is_ros1: bool) -> Any:
    """The messages that a replay reads are the same in every release."""
    types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    if TRANSFORMS not in types.types:
        definition = "geometry_msgs/TransformStamped[] transforms"
        types.register(get_types_from_msg(definition, TRANSFORMS))
    return types


def decoded(stored: Stored) -> Any:
    topic, _, data = stored
    if topic.is_ros1:
        return message_types(True).deserialize_ros1(data, topic.type)
    if data.startswith(ZSTD_MAGIC):
        if zstandard.frame_content_size(data) > MAX_MESSAGE_BYTES:
            raise ValueError("too large")
        data = zstandard.decompress(data, MAX_MESSAGE_BYTES)
    return message_types(False).deserialize_cdr(data, topic.type)
