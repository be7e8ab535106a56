"""Whether the other vehicle has left the game, as when a pilot takes it away."""

import math
from collections import deque

from lq_game_planner.game.game import Game
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.faults import Debounce
from lq_game_planner.vehicle.frames import PLAYERS, Vector3

_WINDOW = 1.5  # s, over which a gust is over
_OVERSHOOT = 1.15
_SPEED_ROOM, _CHANGE_ROOM, _HEIGHT_ROOM = 0.3, 0.9, 1.0  # m/s, m/s and m
_PER_WANDER = 3.0


class DepartureCheck:
    """For one game. It goes by the vehicle's own word, or by motion that the game forbids it."""

    def __init__(self, game: Game, track: Track, player: int, separation: float = 0.0) -> None:
        self._height_room = _HEIGHT_ROOM + separation  # It may rise to give way.
        self.cause: str | None = None  # Once it has left, it stays so.
        self._track, self._name, self._axes = track, PLAYERS[player], game.require_homing().axes
        self._max_speed = float(game.limits.max_speed[player])
        self._max_acceleration = float(game.limits.max_acceleration[player])
        self._noise = track.kick * math.sqrt(_WINDOW / game.time_step)
        self._recent: deque[tuple[float, Vector3]] = deque()
        self._first: tuple[float, float] | None = None  # its speed and height
        self._lasting = Debounce(0.3)

    def update(self) -> None:
        if self.cause:
            return
        if self._track.in_control is False:
            why: str | None = f"{self._name}/in_control is false"
        elif not self._lasting.has_lasted(bool(why := self._forbidden_motion()), self._track.time):
            return
        self.cause = f"the {self._name} left the game: {why}"

    def _forbidden_motion(self) -> str | None:
        track, recent, axes = self._track, self._recent, self._axes
        velocity, height = track.unbiased_velocity, track.motion.position[2]
        if not recent or track.time > recent[-1][0]:
            recent.append((track.time, velocity))
        while len(recent) > 1 and recent[1][0] <= track.time - _WINDOW:
            recent.popleft()
        self._first = self._first or (math.hypot(*velocity[:axes]), height)
        room, span = self._noise + _PER_WANDER * track.wander, track.time - recent[0][0]
        if (
            axes < 3
            and abs(height - self._first[1]) > self._height_room + _PER_WANDER * track.wander
        ):
            return f"its height changed by {height - self._first[1]:+.1f} m"
        change = math.dist(velocity[:axes], recent[0][1][:axes])
        if span and change > _OVERSHOOT * self._max_acceleration * span + _CHANGE_ROOM + room:
            return f"it accelerates at {change / span:.1f} m/s², past its max_acceleration"
        speed = sum(math.hypot(*earlier[:axes]) for _, earlier in recent) / len(recent)
        if speed > _OVERSHOOT * max(self._max_speed, self._first[0]) + _SPEED_ROOM + room:
            return f"it flies at {speed:.1f} m/s, past its max_speed"
        return None
