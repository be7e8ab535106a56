"""The adversary gives way, early and widely, so that the drone's own barrier need never act.

It dodges on the level, which keeps the drone out of its downwash. But no dodge is sure against a
quicker vehicle that sets off nearby, so in a game it also rises above the drone in good time.
"""

import math

from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, inner, plus
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN

_ROOM = 0.35  # m beyond min_separation; the drone's own barrier lies within that
_SOONEST, _FURTHEST = 0.7, 2.5  # s, over which a miss is foreseen
_HEAD_ON = 0.05  # m; a smaller miss has no side
_NEAR = 1.5  # m beyond the room, within which it rises
_RISE_RATE, _MAX_RISE = 2.0, 1.2  # 1/s and m/s²

Demand = tuple[Vector3, float]  # a direction, and the least acceleration along it


class GiveWay:
    def __init__(self, separation: float, ceiling: float, is_3d: bool = False) -> None:
        # Where the height is part of the game, a rise spoils its play, and is the last resort.
        self._near = -_ROOM / 2 if is_3d else _NEAR
        self._separation, self._ceiling, self._is_raised = separation, ceiling, False

    def demands(self, own: Motion, other: Motion, may_rise: bool) -> list[Demand]:
        """None if the two vehicles' heights keep them apart."""
        gap, velocity = (
            plus(own.position, -1, other.position),
            plus(own.velocity, -1, other.velocity),
        )
        wanted, (miss, span) = self._separation + _ROOM, _miss(gap, velocity, not self._is_raised)
        size, height, miss = math.hypot(*miss[:2]), abs(miss[2]), (*miss[:2], 0.0)
        is_apart = height > self._separation + BARRIER_MARGIN
        has_room = other.position[2] + wanted < self._ceiling - BARRIER_MARGIN
        is_near = (
            may_rise
            and has_room
            and size < wanted + self._near
            and -_ROOM < gap[2] < wanted + _ROOM
        )
        is_level = abs(gap[2]) < self._separation + BARRIER_MARGIN
        self._is_raised = is_near and (self._is_raised or is_level)
        if is_apart and not self._is_raised:
            return []
        radius = math.sqrt(wanted**2 - height**2 * (not self._is_raised))
        if size < _HEAD_ON:
            miss = (velocity[1], -velocity[0], 0.0) if any(velocity[:2]) else (1.0, 0.0, 0.0)
        # This opens the miss to the radius by the time of the closest approach.
        dodge = plus(ZERO, 1 / math.hypot(*miss), miss), 2 * (radius - size) / span**2
        rise = _RISE_RATE * (_RISE_RATE * (wanted - gap[2]) - 2 * velocity[2])
        return [dodge, ((0.0, 0.0, 1.0), min(rise, _MAX_RISE))][: 1 + self._is_raised]


def _miss(gap: Vector3, velocity: Vector3, has_height: bool) -> tuple[Vector3, float]:
    """The gap at the closest approach, and how soon that is."""
    gap, velocity = ((*vector[:2], vector[2] * has_height) for vector in (gap, velocity))
    closest = -inner(gap, velocity) / (inner(velocity, velocity) + 1e-9)
    span = min(max(closest, _SOONEST), _FURTHEST)
    return plus(gap, span, velocity), span
