"""Any number of steps at one belief, in closed form, for tabled blocks.

With W the Gramian of the steps, V(z) = ½ zᵀPz + rᵀz + c at their end, and F = (1 + W P)⁻¹:

    pull back       P ↦ P F,    r ↦ Fᵀ r,    c ↦ c − ½ rᵀ F W r + ½ Σ_k tr(P F_k Σ_k)
    push forward    z ↦ F (z − W r) + Σ_k F_k noise_k

F_k is F for the steps from k to the end. Only the noise sums depend on the number of steps. Where
the noise is κ times the Gramian's growth, they are κ log det(1 + W P) and κ F W.

A player who learns of each split some steps late flies each edge that much later, and flies the
root's edge for the first ``lead`` steps too.
"""

import math

from lq_game_planner.solver.closed_form.model import Chains
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import inlined

_INDEX = 2**31 - 1  # This mask tells the compiler that an index needs no check for wrapping.

Span = tuple[int, int, int]  # start, end and lead
Symmetric = tuple[float, float, float]  # entries 00, 01, 11
Square = tuple[float, float, float, float]  # entries 00, 01, 10, 11


@inlined
def _steps(chains: Chains, row: int, span: Span) -> tuple[int, int]:
    start, end, lead = span
    if chains.lag > 0 and chains.gramian[row, 0] < 0:
        lag, last = chains.lag, chains.gramian.shape[1] - 1
        start, end = min(start + lag - lead, last), min(end + lag, last)
    return start & _INDEX, end & _INDEX


@inlined
def _gramian(table: Floats, row: int, start: int, end: int) -> Symmetric:
    return (
        table[row, start] - table[row, end],
        table[row + 1, start] - table[row + 1, end],
        table[row + 2, start] - table[row + 2, end],
    )


@inlined
def _closed_loop(W: Symmetric, P: Symmetric) -> Square:
    a, b = 1 + W[0] * P[0] + W[1] * P[1], W[0] * P[1] + W[1] * P[2]
    c, d = W[1] * P[0] + W[2] * P[1], 1 + W[1] * P[1] + W[2] * P[2]
    scale = 1 / (a * d - b * c)
    return d * scale, -b * scale, -c * scale, a * scale


@inlined
def _times(P: Symmetric, F: Square) -> Symmetric:
    return P[0] * F[0] + P[1] * F[2], P[0] * F[1] + P[1] * F[3], P[1] * F[1] + P[2] * F[3]


@inlined
def _congruence(F: Square, M: Symmetric) -> Symmetric:
    a, b = F[0] * M[0] + F[1] * M[1], F[0] * M[1] + F[1] * M[2]
    c, d = F[2] * M[0] + F[3] * M[1], F[2] * M[1] + F[3] * M[2]
    return a * F[0] + b * F[1], a * F[2] + b * F[3], c * F[2] + d * F[3]


@inlined
def pull_back_tabled(chains: Chains, span: Span, late: Floats, early: Floats) -> None:
    """Fill ``early`` with the value at the span's start, given the value ``late`` at its end."""
    gramian, noise = chains.gramian, chains.noise
    constant = 0.0
    for row in range(chains.scalars):
        p, r = late[2 * row], late[2 * row + 1]
        start, end = _steps(chains, row, span)
        w = gramian[row, start] - gramian[row, end]
        f = 1 / (1 + w * p)
        early[2 * row], early[2 * row + 1] = p * f, r * f
        constant -= r * r * f * w
        if noise[row, 0] < 0:
            constant -= noise[row, 0] * math.log(f)
        elif noise[row, 0] > 0:
            for k in range(start + 1, end + 1):
                constant += p * noise[row, k] / (1 + (gramian[row, k] - gramian[row, end]) * p)
    for pair in range(chains.pairs):
        row, at = chains.scalars + 3 * pair, 2 * chains.scalars + 5 * pair
        P, r0, r1 = (late[at], late[at + 1], late[at + 2]), late[at + 3], late[at + 4]
        start, end = _steps(chains, row, span)
        W = _gramian(gramian, row, start, end)
        F = _closed_loop(W, P)
        early[at], early[at + 1], early[at + 2] = _times(P, F)
        s0, s1 = F[0] * r0 + F[2] * r1, F[1] * r0 + F[3] * r1
        early[at + 3], early[at + 4] = s0, s1
        constant -= s0 * (W[0] * r0 + W[1] * r1) + s1 * (W[1] * r0 + W[2] * r1)
        if noise[row, 0] < 0:
            constant -= noise[row, 0] * math.log(F[0] * F[3] - F[1] * F[2])
        elif noise[row, 0] + noise[row + 2, 0] > 0:
            for k in range(start + 1, end + 1):
                a, b, c = _times(P, _closed_loop(_gramian(gramian, row, k, end), P))
                constant += a * noise[row, k] + 2 * b * noise[row + 1, k] + c * noise[row + 2, k]
    early[-1] = late[-1] + constant / 2


@inlined
def push_forward_tabled(
    chains: Chains, span: Span, value: Floats, early: Floats, late: Floats
) -> None:
    """Fill ``late`` with the moments at the span's end, where ``value`` holds."""
    gramian, noise = chains.gramian, chains.noise
    for row in range(chains.scalars):
        p, r = value[2 * row], value[2 * row + 1]
        start, end = _steps(chains, row, span)
        w = gramian[row, start] - gramian[row, end]
        f, shift, mean = 1 / (1 + w * p), w * r, early[2 * row + 1]
        square = f * f * (2 * early[2 * row] + shift * (shift - 2 * mean))
        if noise[row, 0] < 0:
            square += noise[row, 0] * f * w
        elif noise[row, 0] > 0:
            for k in range(start + 1, end + 1):
                square += noise[row, k] / (1 + (gramian[row, k] - gramian[row, end]) * p) ** 2
        late[2 * row], late[2 * row + 1] = square / 2, f * (mean - shift)
    for pair in range(chains.pairs):
        row, at = chains.scalars + 3 * pair, 2 * chains.scalars + 5 * pair
        P, r0, r1 = (value[at], value[at + 1], value[at + 2]), value[at + 3], value[at + 4]
        start, end = _steps(chains, row, span)
        W = _gramian(gramian, row, start, end)
        F = _closed_loop(W, P)
        m0, m1 = early[at + 3], early[at + 4]
        y0, y1 = m0 - W[0] * r0 - W[1] * r1, m1 - W[1] * r0 - W[2] * r1
        shifted = (
            2 * early[at] - m0 * m0 + y0 * y0,
            early[at + 1] - m0 * m1 + y0 * y1,
            2 * early[at + 2] - m1 * m1 + y1 * y1,
        )
        a, b, c = _congruence(F, shifted)
        if noise[row, 0] < 0:
            spread, share = _times(W, (F[0], F[2], F[1], F[3])), noise[row, 0]
            a, b, c = a + share * spread[0], b + share * spread[1], c + share * spread[2]
        elif noise[row, 0] + noise[row + 2, 0] > 0:
            for k in range(start + 1, end + 1):
                kick = (noise[row, k], noise[row + 1, k], noise[row + 2, k])
                spread = _congruence(_closed_loop(_gramian(gramian, row, k, end), P), kick)
                a, b, c = a + spread[0], b + spread[1], c + spread[2]
        late[at], late[at + 1], late[at + 2] = a / 2, b, c / 2
        late[at + 3], late[at + 4] = F[0] * y0 + F[1] * y1, F[2] * y0 + F[3] * y1
    late[-1] = 1.0
