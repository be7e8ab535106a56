"""Whether a vehicle has arrived, as far as its odometry can tell."""

import math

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
        if self._track.airborne is False:
            return False
        return self._distance < _DISTANCE + leeway and speed < _SPEED + leeway / 2
