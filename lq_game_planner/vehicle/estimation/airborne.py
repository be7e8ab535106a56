"""Whether a vehicle is in the air. A height proves nothing, for it may be metres off."""

import math
from collections import deque

from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.frames import Vector3

_CLIMB, _CLIMB_TIME = 0.25, 3.0  # m and s
_PER_WANDER = 1.0  # s
_TRAVEL = 0.9  # m, which is more than a position wanders


class VerticalMotion:
    """How a vehicle's height has changed of late. Call ``update`` before each question."""

    def __init__(self, track: Track, memory: float = _CLIMB_TIME) -> None:
        self._track, self._memory = track, memory
        self._recent: deque[tuple[float, float, float]] = deque()  # time, z, the twist's climb

    def update(self) -> None:
        recent, time, (position, velocity, _) = self._recent, self._track.time, self._track.motion
        if recent and not 0 <= time - recent[-1][0] < _CLIMB_TIME:
            recent.clear()
        if not recent:
            recent.append((time, position[2], 0.0))
        elif (span := time - recent[-1][0]) > 0:
            recent.append((time, position[2], recent[-1][2] + span * velocity[2]))
        while len(recent) > 1 and recent[1][0] <= time - self._memory:
            recent.popleft()

    @property
    def proof(self) -> float:
        """The least move that the estimator's wander does not explain, in m."""
        return _CLIMB + _PER_WANDER * self._track.wander

    def moved(self, sign: float) -> float:
        """How far up, or with a ``sign`` of −1 down, both the positions and the twist have gone."""
        (_, low, before), (_, high, after) = self._recent[0], self._recent[-1]
        return min(sign * (high - low), sign * (after - before))

    def rate(self) -> float:
        """The slope of the heights, by least squares; NaN until the memory is full."""
        if self._recent[-1][0] - self._recent[0][0] < self._memory - 1e-6:
            return math.nan
        middle = sum(time for time, _, _ in self._recent) / len(self._recent)
        moment = sum((time - middle) * height for time, height, _ in self._recent)
        return moment / sum((time - middle) ** 2 for time, _, _ in self._recent)


class TakeOffDetector:
    """For another vehicle, whose commands are not known.

    Its autopilot's word decides. Without one, it is airborne once it has climbed or travelled, and
    for as long as it does not come down from there.
    """

    def __init__(self, track: Track) -> None:
        self._track, self._vertical = track, VerticalMotion(track)
        self._floor = math.inf  # above which it is airborne
        self._last: Vector3 | None = None  # from where its travel counts

    def is_airborne(self) -> bool:
        """Ask at every sample."""
        track, vertical, position = self._track, self._vertical, self._track.motion.position
        vertical.update()
        self._last = self._last or position
        has_travelled = math.dist(position[:2], self._last[:2]) > _TRAVEL + 5 * track.wander
        if has_travelled:
            self._last, self._floor = position, position[2] - 2 * vertical.proof
        elif vertical.moved(1) > vertical.proof:
            self._floor = min(self._floor, position[2] - vertical.moved(1) + vertical.proof / 2)
        return position[2] > self._floor if track.airborne is None else track.airborne
