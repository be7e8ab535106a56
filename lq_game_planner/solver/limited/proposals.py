"""Which new branches to price."""

import random

import numpy as np

from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.solver.limited.search import Search


def propose(search: Search, chance: random.Random) -> tuple[int, Integers, Floats]:
    """The leaf to leave, and the forks and masses of a branch of unit mass."""
    tree, steps, types = search.best, search.grid.steps, search.live_types.tolist()
    leaf, place = chance.randrange(len(tree.forks)), chance.random()
    # Once a path has given all away, there is nothing to leave it for.
    last = max(tree.forks[leaf : leaf + 2].tolist())
    if np.count_nonzero(tree.mass[leaf]) > 1:
        last = steps - 1
    if place < 0.12:
        step = 0
    elif place < 0.45:
        step = min(max(last + chance.randint(-3, 1), 0), steps - 1)
    else:
        step = chance.randint(0, last)

    kinds = chance.sample(types, len(types))
    count = 1
    while count < len(types) and chance.random() < 0.65:
        count += 1
    blend = np.zeros(tree.mass.shape[1])
    blend[kinds[:count]] = [0.05 + chance.random() ** 2 for _ in range(count)]
    blend /= blend.sum()
    if count == 1 or step == steps - 1 or chance.random() < 0.45:
        return leaf, np.array([step]), blend[None]
    # The blend hides for a while, and then reveals all: often when another path does.
    later = chance.choice(tree.forks.tolist()) + chance.randint(-2, 2)
    if not step < later < steps or chance.random() < 0.3:
        later = chance.randint(step + 1, steps - 1)
    return leaf, np.array([step] + [later] * (count - 1)), np.diag(blend)[kinds[:count]]
