"""The balls' part in an interior-point iteration, as second-order cones.

The slack s = (radius + e, x − centre) and the multiplier y lie in the cone s₀ ≥ |s₁|, and the force
on x is −y₁. Steps use Nesterov and Todd's scaling W, for which W y = W⁻¹ s. A ball whose price is
unlimited has no excess e.
"""

import math

from lq_game_planner.solver.constrained.half_spaces import smoothed
from lq_game_planner.solver.constrained.problem import CONTROL, POSITION, UNLIMITED, Ball, Node
from lq_game_planner.solver.constrained.riccati import accumulate, accumulate_matrix
from lq_game_planner.support.algebra import (
    ZERO,
    Vector,
    add,
    diagonal,
    dot,
    load,
    norm,
    outer,
    plus,
    store,
    times,
)
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import inlined, kernel

Cone = tuple[float, Vector]


@inlined
def _get(row: Floats) -> Cone:
    return row[0], load(row, 1)


@inlined
def _put(row: Floats, first: float, rest: Vector) -> None:
    row[0] = first
    store(row, 1, rest)


@inlined
def _lorentz(x: Cone, y: Cone) -> float:
    return x[0] * y[0] - dot(x[1], y[1])


@inlined
def _boosted(w: Cone, sign: float, x: Cone) -> Cone:
    """W x, or with a negative sign W⁻¹ x, but for their factor."""
    inner = sign * dot(w[1], x[1])
    return w[0] * x[0] + inner, plus(x[1], sign * (x[0] + inner / (1 + w[0])), w[1])


@inlined
def _softening(ball: Ball) -> tuple[float, float]:
    """How readily the excess gives, and the factor by which that scales the corner of W⁻²."""
    if not ball.excess:
        return 0.0, 1.0
    give = ball.stiffness * ball.excess / (ball.price - ball.dual[0])
    return give, 1 / (1 + give * (2 * ball.scaling[0] ** 2 - 1))


@inlined
def _response(ball: Ball, x: Cone) -> Cone:
    """The change of the multiplier that moves the slack by −x.

    The rest follows from the first entry, so that rounding moves it along the cone and not across.
    """
    w, (give, kept) = _get(ball.scaling), _softening(ball)
    first = kept * (2 * w[0] * _lorentz(w, x) - x[0])
    rest = plus(x[1], -(first * (1 - give) + x[0]) / w[0], w[1])
    return ball.stiffness * first, times(ball.stiffness, rest)


@inlined
def _exit_rate(x: Cone, change: Cone, most: float) -> float:
    """``most``, or the inverse of the step at which x leaves the cone if that is greater."""
    a, b, c = _lorentz(change, change), _lorentz(x, change), _lorentz(x, x)
    if b + most * c > 0 and (c * most + 2 * b) * most + a > 0:
        return most
    return max(most, (math.sqrt(max(b * b - a * c, 0.0)) - b) / c)


@inlined
def offset_of(ball: Ball, nodes: Node) -> Vector:
    return plus(load(nodes[ball.node].row, ball.at), -1.0, load(ball.centre))


@kernel
def centre(balls: Ball, nodes: Node, force: float, barrier: float) -> None:
    """Each of the cone's two eigenvalues is treated as a half-space's slack."""
    for ball in balls:
        offset, stiffness = offset_of(ball, nodes), force / ball.size**2
        way = plus(offset, -1 / stiffness, load(ball.dual, 1))
        length, price = norm(way) + 1e-300, 2 * ball.price
        near = smoothed(ball.size - length, ball.dual[0], stiffness, barrier)
        far = smoothed(ball.size + length, ball.dual[0], stiffness, barrier)
        if near + far > price / 2:
            beyond = max(norm(offset) - ball.size, 2 * barrier / ball.price)
            far = min(barrier / (2 * ball.size + 2 * beyond), price / 8)
            near = price - 2 * barrier / beyond - far
        small, large = barrier / near, barrier / far
        _put(ball.slack, (small + large) / 2, times((large - small) / (2 * length), way))
        _put(ball.dual, (near + far) / 2, times((far - near) / (2 * length), way))
        ball.excess = barrier / (ball.price - ball.dual[0]) * (ball.price < UNLIMITED)


