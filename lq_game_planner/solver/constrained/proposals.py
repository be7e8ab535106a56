"""Which new branches to price."""

import random

import numpy as np

from lq_game_planner.solver.constrained.evaluation import Candidate
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.support.arrays import Floats, Integers


def propose(search: Search, chance: random.Random) -> tuple[int, Integers, Floats]:
    """The leaf to leave, and the forks and masses of a branch of unit mass."""
    tree, steps, types = search.best, search.grid.steps, search.live_types.tolist()
    if len(tree.forks) > 1 and chance.random() < 0.25:
        return _twin(tree, steps, chance)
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
    if chance.random() < 0.25:  # A trace of the others can fool an adversary that is cheap to move.
        blend[kinds[0]] *= 100 ** chance.random()
    blend /= blend.sum()
    if count == 1 or step == steps - 1 or chance.random() < 0.45:
        return leaf, np.array([step]), blend[None]
    # The blend hides for a while, and then reveals all: often when another path does.
    later = chance.choice(tree.forks.tolist()) + chance.randint(-2, 2)
    if not step < later < steps or chance.random() < 0.3:
        later = chance.randint(step + 1, steps - 1)
    return leaf, np.array([step] + [later] * (count - 1)), np.diag(blend)[kinds[:count]]


def _twin(tree: Candidate, steps: int, chance: random.Random) -> tuple[int, Integers, Floats]:
    """One side of a split, leaving the other a little sooner or later. Many make a slow reveal."""
    right = chance.randrange(1, len(tree.forks))
    leaf, twin = chance.sample([right - 1, right], 2)
    shift = chance.choice([-1, 1]) * int((2 + steps / 8) ** chance.random())
    step = min(max(tree.forks[right] + shift, 0), steps - 1)
    belief = tree.mass[twin] + 1e-300 * (not tree.mass[twin].any())
    return leaf, np.array([step]), belief[None] / belief.sum()
