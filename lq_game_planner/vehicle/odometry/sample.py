"""One odometry sample, as the checks see it."""

from typing import NamedTuple

from lq_game_planner.vehicle.frames import Vector3


class Sample(NamedTuple):
    """In the game's frame, on our clock."""

    time: float
    position: Vector3
    twist: Vector3  # zero if there is none
    other_twist: Vector3  # what it would be, were its frame the other one
    is_zero: bool  # the position was sent as exactly (0, 0, 0)
