"""The half-spaces' part in an interior-point iteration. ``balls`` has the same functions.

With the value g = normal · x − offset, the slack is s = g + e for an excess e ≥ 0. The multiplier
y lies between 0 and the price, and the central path has s y = e (price − y) = μ.
"""

import math
from typing import Any

import numpy as np

from lq_game_planner.solver.constrained.parts import (
    Indices,
    Part,
    batch_at,
    changes_of,
    outer,
    part_of,
    push,
    stiffen,
    values_of,
    vector_at,
    weights_at,
)
from lq_game_planner.solver.constrained.problem import POSITION, VELOCITY, HalfSpace
from lq_game_planner.solver.constrained.riccati import Stage
from lq_game_planner.support.algebra import dot, plus
from lq_game_planner.support.compiled import allocating, inlined, kernel
from lq_game_planner.support.lanes import (
    WIDTH,
    Lanes,
    choose,
    greatest,
    lanes,
    record_of_lanes,
    total,
    transposed,
)

_GIVEN = "on_position on_velocity weight price size"
_UNKNOWN = "value slack dual excess d_value d_slack d_dual d_excess"
_KEPT = "aim aim_excess stiffness per_dual per_spare"  # from one part of a step to the next
BATCH = record_of_lanes(
    "position velocity", normal=3, **dict.fromkeys(f"{_GIVEN} {_UNKNOWN} {_KEPT}".split(), 1)
)
Batch = Any


@inlined
def _parts_at(four: Any, column: int) -> Indices:
    a, b, c, d = four[0].node, four[1].node, four[2].node, four[3].node
    return part_of(a, column), part_of(b, column), part_of(c, column), part_of(d, column)


@inlined
def _along(batch: Batch, positions: Any, velocities: Any) -> Lanes:
    on_position = batch.on_position * dot(batch.normal, positions)
    return on_position + batch.on_velocity * dot(batch.normal, velocities)


@inlined
def _push(batch: Batch, parts: Part, force: Lanes) -> None:
    push(parts, batch.position, batch.weight * force * batch.on_position, batch.normal)
    push(parts, batch.velocity, batch.weight * force * batch.on_velocity, batch.normal)


@inlined
def smoothed(value: Lanes, dual: Lanes, stiffness: Lanes, barrier: float) -> Lanes:
    """The multiplier of the nearest point of the central path (Chen, Harker, Kanzow and Smale)."""
    pull = dual - stiffness * value
    root = math.sqrt(pull * pull + 4 * barrier * stiffness)
    return choose(pull > 0, 0.5 * (pull + root), 2 * barrier * stiffness / (root - pull))


