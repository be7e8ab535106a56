"""Somebody else's vehicles, on real topics. It shares no code with the package's simulator."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass, field

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import ListParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger

PATIENCE = 90  # s; only a broken test waits this long


@dataclass
class Body:
    """Ramps to its command in ``ramp`` seconds, or else follows it with a first-order ``lag``."""

    position: np.ndarray
    ramp: float = 0.1
    lag: float | tuple = 0.0  # for all axes, or for each
    yaw: float = 0.0
    origin: tuple = (0, 0, 0)
    ground: float = -np.inf  # the height at which it stands
    velocity: np.ndarray = field(default_factory=lambda: np.zeros(3))
    commands: list = field(default_factory=list)  # as sent
    tamper: object = staticmethod(lambda message: message)

    def __post_init__(self):
        self.position = np.array(self.position, dtype=float)
        self.turn = Rotation.from_euler("z", self.yaw, degrees=True)
        self.goal, self.ramp_left = np.zeros(3), 0.0

    def connect(self, node, player):
        """Returns the topics that differ from the nodes' own names."""
        self.publisher = node.create_publisher(Odometry, f"{player}/odom", 100)
        node.create_subscription(Twist, f"{player}/cmd_vel", self.obey, 100)
        return {}

    def obey(self, message):
        self.commands.append([message.linear.x, message.linear.y, message.linear.z])
        self.goal, self.ramp_left = self.turn.apply(self.commands[-1]), self.ramp

    def report(self, stamp):
        if message := self.odometry(stamp):
            self.publisher.publish(message)

    def advance(self, duration):
        share = duration / max(self.ramp_left, duration)
        if np.any(self.lag):
            share = 1 - np.exp(-duration / np.array(self.lag))
        change = share * (self.goal - self.velocity)
        self.position = self.position + duration * (self.velocity + change / 2)
        self.velocity, self.ramp_left = self.velocity + change, self.ramp_left - duration
        if self.position[2] <= self.ground:
            self.position[2], self.velocity = self.ground, np.zeros(3)

    def odometry(self, stamp):
        message = Odometry(child_frame_id="base_link")
        message.header.stamp = stamp
        p, q = message.pose.pose.position, message.pose.pose.orientation
        v = message.twist.twist.linear
        p.x, p.y, p.z = map(float, self.position - self.origin)
        q.x, q.y, q.z, q.w = map(float, self.turn.as_quat())
        v.x, v.y, v.z = map(float, self.turn.inv().apply(self.velocity))
        return self.tamper(message)


