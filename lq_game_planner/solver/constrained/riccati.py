"""Solves the linear system of a Newton step, by Riccati sweeps of the tree.

The cost to go from a node is ½ (δpᵀ Hpp δp + 2 δpᵀ Hpv δv + δvᵀ Hvv δv) + gradientᵀ (δp, δv), and
δu = k − Kp δp' − Kv δv' eliminates its control. One factorisation serves several gradients.
"""

from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    ON_TIME,
    POSITION,
    VELOCITY,
    Node,
    PlayerRecord,
)
from lq_game_planner.support.algebra import (
    ZERO,
    Matrix,
    Vector,
    add,
    apply,
    blend,
    diagonal,
    dot,
    each,
    factored,
    load,
    load_matrix,
    plus,
    product,
    scaled,
    solved,
    store,
    store_matrix,
    symmetric,
    times,
    transposed,
)
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import inlined, kernel


@inlined
def accumulate(row: Floats, at: int, scale: float, a: Vector) -> None:
    store(row, at, plus(load(row, at), scale, a))


@inlined
def accumulate_matrix(row: Floats, scale: float, A: Matrix) -> None:
    store_matrix(row, 0, add(load_matrix(row), scale, A))


@inlined
def state_before(player: PlayerRecord, nodes: Node, node: Node) -> tuple[Vector, Vector]:
    if node.parent < 0:
        return load(player.start), load(player.start, 3)
    return load(nodes[node.parent].row, POSITION), load(nodes[node.parent].row, VELOCITY)


@kernel
def reset_gradient(player: PlayerRecord, nodes: Node) -> None:
    """To that of the cost alone."""
    for node in nodes:
        effort = times(node.weight, load(player.effort))
        store(node.gradient, CONTROL, each(effort, load(node.row, CONTROL)))
        for index in range(6):
            node.gradient[3 + index] = node.q[index] + node.Q[index] * node.row[3 + index]


@kernel
def reset_hessian(player: PlayerRecord, nodes: Node) -> None:
    """To that of the cost alone. It also notes how far each node is from following its parent."""
    tau = player.time_step
    for node in nodes:
        store_matrix(node.Huu, 0, diagonal(times(node.weight, load(player.effort))))
        store_matrix(node.Hpp, 0, diagonal(load(node.Q)))
        store_matrix(node.Hpv, 0, diagonal(ZERO))
        store_matrix(node.Hvv, 0, diagonal(load(node.Q, 3)))
        (p, v), u = state_before(player, nodes, node), load(node.row, CONTROL)
        p, v = plus(plus(p, tau, v), tau * tau / 2, u), plus(v, tau, u)
        store(node.defect, 0, plus(p, -1.0, load(node.row, POSITION)))
        store(node.defect, 3, plus(v, -1.0, load(node.row, VELOCITY)))


@kernel
def factorise(player: PlayerRecord, nodes: Node) -> None:
    tau, half = player.time_step, player.time_step**2 / 2
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        Hpp, Hpv, Hvv = load_matrix(node.Hpp), load_matrix(node.Hpv), load_matrix(node.Hvv)
        dp, dv = load(node.defect), load(node.defect, 3)
        store(node.pull, 0, plus(apply(Hpp, dp), 1.0, apply(Hpv, dv)))
        store(node.pull, 3, plus(blend(dp, Hpv), 1.0, apply(Hvv, dv)))
        Qup, Muv = add(scaled(half, Hpp), tau, transposed(Hpv)), add(scaled(half, Hpv), tau, Hvv)
        H = factored(add(add(load_matrix(node.Huu), half, Qup), tau, Muv))
        Qpu, Qvu, Qpv = transposed(Qup), transposed(add(Muv, tau, Qup)), add(Hpv, tau, Hpp)
        Kp = transposed((solved(H, Qpu[0]), solved(H, Qpu[1]), solved(H, Qpu[2])))
        Kv = transposed((solved(H, Qvu[0]), solved(H, Qvu[1]), solved(H, Qvu[2])))
        store_matrix(node.Kp, 0, Kp)
        store_matrix(node.Kv, 0, Kv)
        store(node.factors, 0, H[0])
        store(node.factors, 3, H[1])
        if node.parent >= 0:
            parent, Qvv = nodes[node.parent], add(add(Hvv, tau, Qpv), tau, transposed(Hpv))
            accumulate_matrix(parent.Hpp, 1.0, symmetric(add(Hpp, -1.0, product(Qpu, Kp))))
            accumulate_matrix(parent.Hpv, 1.0, add(Qpv, -1.0, product(Qpu, Kv)))
            accumulate_matrix(parent.Hvv, 1.0, symmetric(add(Qvv, -1.0, product(Qvu, Kv))))


