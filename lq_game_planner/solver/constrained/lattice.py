"""The inner loop of the timing model: a descent over whole steps, on a piecewise linear merit."""

import math

from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import kernel

_BARRED = 1e9  # for each step beyond a miss's tangent


@kernel
def merit_after(
    values: Floats, one: Floats, other: Floats, rows: tuple[int, int, int], floor: float
) -> float:
    """The merit after two shifts, whose effects on ``values`` are ``one`` and ``other``.

    ``rows`` end the misses' tangents, the rules, and the drone's tangents. The adversary's follow,
    and the last row is a hash.
    """
    misses, rules, drones = rows
    for row in range(misses, rules):
        if values[row] + one[row] + other[row] > 1e-9:
            return math.inf
    barred, drone, adversary = 0.0, floor, -math.inf
    for row in range(misses):
        barred += max(values[row] + one[row] + other[row] - 1e-9, 0.0)
    for row in range(rules, drones):
        drone = max(drone, values[row] + one[row] + other[row])
    for row in range(drones, len(values) - 1):
        adversary = max(adversary, values[row] + one[row] + other[row])
    return drone - adversary + _BARRED * barred


@kernel
def is_among(value: float, seen: Floats) -> bool:
    count = 0
    for known in seen:
        count += abs(known - value) < 1e-9
    return count > 0