class Rig:
    """It owns /clock, and holds it while an answer is due, so a busy machine changes nothing."""

    def __init__(self, domain, folder):
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        os.environ.pop("ROS_STATIC_PEERS", None)
        self.environment = os.environ | {"ROS_DOMAIN_ID": str(domain)}
        self.context = rclpy.Context()
        options = {"domain_id": domain, "signal_handler_options": SignalHandlerOptions.NO}
        rclpy.init(args=[], context=self.context, **options)
        self.node = rclpy.create_node("rig", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.folder, self.processes, self.bodies, self.odometry = folder, {}, {}, {}
        self._clients = {}
        self.now, self.period, self.time_step = 10.0, 0.05, 0.1
        self.clock, self._time = self.node.create_publisher(Clock, "/clock", 10), Clock()
        self.beliefs = self.listen(Float64MultiArray, "belief", lambda message: list(message.data))
        self.events = self.listen(String, "record/steps", lambda message: json.loads(message.data))
        self.starts = self.listen(String, "record/game")
        self.reports = self.listen(DiagnosticArray, "/diagnostics", lambda m: m.status[0])

    def close(self):
        for name, process in self.processes.items():
            self._end(process)
            print(f"--- {name}\n{self.log(name)}")
        self.executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context)

    @staticmethod
    def _end(process):
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()

    def listen(self, kind, topic, convert=lambda message: message, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, lambda m: heard.append(convert(m)), qos)
        return heard

    def add(self, player, body):
        """Returns the remappings that a node needs to reach it."""
        self.bodies[player] = body
        topics = body.connect(self.node, player)
        self.odometry[player] = body.publisher
        return [word for old, new in topics.items() for word in ("-r", f"{player}/{old}:={new}")]

    def spawn(self, name, *arguments, python=(), module="", **parameters):
        file = self.folder / f"{name}.yaml"
        file.write_text(
            json.dumps({"/**": {"ros__parameters": {"use_sim_time": True} | parameters}})
        )
        command = [
            sys.executable,
            *python,
            "-m",
            f"lq_game_planner.nodes.{module or name}",
            "--ros-args",
        ]
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                [*command, *map(str, arguments), "--params-file", file],
                env=self.environment,
                stdout=log,
                stderr=log,
            )
        return self.processes[name]

    def log(self, name="planner"):
        return (self.folder / f"{name}.log").read_text()

    def spin(self, seconds):
        self.wait(lambda: False, seconds, must=False)

    def wait(self, condition, seconds=PATIENCE, must=True, meanwhile=None):
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            # A message ends the sleep at once, so a long one costs no time, and saves the CPU.
            sleep = min(max(deadline - time.monotonic(), 0), 0.02)
            meanwhile() if meanwhile else self.executor.spin_once(timeout_sec=sleep)
        assert condition() or not must, f"gave up; the planner's last word: {self.status()}"

    def run_until(self, condition):
        self.wait(condition, meanwhile=self.tick)

    def status(self, name="planner"):
        reports = [report for report in self.reports if report.name.startswith(name)]
        return reports[-1] if reports else None

    def says(self, text, name="planner"):
        return bool(self.status(name)) and text in self.status(name).message

    def counters(self, name="planner"):
        return {entry.key: entry.value for entry in self.status(name).values}

    def advance(self):
        """Move the vehicles and the clock on by one period, and wait for nobody."""
        self.now += self.period
        stamp = Time(sec=int(self.now), nanosec=int(self.now % 1 * 1e9))
        for body in self.bodies.values():
            body.advance(self.period)
            body.report(stamp)
        self._time = Clock(clock=stamp)
        self.clock.publish(self._time)

    def await_answer(self, condition, seconds=0.5):
        """/clock is read best effort, so it is repeated meanwhile."""
        for _ in range(round(seconds / 0.1)):
            self.wait(condition, 0.1, must=False)
            if condition():
                return
            self.clock.publish(self._time)

    def tick(self):
        answers = len(self.bodies["adversary"].commands)
        self.advance()
        last = self.events[-1] if self.events else {"event": "end"}
        if last["event"] != "step":
            self.spin(0.03)
            if self.starts:  # The first step is being solved.
                self.starts.clear()
                self.await_answer(lambda: self.events and self.events[-1] is not last)
        elif self.now > last["time"] + self.time_step - 1e-6:
            self.await_answer(self._is_up_to_date)
        else:
            self.spin(0.002)
        if self.events and self.events[-1] is not last and self.events[-1]["event"] == "step":
            sent, drone = self.events[-1]["command"], self.bodies["drone"]
            self.await_answer(lambda: sent in drone.commands[-1:] or not drone.commands)
            if "adversary" in self.processes:
                self.await_answer(lambda: len(self.bodies["adversary"].commands) > answers)

    def _is_up_to_date(self):
        """The late answer to an earlier step must not pass for this one's."""
        last = self.events[-1]
        return last["event"] != "step" or self.now <= last["time"] + self.time_step - 1e-6

    def call(self, kind, service, **fields):
        # Kept, since DDS drops the answer to a client that the server has yet to discover.
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.wait(client.service_is_ready)
        answer = client.call_async(kind.Request(**fields))
        self.wait(answer.done)
        return answer.result()

    def let_catch_up(self, name="planner"):
        """Returns once the node has had its turn at what was sent to it."""
        self.call(ListParameters, f"{name}/list_parameters", prefixes=["none"])

    def endpoints(self, name, role):
        """A node's topics or services so far. DDS tells who owns them after it delivers them."""
        try:
            return dict(getattr(self.node, f"get_{role}_names_and_types_by_node")(name, "/"))
        except NodeNameNonExistentError:
            return {}

    def set_parameter(self, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, "planner/set_parameters", parameters=[change]).results[0]

    def start(self, is_followed=True):
        """Once every node is heard, and hears the odometry."""
        for name in {"planner", "adversary"} & set(self.processes):
            self.run_until(lambda name=name: self.status(name) and not self.says("odometry", name))
        self.run_until(
            lambda: all(
                self.bodies["drone" if n == "planner" else n].commands
                for n in self.processes
                if n != "recorder"
            )
        )
        if "adversary" in self.processes:
            self.run_until(lambda: self.node.count_subscribers("record/steps") > is_followed)
            self.run_until(lambda: self.counters("adversary")["peer"] == "found")
            self.run_until(lambda: self.counters()["peer"] == "found")
            self.wait(lambda: False, 0.5, must=False, meanwhile=self.tick)
        self.events.clear()
        self.beliefs.clear()
        answer = self.call(Trigger, "planner/start")
        assert answer.success, answer.message
        self.run_until(lambda: self.events)

    def finish(self):
        self.run_until(lambda: self.events[-1]["event"] == "end")
        return self.events[-1]

    def is_stopped(self, player="drone"):
        return self.bodies[player].commands[-3:] == [[0, 0, 0]] * 3
