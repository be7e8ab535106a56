"""Why a vehicle must not move."""

from enum import Enum
from typing import NamedTuple


class Cause(Enum):
    NO_ODOMETRY = "no_odometry"
    STALE = "stale"
    JUMP = "jump"
    FREEZE = "freeze"
    TWO_SOURCES = "two_sources"
    TWIST = "twist"
    NOT_FOLLOWING = "not_following"
    NOT_IN_CONTROL = "not_in_control"
    FRAME = "frame"
    NO_CLOCK = "no_clock"
    GEOFENCE = "geofence"
    OBSTACLE = "obstacle"
    MESSAGE_TYPE = "message_type"
    CANNOT_LAND = "cannot_land"


class Fault(NamedTuple):
    cause: Cause
    message: str


class ManoeuvreFailed(RuntimeError):
    """A take-off, an approach or a descent cannot go on. The vehicle is stopped with this text."""


class Debounce:
    """Tells a condition that lasts from one that passes."""

    def __init__(self, duration: float) -> None:
        self._duration = duration
        self._since: float | None = None

    def has_lasted(self, holds: bool, time: float) -> bool:
        self._since = (time if self._since is None else self._since) if holds else None
        return self._since is not None and time - self._since >= self._duration - 1e-6


class StrategyFailed(RuntimeError):
    """A user's strategy raised, gave an unusable value, or missed its deadline."""
