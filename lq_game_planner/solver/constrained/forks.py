"""The shape of a tree, read from its forks."""

from collections.abc import Iterator

from lq_game_planner.support.arrays import Integers


def shifted(forks: Integers, leaves: list[int], steps: int) -> Integers:
    forks = forks.copy()
    forks[leaves] += steps
    return forks


def nodes_of(forks: Integers) -> list[list[int]]:
    """The forks of each place where paths part, the earliest first."""
    steps, nodes = forks.tolist(), list[list[int]]()
    for leaf in sorted(range(1, len(steps)), key=steps.__getitem__):
        if nodes and steps[nodes[-1][-1]] == steps[leaf] == min(steps[nodes[-1][-1] : leaf + 1]):
            nodes[-1].append(leaf)
        else:
            nodes.append([leaf])
    return nodes


def splits_of(forks: Integers) -> list[list[int]]:
    """The sets of forks that are worth moving together."""
    together = dict[int, list[int]]()
    for leaf, step in enumerate(forks[1:].tolist(), 1):
        together.setdefault(step, []).append(leaf)
    alone = [[leaf] for leaves in together.values() if len(leaves) > 1 for leaf in leaves]
    return [*together.values(), *alone]


def families_of(forks: Integers) -> Iterator[tuple[list[int], list[int]]]:
    """Each node that has later ones below it, and their forks."""
    for node in nodes_of(forks):
        step, below = forks[node[0]], range(1, len(forks))
        children = [
            leaf
            for leaf in below
            if forks[leaf] > step
            and forks[min(leaf, node[0]) : max(leaf, node[0]) + 1].min() == step
        ]
        if children:
            yield node, children


def parting_step(forks: Integers, a: int, b: int) -> int:
    return int(forks[min(a, b) + 1 : max(a, b) + 1].min())
