"""The simulator node: turns each drone's cmd_vel into odometry, so that Gazebo is not needed."""

import sys
import time
from functools import partial

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from std_srvs.srv import SetBool

from lq_game_planner.game.files import load_game
from lq_game_planner.nodes.clock import seconds_now
from lq_game_planner.nodes.messages import stamp_of
from lq_game_planner.nodes.parameters import declare_settings, read_settings
from lq_game_planner.nodes.process import run
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.simulation.plants import SimulatedVehicles
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE, PLAYERS, Reading, vector_of

_DISCOVERY_TIME = 1.0  # s, for the other nodes to find each other once they have found us
# Before a game, a drone that has streamed so many zeros in so long owes no command.
_IDLE_ZEROS, _IDLE_TIME = 4, 0.3
_FIRST_SIMULATED_TIME = 1.0  # ROS reads a time of zero as no time at all


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("simulator")
        declare_settings(self, SimulatorSettings)
        self._settings = settings = read_settings(self, SimulatorSettings)
        self._arena = SimulatedVehicles(load_game(settings.game), settings)
        self._odometry = [self.create_publisher(Odometry, f"{name}/odom", 10) for name in PLAYERS]
        kind = TwistStamped if settings.enable_stamped_cmd_vel else Twist
        for player, name in enumerate(PLAYERS):
            self.create_subscription(kind, f"{name}/cmd_vel", partial(self._on_command, player), 10)
        self._first_heard: dict[int, float] = {}
        self._awaited: list[int] = []
        self._ticks, self._ticked_at, self._drone_commands = 0, 0.0, 0
        self._is_paused, self._was_waiting = False, True
        if settings.lockstep:
            self._clock_publisher = self.create_publisher(ClockMessage, "/clock", 10)
            self._start = _FIRST_SIMULATED_TIME
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            self.create_timer(self._arena.period, self._tick_in_lockstep, clock=steady)
            self.create_service(SetBool, "~/pause", self._on_pause)
        else:
            self._start = seconds_now(self)
            self.create_timer(self._arena.period, self._tick_by_clock)

    def close(self, cause: str) -> None:
        self.get_logger().debug(cause)

    def _on_command(self, player: int, message: Twist | TwistStamped) -> None:
        self._first_heard.setdefault(player, time.monotonic())
        velocity = vector_of(getattr(message, "twist", message).linear)
        self._arena.command(player, velocity)
        self._drone_commands += player == DRONE
        # A zero may be left from the idle stream, so it counts only in its turn, in a game.
        is_in_turn = self._awaited[:1] == [player] and not self._was_waiting
        if player in self._awaited and (any(velocity) or is_in_turn):
            self._awaited.remove(player)

    def _on_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._is_paused, response.success = request.data, True
        return response

    def _is_wanted(self) -> bool:
        heard = self._first_heard.values()
        is_settled = len(heard) == 2 and time.monotonic() > max(heard) + _DISCOVERY_TIME
        return is_settled or not self._settings.wait_for_commands

    def _tick_by_clock(self) -> None:
        due = round((seconds_now(self) - self._start) / self._arena.period)
        if not 0 <= due - self._ticks < 1000:  # The clock has jumped.
            self._ticks = due - 1
        while self._ticks < due:
            self._advance()

    def _tick_in_lockstep(self) -> None:
        held, is_waiting = time.monotonic() - self._ticked_at, self._arena.is_waiting
        is_idle = is_waiting and self._drone_commands >= _IDLE_ZEROS and held >= _IDLE_TIME
        if self._is_paused or (self._awaited and held < self._settings.lockstep and not is_idle):
            return
        self._was_waiting, self._drone_commands = is_waiting, 0
        self._clock_publisher.publish(ClockMessage(clock=stamp_of(self._advance())))
        self._awaited, self._ticked_at = [DRONE, ADVERSARY], time.monotonic()

    def _advance(self) -> float:
        self._ticks += 1
        now = self._start + self._ticks * self._arena.period
        for readings in self._arena.advance(now):
            for player, reading in enumerate(readings if self._is_wanted() else ()):
                message = odometry_message(PLAYERS[player], reading, self._settings.world_frame_id)
                self._odometry[player].publish(message)
        return now


def odometry_message(name: str, reading: Reading, frame: str) -> Odometry:
    message = Odometry(child_frame_id=f"{name}/base_link")
    message.header.stamp = stamp_of(reading.stamp)
    message.header.frame_id = frame
    pose, linear = message.pose.pose, message.twist.twist.linear
    pose.position.x, pose.position.y, pose.position.z = reading.position
    turn = pose.orientation
    turn.x, turn.y, turn.z, turn.w = reading.orientation
    linear.x, linear.y, linear.z = reading.velocity
    return message


def main() -> int:
    return run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
