"""The balls' part in an interior-point iteration, as second-order cones.

The slack s = (radius + e, x − centre) and the multiplier y lie in the cone s₀ ≥ |s₁|, and the force
on x is −y₁. Steps use Nesterov and Todd's scaling W, for which W y = W⁻¹ s. A ball whose price is
unlimited has no excess e.
"""

import math
from typing import Any

import numpy as np

from lq_game_planner.solver.constrained.half_spaces import smoothed
from lq_game_planner.solver.constrained.parts import (
    Part,
    batch_at,
    changes_of,
    diagonal,
    outer,
    part_of,
    push,
    values_of,
    vector_at,
    weights_at,
)
from lq_game_planner.solver.constrained.problem import UNLIMITED, Ball
from lq_game_planner.support.algebra import dot, norm, plus, times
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

BATCH = record_of_lanes(
    "part",
    **dict.fromkeys(("weight", "price", "size", "excess", "d_excess", "aim_excess"), 1),
    **dict.fromkeys(("offset", "d_offset"), 3),
    **dict.fromkeys(("slack", "dual", "d_slack", "d_dual", "aim", "scaling"), 4),
    # What the scaling gives. The excess gives so readily, and keeps so much of the corner of W⁻².
    **dict.fromkeys(("stiffness", "give", "kept", "per_w0", "per_spare"), 1),
    **dict.fromkeys(("per_slack", "per_dual"), 1),  # of their Lorentz squares
)
Batch = Any
Cone = tuple[Lanes, Lanes, Lanes, Lanes]


@inlined
def _cone(first: Lanes, rest: Any) -> Cone:
    return first, rest[0], rest[1], rest[2]


@inlined
def _lorentz(x: Cone, y: Cone) -> Lanes:
    return x[0] * y[0] - dot(x[1:], y[1:])


@inlined
def _boosted(w: Cone, damping: Lanes, x: Cone) -> Cone:
    """W x but for its factor, where ``damping`` is 1 / (1 + w₀)."""
    inner = dot(w[1:], x[1:])
    return _cone(w[0] * x[0] + inner, plus(x[1:], x[0] + inner * damping, w[1:]))


@inlined
def _response(batch: Batch, x: Cone) -> Cone:
    """The change of the multiplier that moves the slack by −x.

    The rest follows from the first entry, so that rounding moves it along the cone and not across.
    """
    w = batch.scaling
    first = batch.kept * (2 * w[0] * _lorentz(w, x) - x[0])
    rest = plus(x[1:], (first * (batch.give - 1) - x[0]) * batch.per_w0, w[1:])
    return _cone(batch.stiffness * first, times(batch.stiffness, rest))


@inlined
def _exit_rate(x: Cone, per_square: Lanes, change: Cone) -> Lanes:
    """The inverse of the step at which x leaves the cone."""
    a, b = _lorentz(change, change) * per_square, _lorentz(x, change) * per_square
    return math.sqrt(max(b * b - a, 0.0)) - b


@inlined
def _moved(x: Cone, length: float, change: Cone) -> Cone:
    return _cone(x[0] + length * change[0], plus(x[1:], length, change[1:]))


@inlined
def _dual_of(ball: Ball) -> Lanes:
    return lanes(ball.dual[0], ball.dual[1], ball.dual[2], ball.dual[3])


