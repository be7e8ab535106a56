"""Solves the linear system of a Newton step, by Riccati sweeps of the tree.

The cost to go from a node is ½ (δpᵀ Hpp δp + 2 δpᵀ Hpv δv + δvᵀ Hvv δv) + gradientᵀ (δp, δv), and
δu = −k − Kp δp' − Kv δv' eliminates its control. One factorisation serves several gradients.
"""

from typing import Any

import numpy as np

from lq_game_planner.solver.constrained.parts import (
    Part,
    Rows,
    columns,
    diagonal,
    outer,
    part_of,
    reset_gradient,
    stiffen,
    vector_at,
)
from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    ON_TIME,
    POSITION,
    VELOCITY,
    Node,
    PlayerRecord,
)
from lq_game_planner.support.algebra import Vector, dot, plus, times
from lq_game_planner.support.compiled import allocating, inlined, kernel
from lq_game_planner.support.lanes import Lanes, greatest, lanes, record_of_lanes, total

# What a node has beside its parts, whose Hessians are Huu, Hpp and Hvv. The start has one too.
STAGE = record_of_lanes(
    "",
    Hpv=3,
    Kp=3,
    Kv=3,
    factors=2,
    defect=2,  # of the dynamics, in the position and the velocity
    pull=2,  # of that on their gradients
)
Stage = Any


@allocating
def stages_of(nodes: Node) -> Stage:
    stages = np.empty(len(nodes) + 1, STAGE)
    for stage in stages:
        stage.Hpv = diagonal(lanes(0.0, 0.0, 0.0, 0.0))
    return stages


@inlined
def _three(parts: Part, node: int) -> tuple[Part, Part, Part]:
    control, position = parts[part_of(node, CONTROL)], parts[part_of(node, POSITION)]
    return control, position, parts[part_of(node, VELOCITY)]


@inlined
def _defect(tau: float, parts: Part, node: int, parent: int) -> tuple[Lanes, Lanes]:
    """How far the node is from following its parent."""
    (u, p, v), (_, p_before, v_before) = _three(parts, node), _three(parts, parent)
    moved = tau * v_before.value + tau * tau / 2 * u.value
    return p_before.value - p.value + moved, v_before.value - v.value + tau * u.value


@inlined
def _factored(H: Rows) -> tuple[Vector, Vector]:
    """H = L D Lᵀ: the entries 10, 20 and 21 of L, and the inverse of D."""
    d0 = 1 / H[0][0]
    l10, l20 = H[0][1] * d0, H[0][2] * d0
    d1 = 1 / (H[1][1] - l10 * H[0][1])
    rest = H[1][2] - l10 * H[0][2]
    l21 = rest * d1
    return (l10, l20, l21), (d0, d1, 1 / (H[2][2] - l20 * H[0][2] - l21 * rest))


@inlined
def _lowered(L: Any, b: Any) -> Any:
    """L⁻¹ b, for a vector or the rows of a matrix."""
    second = b[1] - L[0] * b[0]
    return b[0], second, b[2] - L[1] * b[0] - L[2] * second


@inlined
def _raised(L: Any, D: Any, y: Any) -> Any:
    """L⁻ᵀ D y"""
    third = y[2] * D[2]
    second = y[1] * D[1] - L[2] * third
    return y[0] * D[0] - L[0] * second - L[1] * third, second, third


@inlined
def _reduced(A: Rows, D: Vector, Y: Rows) -> Rows:
    """A − Yᵀ D Y, which stays exactly symmetric."""
    return plus(plus(plus(A, -D[0], outer(Y[0])), -D[1], outer(Y[1])), -D[2], outer(Y[2]))


