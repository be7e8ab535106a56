"""The mission node: arms both vehicles through their links, takes off, plays, lands, and ends.

A drone that lands after a game takes off again for the next. The adversary stays in the air.
"""

import math
import sys
import time
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from lq_game_planner.flight.state_machine import State
from lq_game_planner.game.files import load_game
from lq_game_planner.nodes.diagnostics import Report, Reports
from lq_game_planner.nodes.links.actions import Action
from lq_game_planner.nodes.messages import LATCHED
from lq_game_planner.nodes.parameters import declare_settings, read_settings
from lq_game_planner.nodes.process import run
from lq_game_planner.settings.links import MissionSettings
from lq_game_planner.support.errors import RunError
from lq_game_planner.vehicle.frames import PLAYERS, padded, plus, vector_of

_START_UP_TIME = 600.0  # s; a first start compiles the solver
_ARMING_TIME = 90.0  # s; an autopilot that has just booted refuses
_PATIENCE = 150.0  # s, for a service, which has a shorter limit of its own
_SILENCE = 10.0  # s without word of a node under way. It has timeouts that fit its field.
_DISARMING_TIME = 5.0  # s; PX4 disarms 2 s after a touchdown, unless that is turned off
_SETTLING_TIME = 1.0  # s, for a stop to end, or for word of a pilot's takeover to come
_AT_START = 0.5  # m
_UNDER_WAY = (State.MANOEUVRING, State.PLAYING)

Steps = Iterator[None]  # yields while it waits


