"""The planner as a process: its start, its memory, and its latency beside a bare rclpy node."""

import gc
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from benchmarks.games import landing
from benchmarks.report import Row
from lq_game_planner import Game
from lq_game_planner.cli.common import prepare_solver
from lq_game_planner.nodes.domain import private_domain, stay_on_loopback
from lq_game_planner.nodes.messages import stamp_of
from lq_game_planner.simulation.plants import PointMass
from lq_game_planner.vehicle.frames import PLAYERS, Motion, padded

_GAMES = 30


class _Vehicles:
    """Reports both drones once a step, and times the command that answers."""

    def __init__(self, namespace: str, game: Game) -> None:
        self.node, self._game = rclpy.create_node("vehicles", namespace=namespace), game
        self._odometry = [self.node.create_publisher(Odometry, f"{p}/odom", 10) for p in PLAYERS]
        self.node.create_subscription(Twist, "drone/cmd_vel", self._on_command, 10)
        self._start = self.node.create_client(Trigger, "planner/start")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._answers: list[tuple[float, Any]] = []

    def play(self, is_planner: bool) -> list[float]:
        """The latency of each step of one game, in ms."""
        game, latencies = self._game, list[float]()
        plants = [
            PointMass(Motion(padded(position), padded(velocity)), game.time_step)
            for position, velocity in game.state.reshape(2, 2, -1)
        ]
        first = time.time()
        for tick in range(100 * game.steps):
            if tick == 20 and is_planner:
                self._start.call_async(Trigger.Request())
            sent = self._report(plants, first + tick * game.time_step)
            # Before a game the planner streams zeros on its own timer, which answer nothing.
            answers = [a for a in self._answers if not is_planner or a[1].x or a[1].y]
            if answers and tick > 20:
                latencies.append(1e3 * (answers[-1][0] - sent))
                plants[0].command((answers[-1][1].x, answers[-1][1].y, 0.0))
            elif latencies:
                latencies.append(1e3 * game.time_step)  # No answer within the step.
            if len(latencies) == game.steps - 1:
                for late in range(1, 6):  # The planner needs the last samples to end its game.
                    self._report(plants, first + (tick + late) * game.time_step)
                return latencies
            plants[0].advance(game.time_step)
        raise RuntimeError(f"{self.node.get_namespace()}: the node never answered")

    def _report(self, plants: list[PointMass], stamp: float) -> float:
        messages = [Odometry(child_frame_id=name) for name in PLAYERS]
        for message, plant in zip(messages, plants, strict=True):
            position, linear = message.pose.pose.position, message.twist.twist.linear
            position.x, position.y, position.z = map(float, plant.motion.position)
            linear.x, linear.y, linear.z = map(float, plant.motion.velocity)
            message.header.stamp = stamp_of(stamp)
        time.sleep(max(0, stamp - time.time()))
        self._answers.clear()
        sent = time.perf_counter()
        for publisher, message in zip(self._odometry, messages, strict=True):
            publisher.publish(message)
        while (left := stamp + 0.9 * self._game.time_step - time.time()) > 0:
            self._executor.spin_once(timeout_sec=left)
        return sent

    def _on_command(self, message: Twist) -> None:
        self._answers.append((time.perf_counter(), message.linear))


def measure() -> Iterator[Row]:
    prepare_solver()
    game = landing(200, duration=4.0)
    with ExitStack() as stack:
        domain = stack.enter_context(private_domain())
        stay_on_loopback(domain)
        file = Path(stack.enter_context(TemporaryDirectory()), "game.json")
        file.write_text(json.dumps(game.document))

        def spawn(module: str, *arguments: str) -> Any:
            command = [sys.executable, "-m", module, "--ros-args", *arguments]
            process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            stack.callback(process.communicate)
            stack.callback(process.kill)  # A bare rclpy node can sleep through SIGTERM.
            return process

        started = time.perf_counter()
        planner = spawn("lq_game_planner.nodes.planner", "-r", "__ns:=/a", "-p", f"game:={file}")
        if not any(line.endswith("ready\n") for line in planner.stderr):
            raise RuntimeError("the planner did not start")
        ready = time.perf_counter() - started
        spawn("benchmarks.echo", "-r", "__ns:=/b")
        rclpy.init(args=[])
        stack.callback(rclpy.shutdown)
        ours, bare = _Vehicles("/a", game), _Vehicles("/b", game)
        time.sleep(3)  # for discovery
        gc.freeze()
        latencies = np.array([(ours.play(True), bare.play(False)) for _ in range(_GAMES)])
        resident = psutil.Process(planner.pid).memory_info().rss / 1e6

    yield Row("planner: ready, with a warm cache", f"{ready:.1f} s", "3 s", ready < 3)
    yield Row("planner: resident memory", f"{resident:.0f} MB", "300 MB", resident < 300)
    for percentile, target in ((50, 0), (99, 3)):
        planned, echoed = np.percentile(latencies, percentile, axis=(0, 2))
        yield Row(
            f"odometry to command, K = 200, p{percentile}",
            f"{planned:.2f} ms, {planned / echoed:.1f}× the echo's {echoed:.2f} ms",
            f"at most {target}×" * bool(target),
            not target or planned <= target * echoed,
        )
