"""Where a vehicle is in its flight, as far as its odometry can tell: airborne, or arrived."""

import math
from collections import deque

from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.frames import Vector3

_DISTANCE, _SPEED = 0.1, 0.1  # m and m/s, on exact odometry in still air
_PER_WANDER = 2.5  # s
_NEAR, _PATIENCE, _GROWTH = 0.5, 5.0, 0.04  # m, s and m/s
_MOST_LEEWAY = 0.3  # m


class Arrival:
    """Whether a vehicle waits at ``goal``, on the first ``axes`` axes, as closely as it can.

    No vehicle holds still better than its estimator does. So the tolerance grows with the
    odometry's wander, and with the time for which the vehicle has been near, as in gusts.
    """

    def __init__(self, track: Track, goal: Vector3, axes: int) -> None:
        self._track, self._goal, self._axes = track, goal, axes
        self._near_since, self._asked_at = math.inf, -math.inf

    @property
    def _distance(self) -> float:
        return math.dist(self._track.motion.position[: self._axes], self._goal[: self._axes])

    def leeway(self) -> float:
        """What is added to the tolerance, in m. The wait counts while this is being asked."""
        time = self._track.time
        if self._distance > _NEAR or not 0 <= time - self._asked_at < _PATIENCE / 2:
            self._near_since = time
        self._asked_at = time
        overdue = max(0.0, time - self._near_since - _PATIENCE)
        return min(_PER_WANDER * self._track.wander + _GROWTH * overdue, _MOST_LEEWAY)

    def has_arrived(self) -> bool:
        leeway, speed = self.leeway(), math.hypot(*self._track.unbiased_velocity)
        return self._distance < _DISTANCE + leeway and speed < _SPEED + leeway / 2


_CLIMB, _CLIMB_TIME = 0.25, 3.0  # m and s
_TRAVEL = 0.9  # m, which is more than a position wanders


class TakeOffDetector:
    """Height alone proves nothing, for a barometer on the ground may be metres off.

    A vehicle is airborne once both its positions and its twist have shown a climb, and for as long
    as it stays above where that began. One that has travelled without a climb must be above
    ``height``.
    """

    def __init__(self, track: Track, height: float) -> None:
        self._track, self._height = track, height
        self._floor = math.inf  # above which it is airborne
        self._first: Vector3 | None = None
        self._recent: deque[tuple[float, Vector3, float]] = deque()  # with the twist's climb

    def is_airborne(self) -> bool:
        """Ask at every sample."""
        track, recent = self._track, self._recent
        time, (position, velocity, _) = track.time, track.motion
        if recent and not 0 <= time - recent[-1][0] < _CLIMB_TIME:
            recent.clear()
        if not recent:
            recent.append((time, position, 0.0))
        elif (span := time - recent[-1][0]) > 0:
            recent.append((time, position, recent[-1][2] + span * velocity[2]))
        while recent[0][0] < time - _CLIMB_TIME:
            recent.popleft()
        _, earlier, climbed = recent[0]
        least = _CLIMB + _PER_WANDER * track.wander
        if min(position[2] - earlier[2], recent[-1][2] - climbed) > least:
            self._floor = min(self._floor, earlier[2] + least)
        self._first = self._first or position
        if self._floor == math.inf and math.dist(position[:2], self._first[:2]) > _TRAVEL:
            return position[2] > self._height
        return position[2] > self._floor