class MissionNode(Node):
    def __init__(self) -> None:
        super().__init__("mission")
        declare_settings(self, MissionSettings)
        self._settings = read_settings(self, MissionSettings)
        game = load_game(self._settings.game)
        self._adversary_start = padded(game.state.reshape(4, game.require_homing().axes)[2])
        self._reports = Reports(self)
        self._in_control = dict.fromkeys(PLAYERS, False)
        self._airborne = dict.fromkeys(PLAYERS, False)
        self._adversary_distance = math.inf  # from its start, on the level
        self._odometry: Any = None
        names = [f"{player}/{action.value}" for player in PLAYERS for action in Action]
        names += ["planner/start", "adversary/start", "adversary/stop"]
        self._triggers = {name: self.create_client(Trigger, name) for name in names}
        for player in PLAYERS:
            for topic, words in (("in_control", self._in_control), ("airborne", self._airborne)):
                note = partial(_note_word, words, player)
                self.create_subscription(Bool, f"{player}/{topic}", note, LATCHED)
        self.exit_code: int | None = None
        steps, steady = self._mission(), Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(0.1, lambda: next(steps, None), clock=steady)

    def close(self, _: str) -> None:
        """The nodes that fly the vehicles stop them."""

    def _mission(self) -> Steps:
        failures = []
        for part in (self._fly, self._land):
            try:
                yield from part()
            except RunError as error:
                self.get_logger().error(str(error))
                failures.append(error)
        self.exit_code = 1 if failures else 0

    def _fly(self) -> Steps:
        yield from self._until(self._is_ready, "the nodes and their odometry", _START_UP_TIME)
        yield from _together(*map(self._take_off, PLAYERS))
        for game in range(self._settings.games):
            if game:
                yield from self._prepare_next_game()
            yield from self._play()
            self.get_logger().info(f"game {game + 1} of {self._settings.games} is over")

    def _play(self) -> Steps:
        news = {*_UNDER_WAY, State.STOPPED} - {self._state("drone")}
        yield from self._retry("planner/start", 5.0)
        yield from _for_at_most(5.0, lambda: self._state("drone") in news)
        yield from self._follow(
            "drone", lambda: self._state("drone") not in _UNDER_WAY, "the game's end"
        )
        state, message, _ = self._reports.latest["drone"]
        if state is not State.FINISHED:
            raise RunError(f"the planner {message}")

    def _prepare_next_game(self) -> Steps:
        """A game has just finished, so a drone on the ground was landed by the planner."""
        if self._airborne["drone"]:
            yield from self._send_adversary_back()
            return
        yield from _together(
            self._bring_adversary_back(),  # It may be over the drone.
            _for_at_most(_DISARMING_TIME, lambda: not self._in_control["drone"]),
        )
        if not self._in_control["adversary"]:
            raise RunError("the adversary is no longer in our control")
        yield from self._take_off("drone")

    def _take_off(self, player: str) -> Steps:
        yield from self._retry(f"{player}/arm", _ARMING_TIME)
        yield from self._retry(f"{player}/takeoff")
        yield from self._retry(f"{player}/offboard")
        yield from self._until(lambda: self._in_control[player], f"{player}/in_control", 5.0)

    def _land(self) -> Steps:
        yield from _together(*map(self._land_one, PLAYERS))

    def _land_one(self, player: str) -> Steps:
        """A vehicle that is not in our control is its pilot's, or its autopilot's."""
        if player == "adversary" and self._in_control[player]:
            yield from self._bring_adversary_back()  # It may be over the drone, or an obstacle.
            yield from self._retry("adversary/stop")
        yield from _for_at_most(_SETTLING_TIME, lambda: False)
        if self._in_control[player]:
            yield from self._retry(f"{player}/land")
        elif self._airborne[player]:
            self.get_logger().warning(f"the {player} is not in our control, and is left as it is")

    def _bring_adversary_back(self) -> Steps:
        yield from self._send_adversary_back()
        yield from self._follow(
            "adversary",
            lambda: self._adversary_distance < _AT_START or not self._in_control["adversary"],
            "the adversary to return to its start",
        )

    def _send_adversary_back(self) -> Steps:
        # Only now, to save the work of hearing it all flight long.
        self._odometry = self._odometry or self.create_subscription(
            Odometry, "adversary/odom", self._on_adversary, qos_profile_sensor_data
        )
        yield from self._until(lambda: self._adversary_distance < math.inf, "adversary/odom", 5.0)
        yield from self._follow(
            "adversary", lambda: self._state("adversary") is not State.PLAYING, "its game's end"
        )
        if self._adversary_distance > _AT_START:
            yield from self._retry("adversary/start", 5.0)

    def _retry(self, service: str, seconds: float = 0.0) -> Steps:
        """Call until it succeeds, but not again after ``seconds``."""
        deadline = time.monotonic() + seconds
        while failure := (yield from self._call(service)):
            if time.monotonic() > deadline:
                raise RunError(f"{service}: {failure}")
        self.get_logger().info(f"{service}: done")

    def _call(self, service: str) -> Generator[None, None, str]:
        answer = self._triggers[service].call_async(Trigger.Request())
        yield from self._until(answer.done, f"an answer from {service}", _PATIENCE)
        return "" if answer.result().success else str(answer.result().message)

    def _until(self, condition: Callable[[], Any], what: str, seconds: float) -> Steps:
        yield from _for_at_most(seconds, condition)
        if not condition():
            raise RunError(f"waited {seconds:g} s in vain for {what}")

    def _follow(self, player: str, condition: Callable[[], Any], what: str) -> Steps:
        """Wait for as long as the player's node keeps saying that it is under way."""
        latest = self._reports.latest

        def is_news(last: Report) -> bool:
            return condition() or (
                latest[player] is not last and latest[player].state in _UNDER_WAY
            )

        while not condition():
            yield from self._until(partial(is_news, latest[player]), what, _SILENCE)

    def _state(self, player: str) -> State:
        return self._reports.latest[player].state

    def _is_ready(self) -> bool:
        clients = self._triggers.values()
        return self._reports.are_connected and all(client.service_is_ready() for client in clients)

    def _on_adversary(self, odometry: Odometry) -> None:
        position = plus(self._settings.adversary_origin, 1, vector_of(odometry.pose.pose.position))
        self._adversary_distance = math.dist(position[:2], self._adversary_start[:2])


def _note_word(words: dict[str, bool], player: str, message: Bool) -> None:
    words[player] = message.data


def _for_at_most(seconds: float, condition: Callable[[], Any]) -> Steps:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        yield


def _together(*sequences: Steps) -> Steps:
    """Run them side by side to their ends, and then raise the first failure."""
    running, failures = list(sequences), []
    while running:
        for sequence in list(running):
            try:
                next(sequence)
            except StopIteration:
                running.remove(sequence)
            except RunError as error:
                failures.append(error)
        yield
    if failures:
        raise failures[0]


def main() -> int:
    return run(MissionNode)


if __name__ == "__main__":
    sys.exit(main())