@allocating
def batches_of(balls: Ball, parts: Part) -> Batch:
    batches = np.empty(-(-len(balls) // WIDTH), BATCH)
    for index in range(len(batches)):
        batch, (a, b, c, d) = batches[index], batch_at(balls, index)
        first, second = part_of(a.node, a.at), part_of(b.node, b.at)
        batch.part = first, second, part_of(c.node, c.at), part_of(d.node, d.at)
        batch.weight, batch.size = weights_at(balls, index), lanes(a.size, b.size, c.size, d.size)
        batch.price = lanes(a.price, b.price, c.price, d.price)
        batch.dual = transposed(_dual_of(a), _dual_of(b), _dual_of(c), _dual_of(d))
        centres = transposed(
            vector_at(a.centre, 0),
            vector_at(b.centre, 0),
            vector_at(c.centre, 0),
            vector_at(d.centre, 0),
        )
        batch.offset = plus(values_of(parts, batch.part), -1.0, centres[:3])
    return batches


@kernel
def write_back(batches: Batch, balls: Ball) -> None:
    for index in range(len(batches)):
        duals, four = transposed(*batches[index].dual), batch_at(balls, index)
        for lane in range(WIDTH):
            y, row = duals[lane], four[lane].dual
            row[0], row[1], row[2], row[3] = y[0], y[1], y[2], y[3]


@kernel
def centre(batches: Batch, force: float, barrier: float) -> None:
    """Each of the cone's two eigenvalues is treated as a half-space's slack."""
    for batch in batches:
        size, price, stiffness = batch.size, batch.price, force / (batch.size * batch.size)
        way = plus(batch.offset, -1 / stiffness, batch.dual[1:])
        length = norm(way) + 1e-300
        near = smoothed(size - length, batch.dual[0], stiffness, barrier)
        far = smoothed(size + length, batch.dual[0], stiffness, barrier)
        if greatest(near + far - price) > 0:
            is_broken, beyond = (
                near + far > price,
                max(norm(batch.offset) - size, 2 * barrier / price),
            )
            far = choose(is_broken, min(barrier / (2 * size + 2 * beyond), price / 4), far)
            near = choose(is_broken, 2 * price - 2 * barrier / beyond - far, near)
        small, large, unit = barrier / near, barrier / far, times(0.5 / length, way)
        batch.slack = _cone(0.5 * (small + large), times(large - small, unit))
        batch.dual = _cone(0.5 * (near + far), times(far - near, unit))
        batch.excess = choose(price > UNLIMITED / 2, 0.0, barrier / (price - batch.dual[0]))


@kernel
def add_forces(batches: Batch, parts: Part) -> tuple[float, float, float, float]:
    """As for half-spaces. It also returns by what share a ball without a price is broken."""
    terms = gap = largest = broken = lanes(0.0, 0.0, 0.0, 0.0)
    for batch in batches:
        dual, inward, is_hard = batch.dual[0], batch.dual[1:], batch.price > UNLIMITED / 2
        push(parts, batch.part, batch.weight, inward)
        value = dual * batch.size + dot(inward, batch.offset)
        beyond = max(norm(batch.offset) - batch.size, 0.0)
        terms -= batch.weight * value
        gap += abs(value + choose(is_hard, dual, batch.price) * beyond)
        largest = max(largest, dual * (batch.size + beyond))
        broken = max(broken, choose(is_hard, beyond / batch.size, 0.0))
    return total(terms), total(gap), greatest(largest), greatest(broken)


@kernel
def add_hessians(batches: Batch, parts: Part) -> float:
    products, unit = lanes(0.0, 0.0, 0.0, 0.0), diagonal(lanes(1.0, 1.0, 1.0, 0.0))
    for batch in batches:
        s, y, spare = batch.slack, batch.dual, batch.price - batch.dual[0]
        product = s[0] * y[0] + dot(s[1:], y[1:])
        products += product + batch.excess * spare
        on_s, size_y = 1 / math.sqrt(_lorentz(s, s)), math.sqrt(_lorentz(y, y))
        on_y = 1 / size_y
        half = 1 / math.sqrt(2 + 2 * product * on_s * on_y)
        w0, w1 = on_s * s[0] + on_y * y[0], plus(times(on_s, s[1:]), -on_y, y[1:])
        w0, w1 = half * w0, times(half, w1)
        batch.scaling, batch.stiffness, batch.per_w0 = _cone(w0, w1), on_s * size_y, 1 / w0
        batch.per_slack, batch.per_dual = on_s * on_s, on_y * on_y
        batch.per_spare, batch.give, batch.kept, batch.d_excess = 0.0, 0.0, 1.0, 0.0
        if greatest(batch.excess):
            batch.per_spare = choose(batch.excess > 0, 1 / spare, 0.0)
            batch.give = batch.stiffness * batch.excess * batch.per_spare
            batch.kept = 1 / (1 + batch.give * (2 * w0 * w0 - 1))
        scale, ways = batch.weight * batch.stiffness, transposed(w1[0], w1[1], w1[2], 0.0)
        along = 2 * scale * (1 - batch.give) * batch.kept
        for lane in range(WIDTH):
            part = parts[batch.part[lane]]
            part.hessian = plus(
                plus(part.hessian, scale[lane], unit), along[lane], outer(ways[lane])
            )
    return total(products)


@inlined
def _aim(batch: Batch, parts: Part, first: Lanes, rest: Any) -> None:
    """At that slack."""
    batch.aim = _cone(first - batch.size - batch.aim_excess, plus(rest, -1.0, batch.offset))
    inward = plus(batch.dual[1:], 1.0, _response(batch, batch.aim)[1:])
    push(parts, batch.part, batch.weight, inward)


@kernel
def add_gradients(batches: Batch, parts: Part, barrier: float, correction: float) -> None:
    for batch in batches:
        batch.aim_excess = none = lanes(0.0, 0.0, 0.0, 0.0)
        slack = none, none, none, none
        if barrier:
            w, damping = batch.scaling, 1 / (1 + batch.scaling[0])
            ds = _boosted(_cone(w[0], times(-1.0, w[1:])), damping, batch.d_slack)
            dy, v = _boosted(w, damping, batch.d_dual), _boosted(w, damping, batch.dual)
            first = barrier - correction * (ds[0] * dy[0] + dot(ds[1:], dy[1:]))
            rest = plus(times(-correction * ds[0], dy[1:]), -correction * dy[0], ds[1:])
            first = _lorentz(v, _cone(first, rest)) * batch.per_dual
            slack = _boosted(w, damping, _cone(first, times(1 / v[0], plus(rest, -first, v[1:]))))
            second = correction * batch.d_excess * batch.d_dual[0]
            batch.aim_excess = (barrier + second) * batch.per_spare
        _aim(batch, parts, slack[0], slack[1:])


@kernel
def complete_step(batches: Batch, parts: Part) -> float:
    most = lanes(0.0, 0.0, 0.0, 0.0)
    for batch in batches:
        batch.d_offset = moved = changes_of(parts, batch.part)
        s, y = batch.slack, batch.dual
        batch.d_dual = dy = _response(batch, _cone(batch.aim[0], plus(batch.aim[1:], -1.0, moved)))
        if greatest(batch.excess):
            on_spare = dy[0] * batch.per_spare
            batch.d_excess = batch.aim_excess + batch.excess * (on_spare - 1)
            most = max(most, max(on_spare, -batch.d_excess / (batch.excess + 1e-300)))
        radius, offset = batch.size + batch.excess + batch.d_excess, plus(batch.offset, 1.0, moved)
        batch.d_slack = ds = _cone(radius - s[0], plus(offset, -1.0, s[1:]))
        most = max(most, max(_exit_rate(s, batch.per_slack, ds), _exit_rate(y, batch.per_dual, dy)))
    return greatest(most)


@kernel
def advance(batches: Batch, length: float) -> None:
    for batch in batches:
        batch.excess += length * batch.d_excess
        batch.offset = plus(batch.offset, length, batch.d_offset)
        batch.slack = _moved(batch.slack, length, batch.d_slack)
        batch.dual = _moved(batch.dual, length, batch.d_dual)
