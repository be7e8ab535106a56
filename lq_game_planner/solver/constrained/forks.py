"""The shape of a tree, read from its forks."""

import numpy as np

from lq_game_planner.support.arrays import Integers


def splits_of(forks: Integers) -> list[list[int]]:
    """The sets of forks that are worth moving together."""
    together = dict[int, list[int]]()
    for leaf, step in enumerate(forks[1:].tolist(), 1):
        together.setdefault(step, []).append(leaf)
    alone = [[leaf] for leaves in together.values() if len(leaves) > 1 for leaf in leaves]
    return [*together.values(), *alone]


def partings_of(forks: Integers, steps: int) -> Integers:
    """(leaves, leaves): the step at which two paths part. A path stays with itself to the end."""
    partings = np.full((len(forks),) * 2, steps)
    for leaf in range(len(forks) - 1):
        later = np.minimum.accumulate(forks[leaf + 1 :])
        partings[leaf, leaf + 1 :] = partings[leaf + 1 :, leaf] = later
    return partings


def tree_of(partings: Integers) -> tuple[Integers, list[int]]:
    """The forks, and the order of the leaves. Sorting the rows keeps each subtree together."""
    order = sorted(range(len(partings)), key=partings.tolist().__getitem__, reverse=True)
    return np.array([0, *partings[order[:-1], order[1:]]]), order
