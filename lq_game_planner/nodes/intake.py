"""Both drones' odometry on its way from the subscriptions to a controller."""

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node

from lq_game_planner.flight.interface import Controller
from lq_game_planner.nodes.clock import seconds_by, seconds_now
from lq_game_planner.nodes.link import subscribe_to_odometry
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import PLAYERS, Reading

_LONGEST_DOZE = 0.05  # s, for which a service call may have to wait


class Intake:
    """``answer`` is called after new samples, unless they ``may_wait`` for the next heartbeat."""

    def __init__(
        self,
        node: Node,
        controller: Controller,
        settings: VehicleSettings,
        may_wait: Callable[[], bool],
        answer: Callable[[], None],
    ) -> None:
        self._node, self._controller = node, controller
        self._may_wait, self._answer, self._timeout = may_wait, answer, settings.odometry_timeout
        self._is_simulated = bool(node.get_parameter("use_sim_time").value)
        self._take = [
            subscribe_to_odometry(node, name, settings, partial(self._on_samples, player))
            for player, name in enumerate(PLAYERS)
        ]

    def caught_up(self) -> float:
        """The time to act at. Odometry that waits in a starved node's queue is not stale."""
        tracks = self._controller.vehicle.estimator.tracks
        now = seconds_by(self._node, max(tracks[0].stamp, tracks[1].stamp))
        for player, track in enumerate(tracks):
            if now - track.time > self._timeout / 2:
                self._observe(player, self._take[player]())
                now = seconds_now(self._node)
        return now

    def doze(self, seconds: float) -> None:
        """Let samples queue, if they may wait and their stamps tell when they were taken.

        Waking for each one costs more than its checks do.
        """
        tracks = self._controller.vehicle.estimator.tracks
        if self._may_wait() and not self._is_simulated and all(t.is_stamped for t in tracks):
            time.sleep(max(0.0, min(seconds, _LONGEST_DOZE, self._timeout / 4)))

    def _on_samples(self, player: int, readings: list[Reading]) -> None:
        self._observe(player, readings + self._take[player]())
        if not self._may_wait():
            # The two drones' samples tend to come together, and then one cycle answers both.
            self._observe(1 - player, self._take[1 - player]())
            self._answer()

    def _observe(self, player: int, readings: list[Reading]) -> None:
        if readings:
            now = seconds_by(self._node, readings[-1].stamp)
            for reading in readings:
                self._controller.observe(player, reading, now)