@kernel
def solve_step(player: PlayerRecord, nodes: Node) -> None:
    """Fill each node's ``change`` from the gradients, which it uses up."""
    tau, half = player.time_step, player.time_step**2 / 2
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        gp = plus(load(node.gradient, POSITION), 1.0, load(node.pull))
        gv = plus(load(node.gradient, VELOCITY), 1.0, load(node.pull, 3))
        gu = plus(plus(load(node.gradient, CONTROL), half, gp), tau, gv)
        k = solved((load(node.factors), load(node.factors, 3)), gu)
        store(node.change, CONTROL, times(-1.0, k))
        if node.parent >= 0:
            above, gv = nodes[node.parent].gradient, plus(gv, tau, gp)
            accumulate(above, POSITION, 1.0, plus(gp, -1.0, blend(gu, load_matrix(node.Kp))))
            accumulate(above, VELOCITY, 1.0, plus(gv, -1.0, blend(gu, load_matrix(node.Kv))))
    for node in nodes:
        du, dp, dv = load(node.change, CONTROL), ZERO, ZERO
        if node.parent >= 0:
            dp = load(nodes[node.parent].change, POSITION)
            dv = load(nodes[node.parent].change, VELOCITY)
            du = plus(du, -1.0, apply(load_matrix(node.Kp), dp))
            du = plus(du, -1.0, apply(load_matrix(node.Kv), dv))
        dp, dv = plus(plus(dp, tau, dv), half, du), plus(dv, tau, du)
        store(node.change, CONTROL, du)
        store(node.change, POSITION, plus(dp, 1.0, load(node.defect)))
        store(node.change, VELOCITY, plus(dv, 1.0, load(node.defect, 3)))


@kernel
def residuals(player: PlayerRecord, nodes: Node) -> tuple[float, float, float]:
    """Turn the Lagrangian's gradients into costates.

    Returns a lower bound on the Lagrangian without its constraints' terms, how far that lies below
    it with every node counted in full, and the largest defect.
    """
    tau, effort = player.time_step, load(player.effort)
    give = 1 / effort[0], 1 / effort[1], 1 / effort[2]
    bound = doubt = defect = 0.0
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        gp, gv, u = load(node.gradient, POSITION), load(node.gradient, VELOCITY), load(node.row)
        gu = plus(plus(load(node.gradient, CONTROL), tau * tau / 2, gp), tau, gv)
        # The effort alone makes the Lagrangian this convex in the control.
        gain = dot(gu, each(give, gu)) / (2 * node.weight)
        bound += node.weight * dot(u, each(effort, u)) / 2 - gain
        doubt += gain / node.weight
        hamiltonian = dot(gp, load(node.row, VELOCITY)) + dot(gv, u)
        node.row[ON_TIME] = tau * hamiltonian + node.weight * dot(u, each(effort, u)) / 2
        for at in range(6):
            x = node.row[3 + at]
            bound += (node.q[at] + node.Q[at] * x / 2) * x + node.gradient[3 + at] * node.defect[at]
            defect = max(defect, abs(node.defect[at]))
        if node.parent >= 0:
            accumulate(nodes[node.parent].gradient, POSITION, 1.0, gp)
            accumulate(nodes[node.parent].gradient, VELOCITY, 1.0, plus(gv, tau, gp))
    return bound, doubt, defect
