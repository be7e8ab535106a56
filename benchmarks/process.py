"""The planner as a process: its start, its memory, and its time from odometry to command."""

import gc
import os
import subprocess
import sys
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import psutil
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import serialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger

from benchmarks.as_flown import LAG, POSITION_NOISE, VELOCITY_NOISE
from benchmarks.cpu_quota import cpu_quota
from benchmarks.report import Row
from lq_game_planner import Game, load_game
from lq_game_planner.cli.common import prepare_solver
from lq_game_planner.flight import record
from lq_game_planner.nodes.domain import private_domain, stay_on_loopback
from lq_game_planner.nodes.messages import EVERY_STEP, LATCHED
from lq_game_planner.nodes.simulator import odometry_message
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.simulation.plants import SimulatedVehicles
from lq_game_planner.vehicle.frames import DRONE, PLAYERS, vector_of

_GAMES = "race", "contested_pads"
_RATE = 40.0  # Hz, so that every step of both games has a sample of its own
_RUNS, _MAP_RATE, _MAP_SIDE = 5, 5, 1000
_SETTLING, _IDLE_TIME, _PATIENCE = 2.0, 8.0, 30.0  # s
_WARMING = 5  # samples after a pause


@dataclass
class _Tally:
    latencies: list[float] = field(default_factory=list)  # ms
    steps: int = 0
    missed: int = 0  # the search was cut short, or the step was late or skipped