@kernel
def add_forces(balls: Ball, nodes: Node) -> tuple[float, float, float, float]:
    """As for half-spaces. It also returns by what share a ball without a price is broken."""
    terms = gap = largest = broken = 0.0
    for ball in balls:
        offset, (dual, inward) = offset_of(ball, nodes), _get(ball.dual)
        accumulate(nodes[ball.node].gradient, ball.at, -ball.weight, inward)
        value, beyond = dual * ball.size + dot(inward, offset), max(norm(offset) - ball.size, 0.0)
        terms -= ball.weight * value
        gap += abs(value + (ball.price if ball.price < UNLIMITED else dual) * beyond)
        largest = max(largest, dual * (ball.size + beyond))
        broken = max(broken, beyond / ball.size * (ball.price >= UNLIMITED))
    return terms, gap, largest, broken


@kernel
def add_hessians(balls: Ball, nodes: Node) -> float:
    total = 0.0
    for ball in balls:
        node, s, y = nodes[ball.node], _get(ball.slack), _get(ball.dual)
        product = s[0] * y[0] + dot(s[1], y[1])
        total += product + ball.excess * (ball.price - y[0])
        on_s, on_y = 1 / math.sqrt(_lorentz(s, s)), 1 / math.sqrt(_lorentz(y, y))
        half = 1 / math.sqrt(2 + 2 * product * on_s * on_y)
        w0, w1 = half * (on_s * s[0] + on_y * y[0]), plus(times(on_s, s[1]), -on_y, y[1])
        _put(ball.scaling, w0, times(half, w1))
        ball.stiffness, ball.d_excess = on_s / on_y, 0.0
        give, kept = _softening(ball)
        H = add(diagonal((1.0, 1.0, 1.0)), 2 * (1 - give) * kept * half * half, outer(w1))
        held = node.Huu if ball.at == CONTROL else node.Hpp if ball.at == POSITION else node.Hvv
        accumulate_matrix(held, ball.weight * ball.stiffness, H)
    return total


@kernel
def add_gradients(balls: Ball, nodes: Node, barrier: float, correction: float) -> None:
    for ball in balls:
        y, slack, ball.aim_excess = _get(ball.dual), (0.0, ZERO), 0.0
        if barrier:
            w = _get(ball.scaling)
            ds, dy = _boosted(w, -1.0, _get(ball.d_slack)), _boosted(w, 1.0, _get(ball.d_dual))
            ds = correction * ds[0], times(correction, ds[1])
            first = barrier - ds[0] * dy[0] - dot(ds[1], dy[1])
            rest, v = plus(times(-ds[0], dy[1]), -dy[0], ds[1]), _boosted(w, 1.0, y)
            first = _lorentz(v, (first, rest)) / _lorentz(y, y)
            slack = _boosted(w, 1.0, (first, times(1 / v[0], plus(rest, -first, v[1]))))
            if ball.excess:
                second = correction * ball.d_excess * ball.d_dual[0]
                ball.aim_excess = (barrier + second) / (ball.price - y[0])
        aim = slack[0] - ball.size - ball.aim_excess, plus(slack[1], -1.0, offset_of(ball, nodes))
        _put(ball.aim, aim[0], aim[1])
        inward = plus(y[1], 1.0, _response(ball, aim)[1])
        accumulate(nodes[ball.node].gradient, ball.at, -ball.weight, inward)


@kernel
def complete_step(balls: Ball, nodes: Node, most: float) -> float:
    for ball in balls:
        moved, s, y = load(nodes[ball.node].change, ball.at), _get(ball.slack), _get(ball.dual)
        dy = _response(ball, (ball.aim[0], plus(load(ball.aim, 1), -1.0, moved)))
        if ball.excess:
            on_spare = dy[0] / (ball.price - y[0])
            ball.d_excess = ball.aim_excess + ball.excess * (on_spare - 1)
            most = max(most, on_spare, -ball.d_excess / ball.excess)
        offset = plus(offset_of(ball, nodes), 1.0, moved)
        ds = ball.size + ball.excess + ball.d_excess - s[0], plus(offset, -1.0, s[1])
        _put(ball.d_dual, dy[0], dy[1])
        _put(ball.d_slack, ds[0], ds[1])
        most = _exit_rate(y, dy, _exit_rate(s, ds, most))
    return most


@kernel
def advance(balls: Ball, length: float) -> None:
    for ball in balls:
        ball.excess += length * ball.d_excess
        for index in range(4):
            ball.slack[index] += length * ball.d_slack[index]
            ball.dual[index] += length * ball.d_dual[index]
