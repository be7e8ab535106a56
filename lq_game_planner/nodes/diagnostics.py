"""A player's ``flight`` status on /diagnostics: how it is sent, and how other nodes hear it."""

import math
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from lq_game_planner.flight.state_machine import READY, Health, Level, State
from lq_game_planner.nodes.messages import diagnostic_name, stamp_of

_PERIOD, _PATIENCE = 0.5, 0.12  # s
_DISCOVERY_TIME = 3.0  # s; until then, a silent clock or odometry is not worth a line in the log
_NODES = {"drone": "planner", "adversary": "adversary"}


class Reporter:
    """Publishes the health when it changes and twice a second, and logs each change."""

    def __init__(self, node: Node, player: str, values: Callable[[], Mapping[str, object]]) -> None:
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name, self._logger = f"{diagnostic_name(node)}: flight", node.get_logger()
        self._player, self._values = player, values
        self._reported = self._logged = READY
        self._reported_at = self._activated_at = self._warned_at = -math.inf

    @property
    def is_overdue(self) -> bool:
        """Until then a report waits for a command, after which it is in no sample's way."""
        return time.monotonic() >= self._reported_at + _PERIOD + _PATIENCE

    def note_activation(self) -> None:
        self._activated_at = time.monotonic()

    def report(self, health: Health, now: float) -> None:
        if health == self._reported and time.monotonic() < self._reported_at + _PERIOD:
            return
        self._log(health, now)
        self._reported, self._reported_at = health, time.monotonic()
        values = {"state": health.state.value, **self._values()}
        status = DiagnosticStatus(
            level=bytes([health.level]),
            name=self._name,
            message=health.message,
            hardware_id=self._player,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = stamp_of(now)
        self._publisher.publish(report)

    def _log(self, health: Health, now: float) -> None:
        is_early = time.monotonic() < self._activated_at + _DISCOVERY_TIME
        if health == self._logged or (is_early and (health.state is State.NO_ODOMETRY or now == 0)):
            return
        if health.level is Level.WARN:
            # Warnings may change with every cycle, but one that ends a game must not be lost.
            is_soon = time.monotonic() < self._warned_at + _PERIOD
            if is_soon and health.state not in (State.FINISHED, State.STOPPED):
                return
            self._warned_at = time.monotonic()
        self._logged = health
        # rclpy ties each call site to one severity.
        if health.level is Level.ERROR:
            self._logger.error(health.message)
        elif health.level is Level.WARN:
            self._logger.warning(health.message)
        elif health.state is not State.PLAYING:
            self._logger.info(health.message)


class Report(NamedTuple):
    state: State = State.NO_ODOMETRY
    message: str = "has not reported"
    has_found_peer: bool = False


class Reports:
    """The latest report of each player in the node's namespace."""

    def __init__(self, node: Node) -> None:
        self.latest = dict.fromkeys(_NODES, Report())
        self._players = {
            f"{diagnostic_name(node, name)}: flight": player for player, name in _NODES.items()
        }
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 50)

    @property
    def are_connected(self) -> bool:
        """To the odometry and to each other. Until then, a game's first step could be lost."""
        return all(
            report.has_found_peer and report.state is not State.NO_ODOMETRY
            for report in self.latest.values()
        )

    def _hear(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if player := self._players.get(status.name):
                values = {entry.key: entry.value for entry in status.values}
                is_found = values.get("peer") != "not found"
                self.latest[player] = Report(State(values["state"]), status.message, is_found)
