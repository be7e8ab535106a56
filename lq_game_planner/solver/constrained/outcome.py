"""What one player's trajectory costs, and how it lands."""

import numpy as np

from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    ON_PAD,
    ON_STOP,
    PAD_PRICE,
    POSITION,
    STOP_PRICE,
    VELOCITY,
    PlayerRecord,
)
from lq_game_planner.support.algebra import dot, each, load, norm, plus
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating


@allocating
def outcome_of(
    player: PlayerRecord,
    ends: Integers,
    mass: Floats,
    final: Floats,
    pads: Floats,
    trajectory: Floats,
) -> tuple[Floats, float, float, Floats, Floats]:
    """A ``PlayerSolution``'s ``paths``, ``cost``, ``priced``, ``misses`` and ``pulls``."""
    paths, cost, priced = np.empty((len(ends), len(final))), 0.0, 0.0
    misses, pulls = np.empty(len(ends)), np.empty(len(ends))
    on_pad, on_stop = player.prices[PAD_PRICE], player.prices[STOP_PRICE]
    for leaf in range(len(ends)):
        effort, row, misses[leaf] = 0.0, trajectory[leaf, ends[leaf] - 1], 0.0
        pulls[leaf] = norm(load(row, ON_PAD)) / on_pad + norm(load(row, ON_STOP)) / on_stop
        for step in range(ends[leaf]):
            u = load(trajectory[leaf, step], CONTROL)
            effort += dot(u, each(load(player.effort), u)) / 2
        for kind in range(len(final)):
            paid = effort
            for at in range(6):
                paid += (final[kind, 6 + at] + final[kind, at] * row[3 + at] / 2) * row[3 + at]
            cost += mass[leaf, kind] * paid
            if len(pads):
                offset = plus(load(row, POSITION), -1.0, load(pads[kind]))
                far = norm(offset) - player.landing_distance
                fast = norm(load(row, VELOCITY)) - player.landing_speed
                misses[leaf] = max(misses[leaf], max(far, fast) * (mass[leaf, kind] > 0))
                paid += on_pad * max(far, 0.0) + on_stop * max(fast, 0.0)
            paths[leaf, kind] = paid
            priced += mass[leaf, kind] * paid
    return paths, cost, priced, misses, pulls
