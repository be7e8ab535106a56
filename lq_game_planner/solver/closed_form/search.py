"""The search over trees: settle the one in hand, price a new branch, graft it if it pays."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.solver.closed_form.descent import Descent, descend, new_descent
from lq_game_planner.solver.closed_form.edits import (
    copy_tree,
    drop_dust,
    graft,
    leaf_mass,
    remove_leaf,
    rescale,
)
from lq_game_planner.solver.closed_form.model import Chains
from lq_game_planner.solver.closed_form.pricing import admit_cheaper_types, attach
from lq_game_planner.solver.closed_form.progress import Progress, out_of_time, uniform
from lq_game_planner.solver.closed_form.proposals import propose, propose_reveal
from lq_game_planner.solver.closed_form.recursion import (
    Edges,
    Leaves,
    final_step,
    narrow,
    new_edges,
    new_leaves,
    value_of,
)
from lq_game_planner.solver.closed_form.settings import SETTINGS
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import allocating, always_inline, kernel


class Workspace(NamedTuple):
    tree: Leaves
    best: Leaves
    spare: Leaves
    trial: Leaves
    edges: Edges
    trial_edges: Edges
    descent: Descent
    belief: Floats
    prices: Floats


@allocating
def new_workspace(chains: Chains, capacity: int, belief: Floats) -> Workspace:
    types = len(belief)
    return Workspace(
        new_leaves(capacity, types),
        new_leaves(capacity, types),
        new_leaves(capacity, types),
        new_leaves(SETTINGS.max_trial_leaves, types),
        new_edges(chains, capacity),
        new_edges(chains, SETTINGS.max_trial_leaves),
        new_descent(capacity, types),
        belief,
        np.zeros(types),
    )


@always_inline
def _value(chains: Chains, work: Workspace, progress: Progress) -> float:
    progress.work += work.tree.used[0] * progress.work_per_leaf
    return value_of(chains, work.tree, work.edges)


@always_inline
def _descend(chains: Chains, work: Workspace, progress: Progress) -> float:
    least_gain = SETTINGS.least_descent * progress.tolerance
    return descend(chains, work.tree, work.edges, work.descent, progress, least_gain, np.inf)


@always_inline
def _shift_forks(chains: Chains, work: Workspace, progress: Progress, value: float) -> None:
    """Move each split earlier or later, in strides that double while the value falls."""
    tree = work.tree
    for fork in range(1, tree.used[0]):
        stride, reversals = 1, 0
        while reversals < 2 and not out_of_time(progress):
            old, new = tree.forks[fork], tree.forks[fork] + stride
            moved = np.inf
            if tree.forks[0] <= new < final_step(chains):
                tree.forks[fork] = new
                moved = _value(chains, work, progress)
            if moved < value - SETTINGS.least_descent * progress.tolerance:
                value, stride, reversals = moved, 2 * stride, 0
                continue
            tree.forks[fork] = old
            reversals += abs(stride) == 1
            stride = -stride if abs(stride) == 1 else np.sign(stride)


@always_inline
def _merge_twins(chains: Chains, work: Workspace, progress: Progress, value: float) -> float:
    """Pour a leaf into a heavier one of nearly the same belief, if that costs next to nothing."""
    tree = work.tree
    for leaf in range(tree.used[0] - 1, -1, -1):
        weight = leaf_mass(tree, leaf)
        for twin in range(tree.used[0]):
            twin_weight = leaf_mass(tree, twin)
            if twin == leaf or twin_weight < weight or out_of_time(progress):
                continue
            distance = 0.0
            for kind in range(len(work.belief)):
                distance += abs(
                    tree.mass[leaf, kind] / weight - tree.mass[twin, kind] / twin_weight
                )
            if distance > SETTINGS.twin_distance:
                continue
            copy_tree(tree, work.spare)
            for kind in range(len(work.belief)):
                tree.mass[twin, kind] += tree.mass[leaf, kind]
            remove_leaf(tree, leaf)
            merged = _value(chains, work, progress)
            if merged < value + SETTINGS.least_gain * progress.tolerance:
                value = merged
                break
            copy_tree(work.spare, tree)
    return value


@kernel
def _settle(chains: Chains, work: Workspace, progress: Progress) -> float:
    """Optimise masses and split times in turn. Leaves the passes and prices of the result."""
    tree, belief = work.tree, work.belief
    value = _descend(chains, work, progress)
    for _ in range(50):
        if value == np.inf or out_of_time(progress):
            break
        settled = value
        margin = progress.tolerance
        changed = admit_cheaper_types(tree, work.edges, belief, work.descent.prices, margin)
        if changed:
            rescale(tree, belief, progress.is_free)
            _descend(chains, work, progress)
        drop_dust(tree, belief, SETTINGS.dust, progress.is_free)
        value = _merge_twins(chains, work, progress, _value(chains, work, progress))
        _shift_forks(chains, work, progress, value)
        value = _descend(chains, work, progress)
        if value > settled - SETTINGS.real_gain * progress.tolerance:
            break
    for kind in range(len(belief)):
        work.prices[kind] = work.descent.prices[kind]
    return value


@always_inline
def _graft_trial(
    chains: Chains, work: Workspace, progress: Progress, leaf: int, value: float, reduced: float
) -> bool:
    """Graft the trial onto the best tree with a weight that lowers the value, if there is one."""
    tree, trial = work.tree, work.trial
    weight = 0.5
    for _ in range(8):
        copy_tree(work.best, tree)
        graft(tree, leaf, trial, weight)
        rescale(tree, work.belief, progress.is_free)
        excess = _value(chains, work, progress) - value - weight * reduced
        if excess < -0.8 * weight * reduced:
            return True
        weight *= min(0.5, max(0.05, -0.5 * weight * reduced / excess))
        if -weight * reduced < SETTINGS.least_gain * progress.tolerance:
            break
    return False


@always_inline
def improve(chains: Chains, work: Workspace, progress: Progress) -> float:
    """Improve ``work.tree`` into ``work.best`` until its patience with trials runs out."""
    tree, trial, belief = work.tree, work.trial, work.belief
    value = _settle(chains, work, progress)
    copy_tree(tree, work.best)
    progress.leaf_phase, progress.step_phase = uniform(progress), uniform(progress)
    # A reading may leap to any belief, and one that it misses is a feint's gain. Chance seldom
    # proposes a whole rival plan, so it first tries a reveal at each of several steps.
    first, left = tree.forks[0], final_step(chains) - tree.forks[0]
    failures, scans = 0, min(left, SETTINGS.scanned_reveals) * progress.is_free
    stride = left / max(scans, 1)
    while failures < progress.patience and value < np.inf and not out_of_time(progress):
        failures, progress.best = failures + 1, value + progress.left_out
        is_scan, work_before = scans > 0, progress.work
        if is_scan:
            propose_reveal(first, belief, first + int(scans * stride - 0.5), trial)
            leaf, scans, failures = 0, scans - 1, failures - 1
        else:
            leaf = propose(progress, tree, belief, final_step(chains) - 1, trial)
        narrow(chains, trial, work.trial_edges)
        attach(chains, work.edges, work.prices, leaf, trial.forks[0], work.trial_edges)
        needed = -SETTINGS.least_saving * progress.tolerance
        reduced = descend(chains, trial, work.trial_edges, work.descent, progress, -needed, needed)
        if is_scan:  # It comes on top of the random trials, whose budget is tuned.
            progress.work = work_before
        if not reduced < needed or tree.used[0] + trial.used[0] > len(tree.forks):
            continue
        grafted = np.inf
        if _graft_trial(chains, work, progress, leaf, value, reduced):
            grafted = _settle(chains, work, progress)
        if grafted < value - SETTINGS.least_gain * progress.tolerance:
            if grafted < value - SETTINGS.real_gain * progress.tolerance:
                failures, progress.patience = 0, progress.rich_patience
                progress.work_limit = progress.rich_work_limit
            value = grafted
            copy_tree(tree, work.best)
        else:
            copy_tree(work.best, tree)
            _descend(chains, work, progress)
            copy_tree(tree, work.best)
    return value


@always_inline
def seed_single_reveal(chains: Chains, work: Workspace, progress: Progress, step: int) -> float:
    """Set ``work.tree`` to the best of a few trees that hide until one step, then reveal all."""
    tree, belief, steps = work.tree, work.belief, final_step(chains)
    tree.used[0], tree.forks[0] = 1, step
    for kind in range(len(belief)):
        tree.mass[0, kind] = belief[kind]
    best = _value(chains, work, progress)
    copy_tree(tree, work.best)
    tree.used[0] = 0
    for kind in range(len(belief)):
        if belief[kind] > 0:
            for other in range(len(belief)):
                tree.mass[tree.used[0], other] = belief[kind] if other == kind else 0.0
            tree.used[0] += 1
    for reveal in range(step, steps, 1 + (steps - step) // 24):
        for leaf in range(1, tree.used[0]):
            tree.forks[leaf] = reveal
        value = _value(chains, work, progress)
        if value < best:
            best = value
            copy_tree(tree, work.best)
        if out_of_time(progress):
            break
    copy_tree(work.best, tree)
    return best
