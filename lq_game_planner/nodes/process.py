"""Running one node as a process, which stops its vehicle however it ends."""

import gc
import os
import re
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import metadata
from types import FrameType
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.utilities import remove_ros_args

from lq_game_planner.support.errors import InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_CHECK_PERIOD = 0.25  # s, in which a node that has no callbacks sees a signal
# s. A callback takes the GIL back several times, and by default waits 5 ms each time for a solve.
_SWITCH_INTERVAL = 2e-4

# The first releases of rclpy, by major version, whose EventsExecutor can await in a service.
_EVENTS_EXECUTOR_SINCE = {7: (7, 1, 11), 9: (9, 1, 2)}
_ALWAYS_SINCE = (10, 0, 1)


def has_events_executor(version: str) -> bool:
    numbers = tuple(map(int, re.findall(r"\d+", version)[:3])) or (0,)
    return numbers >= _EVENTS_EXECUTOR_SINCE.get(numbers[0], _ALWAYS_SINCE)


def _executor() -> Any:
    """The default one builds a wait set for every message, which takes three times the CPU."""
    with suppress(ImportError):  # also if rclpy was installed without its metadata
        if has_events_executor(metadata.version("rclpy")):
            from rclpy.experimental.events_executor import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def _start_ros() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start with these arguments: {error}") from None
    # ROS would ignore them, and the node would fly without the limits that they set.
    if stray := remove_ros_args(sys.argv)[1:]:
        raise InputError(f"{' '.join(stray)}: parameters go after --ros-args, as -p name:=value")


def run(make_node: Callable[[], Any]) -> int:
    """Spin the node until a signal comes or it sets an ``exit_code``. Then ``close(cause)`` it."""
    # rclpy's own handlers would shut the context down before the stop could be published.
    for number in _SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))  # Nothing has been commanded yet.
    try:
        _start_ros()
        node = make_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

    executor, ended, received = _executor(), Future(), list[str]()
    has_events = not isinstance(executor, SingleThreadedExecutor)

    def note(number: int, _: FrameType | None) -> None:
        received.append(signal.Signals(number).name)
        if has_events:  # A future has a lock, which the interrupted code may hold.
            executor.create_task(lambda: ended.set_result(None))

    for number in _SIGNALS:
        signal.signal(number, note)
    executor.add_node(node)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()  # A full collection of numba's objects would take tens of milliseconds.
    # Leaving the EventsExecutor after each callback would cost as much as a short callback.
    spin = partial(executor.spin_until_future_complete, ended) if has_events else executor.spin_once
    try:
        while not received and getattr(node, "exit_code", None) is None:
            spin(timeout_sec=_CHECK_PERIOD)
    finally:
        node.close(f"shut down by {received[0] if received else 'an error'}")
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return getattr(node, "exit_code", None) or 0