class _Vehicles:
    """Two lagging drones with noisy odometry, in real time. It times the answers to each sample."""

    def __init__(self, name: str, game: Game) -> None:
        self.node = node = rclpy.create_node("vehicles", namespace=name)
        self._game, self._odometry = game, []
        for player, role in enumerate(PLAYERS):
            self._odometry.append(node.create_publisher(Odometry, f"{role}/odom", 10))
            node.create_subscription(Twist, f"{role}/cmd_vel", partial(self._obey, player), 10)
        node.create_subscription(Twist, "echo", self._on_echo, 10)
        node.create_subscription(String, record.STEPS_TOPIC, self._on_record, EVERY_STEP)
        self._map = node.create_publisher(OccupancyGrid, "obstacle_map", LATCHED)
        self.maps: Iterator[bytes] | None = None
        self._start = node.create_client(Trigger, "planner/start")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._first, self._ticks = time.time(), 0
        self._sent: dict[int, float] = {}  # by tick
        self._answered: dict[tuple[float, ...], float] = {}  # by command
        self._events: list[record.Event] = []
        self.echoes = _Tally()
        self._reset(0)

    def hover(self, seconds: float) -> None:
        end = time.time() + seconds
        self.run_until(lambda: time.time() > end)

    def run_until(self, is_done: Callable[[], Any]) -> None:
        self._ticks = max(self._ticks, int((time.time() - self._first) * _RATE))
        end = time.time() + _PATIENCE
        while not is_done():
            if time.time() > end:
                raise RuntimeError(f"{self._game.name}: the nodes do not answer")
            self._report()

    def fly(self, seed: int, tally: _Tally) -> None:
        self.hover(0.5)  # for the last commands of the game before
        self._reset(seed)
        self.hover(_SETTLING)
        self._events.clear()
        answer = self._start.call_async(Trigger.Request())
        self.run_until(answer.done)
        if not answer.result().success:
            raise RuntimeError(f"{self._game.name}: {answer.result().message}")
        self.run_until(lambda: self._events and self._events[-1]["event"] == "end")
        steps = [event for event in self._events if event["event"] == "step"]
        for step in steps:
            tick = round((step["stamps"][DRONE] - self._first) * _RATE)
            answered = self._answered[tuple(step["command"])]
            tally.latencies.append(1e3 * (answered - self._sent[tick]))
        in_time = sum(step["status"] != "deadline" and "late" not in step for step in steps)
        end = self._events[-1]
        due = end["step"] if end["finished"] else self._game.steps
        tally.steps, tally.missed = tally.steps + due, tally.missed + due - in_time

    def _reset(self, seed: int) -> None:
        settings = SimulatorSettings(
            seed=seed,
            plant="lagging",
            plant_time_constant=(LAG,) * 3,
            odometry_rate=_RATE,
            position_noise=POSITION_NOISE,
            velocity_noise=VELOCITY_NOISE,
        )
        self._arena = SimulatedVehicles(self._game, settings)

    def _report(self) -> None:
        self._ticks += 1
        stamp = self._first + self._ticks / _RATE
        while (left := stamp - time.time()) > 0:
            self._executor.spin_once(timeout_sec=left)
        (readings,) = self._arena.advance(stamp)
        messages = [odometry_message(*pair, "map") for pair in zip(PLAYERS, readings, strict=True)]
        self._sent[self._ticks] = time.perf_counter()
        for publisher, message in zip(self._odometry, messages, strict=True):
            publisher.publish(message)

        if self.maps and self._ticks % (_RATE // _MAP_RATE) == 1:
            self._map.publish(next(self.maps))

    def _obey(self, player: int, message: Twist) -> None:
        if player == DRONE:
            self._answered[vector_of(message.linear)] = time.perf_counter()
        self._arena.command(player, vector_of(message.linear))

    def _on_echo(self, _: Twist) -> None:
        self.echoes.latencies.append(1e3 * (time.perf_counter() - self._sent[max(self._sent)]))

    def _on_record(self, message: String) -> None:
        if event := record.decode(message.data):
            self._events.append(event)


def _map_with_a_van(corner: int) -> bytes:
    """50 m wide, with the van well off the drone's way."""
    message, cells = OccupancyGrid(), np.zeros((_MAP_SIDE, _MAP_SIDE), np.int8)
    cells[corner : corner + 40, corner : corner + 90] = 100
    message.header.frame_id, message.data, info = "map", array("b", cells.tobytes()), message.info
    info.width, info.height, info.resolution = _MAP_SIDE, _MAP_SIDE, 0.05
    info.origin.position.x = info.origin.position.y = -25.0
    return bytes(serialize_message(message))


def _spawn(stack: ExitStack, module: str, namespace: str, *arguments: str) -> Any:
    command = [sys.executable, "-m", module, "--ros-args", "-r", f"__ns:=/{namespace}", *arguments]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    stack.callback(process.communicate)
    stack.callback(process.kill)  # A bare rclpy node can sleep through SIGTERM.
    return process


def _start_node(stack: ExitStack, role: str, name: str, game: Game) -> psutil.Process:
    response = f"velocity_time_constant:={LAG + game.time_step / 2}"
    arguments = "-p", f"game:={name}", "-p", response, "-p", "seed:=0"
    process = _spawn(stack, f"lq_game_planner.nodes.{role}", name, *arguments)
    if not any(line.endswith("ready\n") for line in process.stderr):
        raise RuntimeError(f"the {role} did not start")
    node = psutil.Process(process.pid)
    if role == "adversary":  # It has a computer of its own in flight, so it yields its core here.
        for thread in node.threads():
            os.sched_setscheduler(thread.id, os.SCHED_IDLE, os.sched_param(0))
    return node


def _echo_node(stack: ExitStack) -> _Vehicles:
    _spawn(stack, "benchmarks.echo", "bare", "-r", "drone/cmd_vel:=echo")
    vehicles = _Vehicles("bare", load_game(_GAMES[0]))
    stack.callback(vehicles.node.destroy_node)
    vehicles.run_until(lambda: len(vehicles.echoes.latencies) > _RATE)
    return vehicles


def _echoes(vehicles: _Vehicles, count: int) -> list[float]:
    latencies = vehicles.echoes.latencies
    latencies.clear()
    vehicles.run_until(lambda: len(latencies) >= count + _WARMING)
    return latencies[_WARMING:]


def measure() -> Iterator[Row]:
    prepare_solver()
    free, held, mapped = _Tally(), _Tally(), _Tally()
    ready, resident, idle, echoes = list[float](), list[float](), list[float](), list[float]()
    with private_domain() as (domain, _), ExitStack() as ros:
        stay_on_loopback(domain)
        rclpy.init(args=[])
        ros.callback(rclpy.shutdown)
        gc.freeze()
        bare = _echo_node(ros)
        for name in _GAMES:
            with ExitStack() as stack:
                game = load_game(name)
                _start_node(stack, "adversary", name, game)  # It also warms the cache.
                started = time.perf_counter()
                planner = _start_node(stack, "planner", name, game)
                ready.append(time.perf_counter() - started)
                vehicles = _Vehicles(name, game)
                stack.callback(vehicles.node.destroy_node)
                vehicles.hover(_SETTLING)
                planner.cpu_percent()
                vehicles.hover(_IDLE_TIME)
                idle.append(planner.cpu_percent())
                for seed in range(_RUNS):
                    vehicles.fly(seed, free)
                    echoes += _echoes(bare, len(free.latencies) - len(echoes))
                with cpu_quota(planner.pid, 0.25) as means:
                    for seed in range(_RUNS):
                        vehicles.fly(seed, held)
                resident.append(planner.memory_info().rss / 1e6)
                vehicles.maps = cycle([_map_with_a_van(corner) for corner in (700, 710, 720)])
                vehicles.fly(0, mapped)

    for rank in (50, 99):
        ours, least = np.percentile(free.latencies, rank), np.percentile(echoes, rank)
        work = f"odometry to command, p{rank}, against a node that only answers"
        yield Row(
            work, f"{ours / least:.2f}× as long, at {ours:.1f} ms", "1.5×", ours <= 1.5 * least
        )
    work = "the same p99, with a new map of 1,000 × 1,000 cells at 5 Hz"
    yield Row(work, f"{np.percentile(mapped.latencies, 99):.1f} ms", "", True)
    places = "a free core", "a free core with those maps", f"a quarter of a core, by {means}"
    for where, tally in zip(places, (free, mapped, held), strict=True):
        missed = f"{tally.missed} in {tally.steps} steps"
        yield Row(f"missed deadlines on {where}", missed, "none", not tally.missed)
    yield Row("the idle planner", f"{max(idle):.1f}% of a core", "4%", max(idle) <= 4)
    yield Row("its start-up, with a warm cache", f"{max(ready):.1f} s", "3 s", max(ready) < 3)
    yield Row("its memory", f"{max(resident):.0f} MB", "300 MB", max(resident) < 300)
