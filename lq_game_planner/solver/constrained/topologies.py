"""A tree's topology: which groups of leaves stay together, whatever the steps at which they part.

A group is a bit mask of leaves. A topology has a group for each node, the root included.
"""

from itertools import combinations

import numpy as np

from lq_game_planner.support.arrays import Floats, Integers

Topology = frozenset[int]


def is_within(inner: int, outer: int) -> bool:
    return inner & outer == inner


def topology_of(partings: Integers) -> Topology:
    rows = partings.tolist()
    return frozenset(
        sum(1 << other for other, step in enumerate(row) if step >= level)
        for leaf, row in enumerate(rows)
        for level in row[:leaf] + row[leaf + 1 :]
    )


def clustered(distances: Floats) -> Topology:
    """By complete linkage, so that the nearest leaves stay together longest."""
    clusters, groups = [[leaf] for leaf in range(len(distances))], set[int]()
    while len(clusters) > 1:
        a, b = min(combinations(clusters, 2), key=lambda pair: distances[np.ix_(*pair)].max())
        clusters = [cluster for cluster in clusters if cluster not in (a, b)] + [a + b]
        groups.add(sum(1 << leaf for leaf in a + b))
    return frozenset(groups)


def neighbours(topology: Topology) -> set[Topology]:
    """By subtree pruning and regrafting. The topology itself is among them."""
    found, leaves = set[Topology](), max(topology).bit_length()
    subtrees = sorted({*topology, *(1 << leaf for leaf in range(leaves))})
    for pruned in subtrees[:-1]:
        inner = {group for group in topology if is_within(group, pruned)}
        hosts = {group & ~pruned for group in subtrees} - {0}
        outer = [group for group in hosts if group.bit_count() > 1]
        for host in hosts:
            grown = (g | pruned if g != host and is_within(host, g) else g for g in outer)
            found.add(frozenset({*inner, *grown, host | pruned}))
    return found | {topology}
