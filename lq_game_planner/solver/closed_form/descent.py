"""The best masses for a tree of fixed shape: BFGS on their square roots.

With mass = total · y² / Σ y², the constraints vanish, an empty branch is an ordinary minimum,
and light and heavy branches have like curvature. The sum runs over a type's leaves for a plan.
For a trial branch it runs over all leaves and types, so that its belief is free too.
"""

from typing import NamedTuple

import numpy as np

from lq_game_planner.solver.closed_form.model import Chains
from lq_game_planner.solver.closed_form.progress import Progress, out_of_time
from lq_game_planner.solver.closed_form.recursion import (
    Edges,
    Leaves,
    backward,
    dot,
    forward,
    value_of,
)
from lq_game_planner.solver.closed_form.settings import SETTINGS
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating, kernel

_LEAF, _KIND, _GROUP = range(3)


class Descent(NamedTuple):
    entries: Integers  # (variables, 3): leaf, type and group of each mass that is not zero
    vectors: Floats  # (6, variables)
    inverse_hessian: Floats  # (variables², )
    totals: Floats  # (types,): each group's mass
    norms: Floats  # (types,): each group's Σ y²
    prices: Floats  # (types,): each group's mean cost


@allocating
def new_descent(capacity: int, types: int) -> Descent:
    size = capacity * types
    return Descent(
        np.empty((size, 3), np.uint32),
        np.empty((6, size)),
        np.empty(size * size),
        np.empty(types),
        np.empty(types),
        np.empty(types),
    )


@kernel
def _set_masses(tree: Leaves, descent: Descent, roots: Floats) -> None:
    entries, norms = descent.entries, descent.norms
    for group in range(len(norms)):
        norms[group] = 0.0
    for i in range(len(roots)):
        norms[entries[i, _GROUP]] += roots[i] ** 2
    for i in range(len(roots)):
        group = entries[i, _GROUP]
        mass = descent.totals[group] * roots[i] ** 2 / norms[group]
        tree.mass[entries[i, _LEAF], entries[i, _KIND]] = mass


@kernel
def _slope(descent: Descent, cost: Floats, roots: Floats, slope: Floats) -> None:
    entries, prices, norms = descent.entries, descent.prices, descent.norms
    for group in range(len(prices)):
        prices[group] = 0.0
    for i in range(len(roots)):
        group = entries[i, _GROUP]
        slope[i] = cost[2 * entries[i, _LEAF], entries[i, _KIND]]
        prices[group] += slope[i] * roots[i] ** 2 / norms[group]
    for i in range(len(roots)):
        group = entries[i, _GROUP]
        slope[i] = 2 * roots[i] * (slope[i] - prices[group]) * descent.totals[group] / norms[group]


@kernel
def _update(H: Floats, step: Floats, change: Floats, product: Floats) -> None:
    size, curvature = len(step), dot(step, change)
    for i in range(size):
        product[i] = dot(change, H[i * size :]) / curvature
    weight = (1 + dot(change, product)) / curvature
    for i in range(size):
        row, a, b = H[i * size :], weight * step[i] - product[i], step[i]
        for j in range(size):
            row[j] += a * step[j] - b * product[j]


@kernel
def descend(
    chains: Chains,
    tree: Leaves,
    edges: Edges,
    descent: Descent,
    progress: Progress,
    least_gain: float,
    target: float,
) -> float:
    """Lower the value while a step should gain ``least_gain``, and ``target`` is in reach.

    Only a trial has a finite ``target``.
    Returns the value. ``edges`` then holds both passes, and ``descent.prices`` each type's cost.
    """
    entries, H, is_trial = descent.entries, descent.inverse_hessian, target < np.inf
    size = 0
    for kind in range(len(descent.totals)):
        descent.totals[kind] = descent.norms[kind] = 0.0
    for leaf in range(tree.used[0]):
        for kind in range(len(descent.totals)):
            if tree.mass[leaf, kind] > 0:
                group = 0 if is_trial or progress.is_free else kind
                entries[size, _LEAF], entries[size, _KIND], entries[size, _GROUP] = (
                    leaf,
                    kind,
                    group,
                )
                descent.totals[group] += tree.mass[leaf, kind]
                descent.norms[group] = descent.totals[group]
                descent.vectors[0, size] = np.sqrt(tree.mass[leaf, kind])
                size += 1
    vectors = descent.vectors
    roots, slope, step = vectors[0, :size], vectors[1, :size], vectors[2, :size]
    next_roots, change, product = vectors[3, :size], vectors[4, :size], vectors[5, :size]

    work = tree.used[0] * progress.work_per_leaf
    progress.work += work
    value = value_of(chains, tree, edges)
    if value == np.inf or (is_trial and size == 1):
        return value
    forward(chains, tree, edges)
    _slope(descent, edges.spent, roots, slope)
    scale, updates, gain = progress.inverse_curvature, 0, np.inf
    for iteration in range(30 + 4 * size):
        for i in range(size):
            step[i] = -dot(slope, H[i * size :]) if updates else -scale * slope[i]
        predicted_decrease = -dot(slope, step)
        if not predicted_decrease > least_gain * (1.0 if gain < 30 * least_gain else 0.03):
            break
        if (iteration > 1 and value - 4 * (predicted_decrease + gain) > target) or out_of_time(
            progress
        ):
            break
        length = min(1.0, SETTINGS.max_mass_step / np.sqrt(dot(step, step)))
        next_value = np.inf
        for _ in range(8):
            for i in range(size):
                next_roots[i] = roots[i] + length * step[i]
            _set_masses(tree, descent, next_roots)
            progress.work += work
            next_value = backward(chains, tree, edges)
            excess = next_value - value + length * predicted_decrease
            if excess < 0.99 * length * predicted_decrease:
                break
            length *= max(0.1, 0.5 * length * predicted_decrease / excess)
        if not next_value < value:
            _set_masses(tree, descent, roots)
            value = backward(chains, tree, edges)
            forward(chains, tree, edges)
            _slope(descent, edges.spent, roots, slope)
            break
        gain, value = value - next_value, next_value
        forward(chains, tree, edges)
        _slope(descent, edges.spent, next_roots, product)
        for i in range(size):
            step[i] *= length
            change[i] = product[i] - slope[i]
            roots[i], slope[i] = next_roots[i], product[i]
        if dot(step, change) > 0.05 * length * predicted_decrease:
            if updates == 0:
                scale = dot(step, step) / dot(step, change)
                progress.inverse_curvature = np.sqrt(progress.inverse_curvature * scale)
                for i in range(size * size):
                    H[i] = 0.0
                for i in range(size):
                    H[i * size + i] = scale
            _update(H, step, change, product)
            updates += 1
        elif length == 1.0:
            # The slope has hardly eased, as when a new branch starts to grow: stride further.
            scale *= 4
            for i in range(size * size if updates else 0):
                H[i] *= 4
    for kind in range(1, len(descent.prices) if progress.is_free else 0):
        descent.prices[kind] = descent.prices[0]
    return value