@kernel
def factorise(player: PlayerRecord, nodes: Node, parts: Part, stages: Stage) -> None:
    """It uses the Hessians up."""
    tau, half = player.time_step, player.time_step**2 / 2
    for index in range(len(nodes) - 1, -1, -1):
        stage, parent, (u, p, v) = stages[index + 1], nodes[index].parent, _three(parts, index)
        Hpp, Hpv, Hvv, Hvp = p.hessian, stage.Hpv, v.hessian, columns(stage.Hpv)
        stage.Hpv = diagonal(lanes(0.0, 0.0, 0.0, 0.0))
        stage.defect = dp, dv = _defect(tau, parts, index, parent)
        stage.pull = dot(dp, Hpp) + dot(dv, Hvp), dot(dp, Hpv) + dot(dv, Hvv)
        Qup, Muv = plus(times(half, Hpp), tau, Hvp), plus(times(half, Hpv), tau, Hvv)
        L, D = _factored(plus(plus(u.hessian, half, Qup), tau, Muv))
        Yp, Yv = _lowered(L, Qup), _lowered(L, plus(Muv, tau, Qup))
        stage.Kp, stage.Kv = _raised(L, D, Yp), _raised(L, D, Yv)
        stage.factors = lanes(L[0], L[1], L[2], 0.0), lanes(D[0], D[1], D[2], 0.0)
        if parent >= 0:
            above, (_, p, v) = stages[parent + 1], _three(parts, parent)
            Qvv = plus(plus(Hvv, tau, plus(Hpv, 1.0, Hvp)), tau * tau, Hpp)
            stiffen(p, 1.0, _reduced(Hpp, D, Yp))
            stiffen(v, 1.0, _reduced(Qvv, D, Yv))
            Qpv = plus(above.Hpv, 1.0, plus(Hpv, tau, Hpp))
            for axis in range(3):
                Qpv = plus(Qpv, -D[axis] * Yv[axis], (Yp[axis][0], Yp[axis][1], Yp[axis][2]))
            above.Hpv = Qpv


@kernel
def solve_step(player: PlayerRecord, nodes: Node, parts: Part, stages: Stage) -> None:
    """Fill each part's ``change`` from the gradients, and reset those."""
    tau, half = player.time_step, player.time_step**2 / 2
    for index in range(len(nodes) - 1, -1, -1):
        stage, (u, p, v) = stages[index + 1], _three(parts, index)
        gp, gv = p.gradient + stage.pull[0], v.gradient + stage.pull[1]
        gu, (L, D) = u.gradient + half * gp + tau * gv, stage.factors
        x, y, z = _raised(L, D, _lowered(L, gu))
        u.change, (_, p, v) = lanes(x, y, z, 0.0), _three(parts, nodes[index].parent)
        p.gradient = p.gradient + gp - dot(gu, stage.Kp)
        v.gradient = v.gradient + gv + tau * gp - dot(gu, stage.Kv)
    for index in range(len(nodes)):
        stage, (u, p, v) = stages[index + 1], _three(parts, index)
        _, p_before, v_before = _three(parts, nodes[index].parent)
        dp, dv = p_before.change, v_before.change
        u.change = du = -u.change - dot(dv, columns(stage.Kv)) - dot(dp, columns(stage.Kp))
        p.change = stage.defect[0] + dp + tau * dv + half * du
        v.change = stage.defect[1] + dv + tau * du
        reset_gradient(u)
        reset_gradient(p)
        reset_gradient(v)


@kernel
def residuals(player: PlayerRecord, nodes: Node, parts: Part) -> tuple[float, float, float]:
    """Turn the Lagrangian's gradients into costates, note each row's ``ON_TIME``, and reset them.

    Returns a lower bound on the Lagrangian without its constraints' terms, how far that lies below
    it with every node counted in full, and the largest defect.
    """
    tau, effort = player.time_step, player.effort
    give = lanes(0.5 / effort[0], 0.5 / effort[1], 0.5 / effort[2], 0.0)
    bound = doubt = defect = 0.0 * vector_at(effort, 0)
    for index in range(len(nodes) - 1, -1, -1):
        node, (u, p, v) = nodes[index], _three(parts, index)
        gp, gv, lightness = p.gradient, v.gradient, 1 / node.weight
        gu, spent = (
            u.gradient + tau * tau / 2 * gp + tau * gv,
            u.curvature * u.value * u.value * 0.5,
        )
        # The effort alone makes the Lagrangian this convex in the control.
        gain, (dp, dv) = lightness * give * gu * gu, _defect(tau, parts, index, node.parent)
        final = (p.slope + 0.5 * p.curvature * p.value) * p.value
        final += (v.slope + 0.5 * v.curvature * v.value) * v.value
        bound += spent - gain + final + gp * dp + gv * dv
        doubt, defect = doubt + lightness * gain, max(defect, max(abs(dp), abs(dv)))
        node.row[ON_TIME] = total(tau * (gp * v.value + gv * u.value) + spent)
        reset_gradient(u)
        reset_gradient(p)
        reset_gradient(v)
        _, p, v = _three(parts, node.parent)
        p.gradient += gp
        v.gradient += gv + tau * gp
    return total(bound), total(doubt), greatest(defect)
