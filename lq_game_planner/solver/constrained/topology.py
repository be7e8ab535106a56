"""The shape of a tree: which groups of leaves stay together, and until which steps.

A group is a bit mask of leaves. A topology has a group for each split of a binary tree.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

import numpy as np

from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats, Integers

Topology = frozenset[int]


def splits_of(forks: Integers) -> list[list[int]]:
    """The sets of forks that are worth moving together."""
    together = dict[int, list[int]]()
    for leaf, step in enumerate(forks[1:].tolist(), 1):
        together.setdefault(step, []).append(leaf)
    alone = [[leaf] for leaves in together.values() if len(leaves) > 1 for leaf in leaves]
    return [*together.values(), *alone]


def edges_of(forks: Integers) -> Iterator[tuple[int, int, int, int]]:
    """Each edge of the binary tree, parents first: its rows from and to, and its two ends.

    An end is 0 for the root, j for the split at ``forks[j]``, or the leaves' number plus a leaf.
    """
    steps, waiting = forks.tolist(), [(0, len(forks), 0)]
    while waiting:
        low, high, above = waiting.pop()
        below = min(range(low + 1, high), key=steps.__getitem__, default=len(steps) + low)
        yield low, high, above, below
        if high > low + 1:
            waiting += [(below, high, below), (low, below, below)]


def groups_of(forks: Integers) -> dict[int, int]:
    """Each group, and the step at which it parts."""
    edges = (edge for edge in edges_of(forks) if edge[3] < len(forks))
    return {(1 << high) - (1 << low): int(forks[split]) for low, high, _, split in edges}


def members(group: int) -> list[int]:
    return [leaf for leaf in range(group.bit_length()) if group >> leaf & 1]


def is_within(inner: int, outer: int) -> bool:
    return inner & outer == inner


def laid_out(steps: Mapping[int, int]) -> tuple[Integers, list[int]]:
    """The forks of the tree whose groups part at those steps, and the order of its leaves."""
    groups = sorted(steps, reverse=True)
    paths = {leaf: [g for g in groups if g >> leaf & 1] for leaf in members(groups[0])}
    order = sorted(paths, key=lambda leaf: [*paths[leaf], 1 << leaf])
    shared = (min(set(paths[a]) & set(paths[b])) for a, b in pairwise(order))
    return np.array([0, *(steps[group] for group in shared)]), order


def clustered(distances: Floats) -> Topology:
    """By complete linkage, so that the nearest leaves stay together longest."""
    clusters, groups = [[leaf] for leaf in range(len(distances))], set[int]()
    while len(clusters) > 1:
        a, b = min(combinations(clusters, 2), key=lambda pair: distances[np.ix_(*pair)].max())
        clusters = [cluster for cluster in clusters if cluster not in (a, b)] + [a + b]
        groups.add(sum(1 << leaf for leaf in a + b))
    return frozenset(groups)


def regrafts(topology: Topology, moved: int) -> Iterator[Topology]:
    """With the subtree ``moved`` on each edge of the rest in turn. It may be a new leaf."""
    inner = {group for group in topology if is_within(group, moved)}
    leaves = (1 << leaf for leaf in members(max(topology)))
    hosts = {group & ~moved for group in (*topology, *leaves)} - {0}
    outer = [group for group in hosts if group.bit_count() > 1]
    for host in sorted(hosts):
        grown = (g | moved if g != host and is_within(host, g) else g for g in outer)
        yield frozenset({*inner, *grown, host | moved})


def neighbours(topology: Topology) -> set[Topology]:
    """By subtree pruning and regrafting. The topology itself is among them."""
    subtrees = sorted({*topology, *(1 << leaf for leaf in members(max(topology)))})
    return {found for moved in subtrees[:-1] for found in regrafts(topology, moved)}


def grafted(tree: Tree, leaf: int, branch: Tree) -> tuple[Tree, int]:
    """With a branch that leaves that leaf's path at its first fork, and the branch's first row."""
    place = leaf + 1
    while place < len(tree.forks) and tree.forks[place] > branch.forks[0]:
        place += 1

    def joined(rows: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.concatenate([rows[:place], new, rows[place:]])

    routes = tuple(map(joined, tree.routes, branch.routes))
    ends = None if tree.ends is None or branch.ends is None else joined(tree.ends, branch.ends)
    forks, mass = joined(tree.forks, branch.forks), joined(tree.mass, branch.mass)
    return Tree(forks, mass, routes, ends), place
