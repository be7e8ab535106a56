"""The way down on to a pad, after a game."""

import math

import numpy as np

from lq_game_planner.assessment.verdict import TOUCHDOWN_HEIGHT
from lq_game_planner.flight.controller import APPROACH_TIMEOUT
from lq_game_planner.game.game import Homing
from lq_game_planner.vehicle.frames import Vector3, padded
from lq_game_planner.vehicle.tracking import CRUISE_SPEED

_SPEED = 0.5  # m/s
# Further from its pad's centre than half the radius, within these, the drone keeps its height.
_DISTANCES = 0.15, 0.5
_STALL_TIME = 3.0  # s without losing TOUCHDOWN_HEIGHT


def descent_time(height: float) -> float:
    """From rest above the pad's centre. The vehicle's lag adds a little."""
    return max(0.0, height - TOUCHDOWN_HEIGHT) / _SPEED


class PadDescent:
    def __init__(self, homing: Homing, kind: int, ground_level: float) -> None:
        self._centre, self._ground = homing.targets[kind][:2].tolist(), ground_level
        self._radius = float(np.clip(homing.radii[kind] / 2, *_DISTANCES))
        self._lowest, self._progress_at, self._is_far = math.inf, 0.0, False

    def has_touched_down(self, position: Vector3) -> bool:
        return position[2] < self._ground + TOUCHDOWN_HEIGHT

    def goal(self, position: Vector3, now: float) -> tuple[Vector3, float] | None:
        """Where to fly, and how fast. None once the descent has stalled."""
        x, y, _ = padded([*self._centre, *position[len(self._centre) : 2]])
        is_far = math.dist(position[:2], (x, y)) > self._radius
        if position[2] < self._lowest - TOUCHDOWN_HEIGHT or is_far != self._is_far:
            self._lowest, self._progress_at, self._is_far = position[2], now, is_far
        if now - self._progress_at > (APPROACH_TIMEOUT if is_far else _STALL_TIME):
            return None
        if is_far:
            return (x, y, self._lowest), CRUISE_SPEED
        # Aiming below the ground keeps the last centimetres from taking for ever.
        return (x, y, max(self._ground, position[2] - 1) - 0.2), _SPEED
