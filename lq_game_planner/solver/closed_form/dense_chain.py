"""Steps at one belief, one at a time, for blocks that are coupled or whose effort varies by type.

The state is (x, 1), so a value is one matrix P. With Ē the belief's mean signed effort:

    H = Ē + Bᵀ P B,    gain = −H⁻¹ Bᵀ P A,    P ↦ Aᵀ P A + Aᵀ P B gain  (+ tr(P Σ) in its corner)
    M ↦ (A + B gain) M (A + B gain)ᵀ + Σ      for the second moment M
"""

from typing import NamedTuple

import numpy as np

from lq_game_planner.solver.closed_form.model import Chains
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import allocating, inlined, kernel


class DenseScratch(NamedTuple):
    gains: Floats  # (blocks, K, inputs, size), from the latest pull back over those steps
    square: Floats  # (3, size + inputs, size + inputs)


@allocating
def new_dense_scratch(chains: Chains) -> DenseScratch:
    blocks, size, width = chains.dense_dynamics.shape
    steps = chains.gramian.shape[1] - 1
    return DenseScratch(np.empty((blocks, steps, width - size, size)), np.empty((3, width, width)))


@inlined
def dense_offset(chains: Chains, block: int) -> int:
    """Where a dense block's matrix begins among the coefficients or moments."""
    return 2 * chains.scalars + 5 * chains.pairs + block * chains.dense_dynamics.shape[1] ** 2


@inlined
def _eliminate(form: Floats, pivot: int, first: int) -> None:
    """Take the stationary point of a quadratic form in its last variable."""
    for i in range(first, pivot):
        factor = form[pivot, i] / form[pivot, pivot]
        for j in range(first, i + 1):
            form[i, j] -= factor * form[pivot, j]


@kernel
def _riccati_step(dynamics: Floats, noise: Floats, square: Floats, P: Floats, gain: Floats) -> bool:
    """One step back, in place. ``square[0]`` holds Ē. False if there is no saddle point."""
    size, width = dynamics.shape
    effort, product, form = square[0], square[1], square[2]
    noise_cost = 0.0
    for i in range(size):
        for j in range(width):
            total = 0.0
            for k in range(size):
                total += P[i * size + k] * dynamics[k, j]
            product[i, j] = total
        for k in range(size):
            noise_cost += P[i * size + k] * noise[i, k]
    # The lower triangle of the cost as a form in (x, 1, u, v).
    for i in range(width):
        for j in range(i + 1):
            total = effort[i - size, j - size] if j >= size else 0.0
            for k in range(size):
                total += dynamics[k, i] * product[k, j]
            form[i, j] = total
    # H_uu must be positive before the adversary's answer adds to it, so test a copy.
    adversary = size
    for i in range(width - size):
        adversary += effort[i, i] > 0
    for i in range(size, adversary):
        for j in range(size, i + 1):
            product[i, j] = form[i, j]
    for pivot in range(adversary - 1, size - 1, -1):
        if not product[pivot, pivot] > 0:
            return False
        _eliminate(product, pivot, size)
    for pivot in range(width - 1, size - 1, -1):
        if pivot >= adversary and not form[pivot, pivot] < 0:
            return False
        _eliminate(form, pivot, 0)
    for i in range(size, width):
        for j in range(size):
            total = form[i, j]
            for k in range(size, i):
                total += form[i, k] * gain[k - size, j]
            gain[i - size, j] = -total / form[i, i]
    for i in range(size):
        for j in range(i + 1):
            P[i * size + j] = P[j * size + i] = form[i, j]
    P[size * size - 1] += noise_cost
    return True


@kernel
def pull_back_dense(
    chains: Chains,
    scratch: DenseScratch,
    start: int,
    end: int,
    belief: Floats,
    late: Floats,
    early: Floats,
) -> bool:
    """Fill ``early`` and the gains from the value ``late``. False if a step has no saddle point."""
    blocks, size, width = chains.dense_dynamics.shape
    for block in range(blocks):
        for i in range(width - size):
            for j in range(width - size):
                total = 0.0
                for kind in range(len(belief)):
                    total += belief[kind] * chains.dense_effort[block, kind, i, j]
                scratch.square[0, i, j] = total
        at = dense_offset(chains, block)
        for i in range(at, at + size * size):
            early[i] = late[i]
        dynamics, noise = chains.dense_dynamics[block], chains.dense_noise[block]
        for step in range(end - 1, start - 1, -1):
            gain = scratch.gains[block, step]
            if not _riccati_step(dynamics, noise, scratch.square, early[at:], gain):
                return False
    return True


@kernel
def push_forward_dense(
    chains: Chains,
    scratch: DenseScratch,
    start: int,
    end: int,
    early: Floats,
    late: Floats,
    effort: Floats,
) -> None:
    """Fill the moments ``late`` under the stored gains, and add each type's ``effort``."""
    blocks, size, width = chains.dense_dynamics.shape
    response, product = scratch.square[1], scratch.square[2]
    for block in range(blocks):
        at = dense_offset(chains, block)
        M, dynamics = late[at:], chains.dense_dynamics[block]
        for i in range(size * size):
            M[i] = early[at + i]
        for step in range(start, end):
            # The next state and the controls, as a function of (x, 1).
            gain = scratch.gains[block, step]
            for i in range(width):
                for j in range(size):
                    total = dynamics[i, j] if i < size else gain[i - size, j]
                    for k in range(width - size if i < size else 0):
                        total += dynamics[i, size + k] * gain[k, j]
                    response[i, j] = total
                for j in range(size):
                    total = 0.0
                    for k in range(size):
                        total += response[i, k] * M[j * size + k]
                    product[i, j] = total
            for i in range(width):
                for j in range(0 if i < size else size, i + 1):
                    total = 0.0
                    for k in range(size):
                        total += product[i, k] * response[j, k]
                    if i < size:
                        total += chains.dense_noise[block, i, j] / 2
                        M[i * size + j] = M[j * size + i] = total
                        continue
                    for kind in range(len(effort)):
                        weight = chains.dense_effort[block, kind, i - size, j - size]
                        effort[kind] += weight * (total if i == j else 2 * total)
