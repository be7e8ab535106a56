"""The half-spaces' part in an interior-point iteration. ``balls`` has the same functions.

With the value g = normal · x − offset, the slack is s = g + e for an excess e ≥ 0. The multiplier
y lies between 0 and the price, and the central path has s y = e (price − y) = μ.
"""

import math

from lq_game_planner.solver.constrained.problem import POSITION, VELOCITY, HalfSpace, Node
from lq_game_planner.solver.constrained.riccati import accumulate, accumulate_matrix
from lq_game_planner.support.algebra import dot, load, outer
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import inlined, kernel


@inlined
def along(side: HalfSpace, row: Floats) -> float:
    normal = load(side.normal)
    on_position = side.on_position * dot(normal, load(row, POSITION))
    return float(on_position + side.on_velocity * dot(normal, load(row, VELOCITY)))


@inlined
def _push(side: HalfSpace, node: Node, force: float) -> None:
    accumulate(node.gradient, POSITION, -side.weight * force * side.on_position, load(side.normal))
    accumulate(node.gradient, VELOCITY, -side.weight * force * side.on_velocity, load(side.normal))


@inlined
def smoothed(value: float, dual: float, stiffness: float, barrier: float) -> float:
    """The multiplier of the nearest point of the central path (Chen, Harker, Kanzow and Smale)."""
    pull = dual - stiffness * value
    root = math.sqrt(pull * pull + 4 * barrier * stiffness)
    return (pull + root) / 2 if pull > 0 else 2 * barrier * stiffness / (root - pull)


@kernel
def centre(sides: HalfSpace, nodes: Node, force: float, barrier: float) -> None:
    """Move the slacks and the multipliers on to the central path."""
    for side in sides:
        value = along(side, nodes[side.node].row) - side.offset
        side.dual = smoothed(value, side.dual, force / side.size**2, barrier)
        if side.dual > side.price / 2:
            side.dual = side.price - barrier / max(-value, 2 * barrier / side.price)
        side.slack, side.excess = barrier / side.dual, barrier / (side.price - side.dual)


@kernel
def add_forces(sides: HalfSpace, nodes: Node) -> tuple[float, float, float]:
    """To the gradients. Returns their terms in the Lagrangian, their duality gap with every node
    counted in full, and the largest multiplier times its size.
    """
    terms = gap = largest = 0.0
    for side in sides:
        value = along(side, nodes[side.node].row) - side.offset
        _push(side, nodes[side.node], side.dual)
        terms -= side.weight * side.dual * value
        gap += side.dual * value + side.price * max(-value, 0.0)
        largest = max(largest, side.dual * side.size)
    return terms, gap, largest


@kernel
def add_hessians(sides: HalfSpace, nodes: Node) -> float:
    """Returns the sum of the complementarity products."""
    total = 0.0
    for side in sides:
        node, spare = nodes[side.node], side.price - side.dual
        total += side.slack * side.dual + side.excess * spare
        side.stiffness = side.dual * spare / (side.slack * spare + side.excess * side.dual)
        side.d_slack = side.d_dual = side.d_excess = 0.0
        scale, N = side.weight * side.stiffness, outer(load(side.normal))
        accumulate_matrix(node.Hpp, scale * side.on_position, N)
        if side.on_velocity:
            accumulate_matrix(node.Hpv, scale * side.on_position * side.on_velocity, N)
            accumulate_matrix(node.Hvv, scale * side.on_velocity**2, N)
    return total


@kernel
def add_gradients(sides: HalfSpace, nodes: Node, barrier: float, correction: float) -> None:
    """For a step to ``barrier``, with that share of the last step's second-order terms."""
    for side in sides:
        d_dual = correction * side.d_dual
        side.aim_excess = (barrier + side.d_excess * d_dual) / (side.price - side.dual)
        slack = (barrier - side.d_slack * d_dual) / side.dual
        side.aim = slack - side.aim_excess + side.offset - along(side, nodes[side.node].row)
        side.d_slack = slack - side.slack
        _push(side, nodes[side.node], side.dual + side.stiffness * side.aim)


@kernel
def complete_step(sides: HalfSpace, nodes: Node) -> float:
    """From the nodes' changes. Returns the inverse of the longest step that stays inside."""
    most = 0.0
    for side in sides:
        side.d_dual = side.stiffness * (side.aim - along(side, nodes[side.node].change))
        on_dual, on_spare = side.d_dual / side.dual, side.d_dual / (side.price - side.dual)
        side.d_slack -= side.slack * on_dual
        side.d_excess = side.aim_excess + side.excess * (on_spare - 1)
        most = max(most, -on_dual, on_spare)
        if -side.d_slack > most * side.slack or -side.d_excess > most * side.excess:
            most = max(-side.d_slack / side.slack, -side.d_excess / side.excess)
    return most


@kernel
def advance(sides: HalfSpace, length: float) -> None:
    for side in sides:
        side.slack += length * side.d_slack
        side.dual += length * side.d_dual
        side.excess += length * side.d_excess
