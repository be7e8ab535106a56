"""A node's ROS time, and timers that are cheap enough for a small computer."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node


def seconds_now(node: Node) -> float:
    # rclpy's own now() builds a Time object, which takes four times as long.
    return float(node.get_clock().handle.get_now().nanoseconds) / 1e9


def seconds_by(node: Node, stamp: float) -> float:
    """The time now. If a ``stamp`` is ahead of it, a /clock message that waits is read first."""
    if (now := seconds_now(node)) + 1e-6 >= stamp:
        return now
    for subscription in node.subscriptions:
        if subscription.topic == "/clock":
            with suppress(InvalidHandle), subscription.handle:
                while taken := subscription.handle.take_message(subscription.msg_type, False):
                    subscription.callback(taken[0])
    return seconds_now(node)


def _with_signature(callback: Callable[[], None]) -> Callable[[], None]:
    """An executor inspects a timer's callback at every call, which is slow unless it is told."""

    def call() -> None:
        callback()

    vars(call)["__signature__"] = inspect.Signature()
    return call


def create_steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """It runs even if simulated time never does."""
    clock = Clock(clock_type=ClockType.STEADY_TIME)
    return node.create_timer(period, _with_signature(callback), clock=clock)


class Alarm:
    """Calls back at a time on the ROS clock."""

    def __init__(self, node: Node, callback: Callable[[], None]) -> None:
        self._node, self._callback, self._time = node, callback, math.inf
        self._timer = node.create_timer(1.0, _with_signature(self._ring))
        self._timer.cancel()

    def set(self, time: float) -> None:
        """Infinity is never."""
        if time == self._time:
            return
        self._time = time
        if time == math.inf:
            self._timer.cancel()
        else:
            self._timer.timer_period_ns = max(1000, round(1e9 * (time - seconds_now(self._node))))
            self._timer.reset()

    def _ring(self) -> None:
        self._time = math.nan
        self._callback()
