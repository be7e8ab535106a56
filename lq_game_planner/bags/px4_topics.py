"""PX4's own ``/fmu/out`` topics in a bag, decoded by the definitions that the bag holds."""

import os
import re
from array import array
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.ndimage import minimum_filter1d

from lq_game_planner.bags.px4_log import FIELDS, Px4Log
from lq_game_planner.bags.storage import Topic
from lq_game_planner.support.errors import InputError

LOCAL_POSITION, ODOMETRY = "px4_msgs/msg/VehicleLocalPosition", "px4_msgs/msg/VehicleOdometry"
_OUTPUT = re.compile(r"(.*)/fmu/out/vehicle_(local_position|odometry)(_v\d+)?")
_PERIOD = 0.019  # s; PX4 sends 100 a second, and a replay gains nothing from more than half
_QUICKEST_OF = 25  # arrivals, of which the quickest tells the clocks' offset
_BODY_FRAME = 3


def namespace_of(topic: Topic) -> str | None:
    """What precedes /fmu, if the topic has a PX4 vehicle's motion."""
    match = _OUTPUT.fullmatch(f"/{topic.name.lstrip('/')}")
    return match[1].strip("/") if match and topic.type in (LOCAL_POSITION, ODOMETRY) else None


@cache
def types_for(topic: Topic) -> Any:
    """These messages change with PX4's releases, so no definition can be built in."""
    name, definition = topic.type.rsplit("/", 1)[1], topic.definition
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if not definition and (file := Path(prefix, f"share/px4_msgs/msg/{name}.msg")).is_file():
            definition = file.read_text(encoding="utf-8", errors="replace")
    if not definition:
        return None
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(definition, topic.type))
    return types


class Px4Topic:
    """One topic's samples, as rows of the arrival, the stamp, and then ``FIELDS``."""

    def __init__(self, topic: Topic, namespace: str) -> None:
        self.topic, self.namespace = topic, namespace
        self._rows, self._last = array("d"), -np.inf

    def __len__(self) -> int:
        return len(self._rows) // (2 + len(FIELDS))

    def note(self, received: float, message: Any) -> None:
        if 0 <= (stamp := message.timestamp / 1e6) - self._last < _PERIOD:
            return
        self._last = stamp
        if self.topic.type == LOCAL_POSITION:
            values = [float(getattr(message, name)) for name in FIELDS]
        else:
            is_known = message.velocity_frame != _BODY_FRAME
            motion = [*message.position, *(message.velocity if is_known else [np.nan] * 3)]
            values = [*motion, 1, 1, np.nan, np.nan, np.nan, 0, message.reset_counter, 0]
        self._rows.extend((received, stamp, *values))

    def log(self) -> Px4Log:
        """On the bag's clock. PX4's stamps keep the spacing, but may count from its boot."""
        if not len(self):
            raise InputError(
                f"{self.topic.name} cannot be read: the bag holds no definition of "
                f"{self.topic.type}, or a wrong one; source the workspace that has its px4_msgs"
            )
        received, stamps, *columns = np.array(self._rows).reshape(len(self), -1).T
        times = stamps + minimum_filter1d(received - stamps, _QUICKEST_OF, mode="nearest")
        named = dict(zip(FIELDS, columns, strict=True))
        return Px4Log.of(self.topic.name, times, named, to_common_clock=0.0)