@allocating
def batches_of(sides: HalfSpace, parts: Part) -> Batch:
    batches = np.empty(-(-len(sides) // WIDTH), BATCH)
    for index in range(len(batches)):
        batch, four = batches[index], batch_at(sides, index)
        a, b, c, d = four
        batch.position, batch.velocity = _parts_at(four, POSITION), _parts_at(four, VELOCITY)
        first, second = vector_at(a.normal, 0), vector_at(b.normal, 0)
        batch.normal = transposed(first, second, vector_at(c.normal, 0), vector_at(d.normal, 0))[:3]
        batch.on_position = lanes(a.on_position, b.on_position, c.on_position, d.on_position)
        batch.on_velocity = lanes(a.on_velocity, b.on_velocity, c.on_velocity, d.on_velocity)
        batch.weight, batch.dual = weights_at(sides, index), lanes(a.dual, b.dual, c.dual, d.dual)
        batch.price = lanes(a.price, b.price, c.price, d.price)
        batch.size = lanes(a.size, b.size, c.size, d.size)
        along = _along(batch, values_of(parts, batch.position), values_of(parts, batch.velocity))
        batch.value = along - lanes(a.offset, b.offset, c.offset, d.offset)
    return batches


@kernel
def write_back(batches: Batch, sides: HalfSpace) -> None:
    for index in range(len(sides)):
        sides[index].dual = batches[index // WIDTH].dual[index % WIDTH]


@kernel
def centre(batches: Batch, force: float, barrier: float) -> None:
    """Move the slacks and the multipliers on to the central path."""
    for batch in batches:
        dual = smoothed(batch.value, batch.dual, force / (batch.size * batch.size), barrier)
        broken = batch.price - barrier / max(-batch.value, 2 * barrier / batch.price)
        batch.dual = choose(2 * dual > batch.price, broken, dual)
        batch.slack, batch.excess = barrier / batch.dual, barrier / (batch.price - batch.dual)


@kernel
def add_forces(batches: Batch, parts: Part) -> tuple[float, float, float]:
    """To the gradients. Returns their terms in the Lagrangian, their duality gap with every node
    counted in full, and the largest multiplier times its size.
    """
    terms = gap = largest = lanes(0.0, 0.0, 0.0, 0.0)
    for batch in batches:
        _push(batch, parts, batch.dual)
        terms -= batch.weight * batch.dual * batch.value
        gap += batch.dual * batch.value + batch.price * max(-batch.value, 0.0)
        largest = max(largest, batch.dual * batch.size)
    return total(terms), total(gap), greatest(largest)


@kernel
def add_hessians(batches: Batch, parts: Part, stages: Stage) -> float:
    """Returns the sum of the complementarity products."""
    products = lanes(0.0, 0.0, 0.0, 0.0)
    for batch in batches:
        spare, (x, y, z) = batch.price - batch.dual, batch.normal
        products += batch.slack * batch.dual + batch.excess * spare
        batch.per_dual, batch.per_spare = 1 / batch.dual, 1 / spare
        batch.stiffness = batch.dual * spare / (batch.slack * spare + batch.excess * batch.dual)
        batch.d_slack = batch.d_dual = batch.d_excess = 0.0
        scale, on_p, on_v = batch.weight * batch.stiffness, batch.on_position, batch.on_velocity
        normals = transposed(x, y, z, 0.0)
        scales = transposed(scale * on_p, scale * on_p * on_v, scale * on_v * on_v, on_v)
        for lane in range(WIDTH):
            N, on, position = outer(normals[lane]), scales[lane], batch.position[lane]
            stiffen(parts[position], on[0], N)
            if on[3]:
                stage = stages[position // np.uint64(3)]
                stage.Hpv = plus(stage.Hpv, on[1], N)
                stiffen(parts[batch.velocity[lane]], on[2], N)
    return total(products)


@kernel
def add_gradients(batches: Batch, parts: Part, barrier: float, correction: float) -> None:
    """For a step to ``barrier``, with that share of the last step's second-order terms."""
    for batch in batches:
        d_dual = correction * batch.d_dual
        batch.aim_excess = (barrier + batch.d_excess * d_dual) * batch.per_spare
        slack = (barrier - batch.d_slack * d_dual) * batch.per_dual
        batch.aim, batch.d_slack = slack - batch.aim_excess - batch.value, slack - batch.slack
        _push(batch, parts, batch.dual + batch.stiffness * batch.aim)


@kernel
def complete_step(batches: Batch, parts: Part) -> float:
    """From the parts' changes. Returns the inverse of the longest step that stays inside."""
    most = lanes(0.0, 0.0, 0.0, 0.0)
    for batch in batches:
        moved = changes_of(parts, batch.position), changes_of(parts, batch.velocity)
        batch.d_value = _along(batch, *moved)
        batch.d_dual = batch.stiffness * (batch.aim - batch.d_value)
        on_dual, on_spare = batch.d_dual * batch.per_dual, batch.d_dual * batch.per_spare
        batch.d_slack -= batch.slack * on_dual
        batch.d_excess = batch.aim_excess + batch.excess * (on_spare - 1)
        shrinking = min(batch.d_slack / batch.slack, batch.d_excess / batch.excess)
        most = max(most, max(on_spare, -min(on_dual, shrinking)))
    return greatest(most)


@kernel
def advance(batches: Batch, length: float) -> None:
    for batch in batches:
        batch.value += length * batch.d_value
        batch.slack += length * batch.d_slack
        batch.dual += length * batch.d_dual
        batch.excess += length * batch.d_excess
