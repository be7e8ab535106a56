"""Changes to a tree's shape."""

from lq_game_planner.solver.closed_form.recursion import Leaves
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import kernel


@kernel
def copy_leaf(source: Leaves, leaf: int, target: Leaves, place: int) -> None:
    target.forks[place] = source.forks[leaf]
    for kind in range(source.mass.shape[1]):
        target.mass[place, kind] = source.mass[leaf, kind]


@kernel
def copy_tree(source: Leaves, target: Leaves) -> None:
    target.used[0] = source.used[0]
    for leaf in range(source.used[0]):
        copy_leaf(source, leaf, target, leaf)


@kernel
def leaves_below(tree: Leaves, leaf: int, step: int) -> tuple[int, int]:
    """The half-open range of leaves whose paths agree with ``leaf``'s up to and at ``step``."""
    first, last = leaf, leaf + 1
    while first > 0 and tree.forks[first] > step:
        first -= 1
    while last < tree.used[0] and tree.forks[last] > step:
        last += 1
    return first, last


@kernel
def remove_leaf(tree: Leaves, leaf: int) -> None:
    fork = tree.forks[leaf]
    tree.used[0] -= 1
    for place in range(leaf, tree.used[0]):
        copy_leaf(tree, place + 1, tree, place)
    if leaf < tree.used[0]:
        tree.forks[leaf] = min(tree.forks[leaf], fork)


@kernel
def graft(tree: Leaves, leaf: int, branch: Leaves, weight: float) -> None:
    """Let ``branch``, with its masses times ``weight``, leave ``leaf``'s path at its root step."""
    place = leaves_below(tree, leaf, branch.forks[0])[1]
    added = branch.used[0]
    for old in range(tree.used[0] - 1, place - 1, -1):
        copy_leaf(tree, old, tree, old + added)
    for new in range(added):
        tree.forks[place + new] = branch.forks[new]
        for kind in range(tree.mass.shape[1]):
            tree.mass[place + new, kind] = weight * branch.mass[new, kind]
    tree.used[0] += added


@kernel
def type_mass(tree: Leaves, kind: int) -> float:
    total = 0.0
    for leaf in range(tree.used[0]):
        total += tree.mass[leaf, kind]
    return total


@kernel
def leaf_mass(tree: Leaves, leaf: int) -> float:
    total = 0.0
    for kind in range(tree.mass.shape[1]):
        total += tree.mass[leaf, kind]
    return total


@kernel
def rescale(tree: Leaves, belief: Floats, is_free: bool) -> None:
    """Make each type's masses add up to its belief. A type with none follows the others.

    If the belief ``is_free``, only make them all add up to 1.
    """
    if is_free:
        total = 0.0
        for kind in range(len(belief)):
            total += type_mass(tree, kind)
        for leaf in range(tree.used[0]):
            for kind in range(len(belief)):
                tree.mass[leaf, kind] /= total
        return
    for kind in range(len(belief)):
        total = type_mass(tree, kind)
        if total == 0 and belief[kind] > 0:
            for leaf in range(tree.used[0]):
                tree.mass[leaf, kind] = leaf_mass(tree, leaf) + 1e-300
            total = type_mass(tree, kind)
        for leaf in range(tree.used[0]):
            tree.mass[leaf, kind] = tree.mass[leaf, kind] / total * belief[kind] if total else 0.0


@kernel
def drop_dust(tree: Leaves, belief: Floats, share: float, is_free: bool) -> bool:
    """Remove masses below ``share`` of their type's, and leaves left empty. True if any went."""
    changed = False
    for leaf in range(tree.used[0] - 1, -1, -1):
        for kind in range(len(belief)):
            if 0 < tree.mass[leaf, kind] < share * belief[kind]:
                tree.mass[leaf, kind] = 0.0
                changed = True
        if leaf_mass(tree, leaf) == 0 and tree.used[0] > 1:
            remove_leaf(tree, leaf)
            changed = True
    if changed:
        rescale(tree, belief, is_free)
    return changed
