"""Flies one game on the real nodes, each in a process of its own."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

from lq_game_planner.flight import record
from lq_game_planner.flight.state_machine import State
from lq_game_planner.nodes.diagnostics import Reports
from lq_game_planner.nodes.domain import private_domain, stay_on_loopback
from lq_game_planner.nodes.messages import EVERY_STEP
from lq_game_planner.support.errors import InputError, RunError

_STARTUP_TIMEOUT = 600.0  # The JAX solver compiles for each horizon.
_STEP_TIMEOUT = 30.0
_DISCOVERY_TIME = 1.0
_DELIVERY_TIME = 0.3
_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None)


class Flight(NamedTuple):
    events: list[record.Event]  # the planner's record
    readings: dict[int, list[float]]  # the adversary's belief by step, if it reads the motion


class _Child:
    def __init__(self, name: str, parameters: Mapping[str, Any], folder: Path, lock: int) -> None:
        self.name, self._log = name, folder / f"{name}.log"
        file = folder / f"{name}.yaml"
        content = {"/**": {"ros__parameters": parameters}}
        file.write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
        module = f"lq_game_planner.nodes.{name}"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, "--ros-args", "--params-file", str(file)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[lock],  # If we are killed, the nodes outlive us for a moment.
                start_new_session=True,  # Ctrl-C comes to us, and we end them in order.
                preexec_fn=_end_with_parent,
            )

    def require_running(self) -> None:
        if self.process.poll() is not None:
            tail = "\n".join(self._log.read_text(errors="replace").splitlines()[-8:])
            raise RunError(
                f"the {self.name} node ended with code {self.process.returncode}:\n{tail}"
            )

    def end(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(5)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _end_with_parent() -> None:
    _LIBC.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


@contextmanager
def _observer(domain: int) -> Iterator[tuple[Any, SingleThreadedExecutor]]:
    stay_on_loopback(domain)
    os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node, executor = rclpy.create_node("demo"), SingleThreadedExecutor()
    executor.add_node(node)
    try:
        yield node, executor
    finally:
        node.destroy_node()
        rclpy.shutdown()


def fly(nodes: Mapping[str, Mapping[str, Any]], on_event: Callable[[record.Event], None]) -> Flight:
    """Start ``nodes`` with their parameters, and play one game."""
    events: list[record.Event] = []
    children: list[_Child] = []
    readings: list[tuple[int, list[float]]] = []
    is_intercept = nodes["adversary"].get("policy") == "intercept"

    def hear_reading(message: Float64MultiArray) -> None:
        readings.append((events[-1].get("step", 0) if events else 0, list(message.data)))

    def hear(message: String) -> None:
        if event := record.decode(message.data):
            events.append(event)
            on_event(event)

    def spin_until(condition: Callable[[], Any], timeout: float, what: str) -> None:
        deadline = time.monotonic() + timeout
        while not condition():
            executor.spin_once(timeout_sec=0.05)
            for child in children:
                child.require_running()
            if time.monotonic() > deadline:
                raise RunError(f"timed out waiting for {what}")

    def pause(seconds: float) -> None:
        until = time.monotonic() + seconds
        spin_until(lambda: time.monotonic() > until, 2 * seconds + _STEP_TIMEOUT, "the clock")

    def has_more_than(count: int) -> bool:
        return len(events) > count

    def is_adversary_ready() -> bool:
        return reports.latest["adversary"].state is State.READY

    def is_started() -> bool:
        answer = start.call_async(Trigger.Request())
        spin_until(answer.done, _STEP_TIMEOUT, "an answer from planner/start")
        if not (has_begun := bool(answer.result().success)):
            pause(0.1)
        return has_begun

    with ExitStack() as stack:
        domain, lock = stack.enter_context(private_domain())
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="lq-game-")))
        node, executor = stack.enter_context(_observer(domain))
        pause(_DISCOVERY_TIME)
        if any(map(node.count_publishers, ("drone/odom", "drone/cmd_vel", "/clock"))):
            raise InputError(
                f"ROS domain {domain} already has a drone or a simulator, which the demo would "
                "command; unset ROS_DOMAIN_ID or choose another"
            )
        node.create_subscription(String, record.STEPS_TOPIC, hear, EVERY_STEP)
        start, reports = node.create_client(Trigger, "planner/start"), Reports(node)
        if is_intercept:
            node.create_subscription(
                Float64MultiArray, record.READING_TOPIC, hear_reading, EVERY_STEP
            )
        for name, parameters in nodes.items():
            children.append(_Child(name, parameters, folder, lock))
            stack.callback(children[-1].end)

        listeners = 2 + ("recorder" in nodes) - is_intercept
        spin_until(
            lambda: (
                start.service_is_ready()
                and node.count_publishers(record.READING_TOPIC) >= is_intercept
                and node.count_publishers("drone/odom")
                and node.count_publishers(record.STEPS_TOPIC)
                and node.count_subscribers(record.STEPS_TOPIC) >= listeners
            ),
            _STARTUP_TIMEOUT,
            "the nodes to start",
        )
        spin_until(lambda: reports.are_connected, _STEP_TIMEOUT, "the nodes to find each other")
        spin_until(is_adversary_ready, _STEP_TIMEOUT, "the adversary to be ready")
        spin_until(is_started, _STEP_TIMEOUT, "odometry")
        while not (events and events[-1]["event"] == "end"):
            spin_until(partial(has_more_than, len(events)), _STEP_TIMEOUT, "a step")
        pause(_DELIVERY_TIME)  # The recorder still has the last messages to take.
    if not events[-1]["finished"]:
        raise RunError(f"the planner stopped the game: {events[-1]['cause']}")
    # A reading has no step. If some were skipped, each takes the planner's step on its arrival.
    is_whole = len(readings) == events[-1]["step"]
    return Flight(events, {n if is_whole else step: p for n, (step, p) in enumerate(readings)})
