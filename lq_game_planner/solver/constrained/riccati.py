"""A Newton step on the augmented Lagrangian, by one Riccati sweep of the tree.

The value is V(δp, δv) = ½ (δpᵀ Ppp δp + 2 δpᵀ Ppv δv + δvᵀ Pvv δv) + gpᵀ δp + gvᵀ δv, about the
trajectory. Each node adds the limits' terms, and δu = k − Kp δp − Kv δv eliminates the control.
"""

from lq_game_planner.solver.compiled import inlined, kernel
from lq_game_planner.solver.constrained.algebra import (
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
    norm,
    outer,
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
from lq_game_planner.solver.constrained.penalties import (
    ball_force,
    box_force,
    landing_balls,
    landing_force,
    obstacle_force,
)
from lq_game_planner.solver.constrained.problem import (
    ACCELERATION,
    CONTROL,
    FIELD,
    LANDING,
    ON_CONTROL,
    ON_OBSTACLE,
    ON_POSITION,
    ON_VELOCITY,
    POSITION,
    SPEED,
    VELOCITY,
    Node,
    Obstacle,
    PlayerParameters,
    Problem,
)
from lq_game_planner.support.arrays import Floats

Value = tuple[Matrix, Matrix, Matrix, Vector, Vector]


@inlined
def state_before(problem: Problem, leaf: int) -> tuple[Vector, Vector]:
    """Where the path is when ``leaf`` takes it over."""
    if problem.parent[leaf] < 0:
        return load(problem.start), load(problem.start, 3)
    row = problem.trajectory[problem.parent[leaf], problem.first[leaf] - 1]
    return load(row, POSITION), load(row, VELOCITY)


@inlined
def _ball_terms(
    z: Vector,
    y: Vector,
    penalty: float,
    radius: float,
    node: Node,
    ball: int,
    H: Matrix,
    g: Vector,
) -> tuple[Matrix, Vector]:
    (force, share), weight = ball_force(z, y, penalty, radius), node.weight
    node.damping[ball] = 0.0
    if share == 0 and node.pressure[ball] * penalty > 0:
        pull = plus(z, 1 / penalty, y)
        size = norm(pull) + 1e-30
        node.damping[ball] = damping = min(
            penalty, node.pressure[ball] / (abs(radius - size) + 1e-30)
        )
        return add(H, weight * damping / size**2, outer(pull)), g
    if share == 0:
        return H, g
    stiffness = weight * penalty
    H = add(H, stiffness * share, diagonal((1.0, 1.0, 1.0)))
    return add(H, stiffness * (1 - share) / dot(force, force), outer(force)), plus(g, weight, force)


@inlined
def _step_back(
    player: PlayerParameters, obstacles: Obstacle, row: Floats, node: Node, V: Value
) -> tuple[Value, float]:
    """The value before a node, and what its control gains per unit of weight."""
    Ppp, Ppv, Pvv, gp, gv = V
    tau, weight, penalty = player.time_step, node.weight, player.penalty
    u, p, v = load(row, CONTROL), load(row, POSITION), load(row, VELOCITY)
    y = load(row, ON_VELOCITY)
    Pvv, gv = _ball_terms(v, y, penalty[SPEED], player.max_speed, node, 1, Pvv, gv)
    if player.is_bounded:
        x0, x1, x2 = wall = box_force(player, p, load(row, ON_POSITION))
        most = player.max_force
        binds = 1.0 * (0 < abs(x0) < most), 1.0 * (0 < abs(x1) < most), 1.0 * (0 < abs(x2) < most)
        Ppp, gp = add(Ppp, weight * penalty[FIELD], diagonal(binds)), plus(gp, weight, wall)

    half, effort = tau * tau / 2, times(weight, load(player.effort))
    Qup, Muv = add(scaled(half, Ppp), tau, transposed(Ppv)), add(scaled(half, Ppv), tau, Pvv)
    Quu = add(add(diagonal(effort), half, Qup), tau, Muv)
    Quv, Qpv = add(Muv, tau, Qup), add(Ppv, tau, Ppp)
    Qpp, Qvv = Ppp, add(add(Pvv, tau, Qpv), tau, transposed(Ppv))
    qp, qv, qu = gp, plus(gv, tau, gp), plus(plus(each(effort, u), half, gp), tau, gv)
    y = load(row, ON_CONTROL)
    Quu, qu = _ball_terms(u, y, penalty[ACCELERATION], player.max_acceleration, node, 0, Quu, qu)

    mean = plus(v, -tau / 2, u)
    for index in range(node.near_first, node.near_last):
        force, distance, early, normal = obstacle_force(
            player, obstacles[index], p, mean, row[ON_OBSTACLE + index]
        )
        if force > 0:
            # The closest point is p + t (v + τ/2 u). Turning a line brings it nearer the centre.
            t, N, push = tau - early, outer(normal), times(-weight * force, normal)
            stiff = weight * penalty[FIELD] * (force < player.max_force)
            turn = 0.0
            if 0 < early < tau and penalty[FIELD] > 0:
                turn = weight * force * distance / (mean[0] ** 2 + mean[1] ** 2)
            both = stiff * t * t + turn
            Qpp, Qpv, Qvv = add(Qpp, stiff, N), add(Qpv, stiff * t, N), add(Qvv, both, N)
            Qup, Quv = add(Qup, stiff * t * tau / 2, N), add(Quv, both * tau / 2, N)
            Quu = add(Quu, both * half / 2, N)
            qp, qv, qu = plus(qp, 1.0, push), plus(qv, t, push), plus(qu, t * tau / 2, push)

    H, Qpu, Qvu = factored(Quu), transposed(Qup), transposed(Quv)
    Kp = transposed((solved(H, Qpu[0]), solved(H, Qpu[1]), solved(H, Qpu[2])))
    Kv = transposed((solved(H, Qvu[0]), solved(H, Qvu[1]), solved(H, Qvu[2])))
    k = times(-1.0, solved(H, qu))
    store_matrix(node.Kp, 0, Kp)
    store_matrix(node.Kv, 0, Kv)
    store(node.du, 0, k)
    return (
        symmetric(add(Qpp, -1.0, product(Qpu, Kp))),
        add(Qpv, -1.0, product(Qpu, Kv)),
        symmetric(add(Qvv, -1.0, product(Qvu, Kv))),
        plus(qp, 1.0, apply(Qpu, k)),
        plus(qv, 1.0, apply(Qvu, k)),
    ), -dot(qu, k) / (2 * weight)


@kernel
def _final_value(player: PlayerParameters, problem: Problem, leaf: int) -> Value:
    """The final cost, with the landing's terms."""
    last = problem.trajectory.shape[1] - 1
    own, row = problem.final_costs[leaf], problem.trajectory[leaf, last]
    weight = problem.nodes[leaf, last].weight
    p, v, Qp, Qv = load(row, POSITION), load(row, VELOCITY), load(own.Qp), load(own.Qv)
    Ppp, gp = diagonal(Qp), plus(load(own.qp), 1.0, each(Qp, p))
    Pvv, gv = diagonal(Qv), plus(load(own.qv), 1.0, each(Qv, v))
    stiffness = weight * player.penalty[LANDING]
    for ball in range(landing_balls(problem)):
        force, share, is_capped = landing_force(player, problem, leaf, ball, p, v)
        if share > 0:
            along = stiffness * ((not is_capped) - share) / dot(force, force)
            H = add(diagonal(times(stiffness * share, (1.0, 1.0, 1.0))), along, outer(force))
            if ball == 0:
                Pvv, gv = add(Pvv, 1.0, H), plus(gv, weight, force)
            else:
                Ppp, gp = add(Ppp, 1.0, H), plus(gp, weight, force)
    return Ppp, diagonal(ZERO), Pvv, gp, gv


@inlined
def _gap(player: PlayerParameters, problem: Problem, leaf: int) -> tuple[Vector, Vector]:
    """How far the leaf's trajectory begins from where it should, as after a change of the tree."""
    row, tau = problem.trajectory[leaf, problem.first[leaf]], player.time_step
    p, v = state_before(problem, leaf)
    u = load(row, CONTROL)
    reached = plus(plus(p, tau, v), tau * tau / 2, u)
    slip = plus(plus(v, tau, u), -1.0, load(row, VELOCITY))
    return plus(plus(reached, -1.0, load(row, POSITION)), -tau, slip), slip


@kernel
def backward_pass(player: PlayerParameters, problem: Problem) -> float:
    """Fill the gains. Returns the predicted decrease, with every node counted in full."""
    first, trajectory, values = problem.first, problem.trajectory, problem.values
    steps, predicted_decrease = trajectory.shape[1], 0.0
    for leaf in range(len(first) - 1, -1, -1):
        if first[leaf] == steps:
            continue
        own, V, child = values[leaf], _final_value(player, problem, leaf), leaf + 1
        for step in range(steps - 1, first[leaf] - 1, -1):
            while child < len(first) and first[child] > step:
                if problem.parent[child] == leaf and first[child] < steps:
                    theirs = values[child]
                    V = (
                        add(V[0], 1.0, load_matrix(theirs.Ppp)),
                        add(V[1], 1.0, load_matrix(theirs.Ppv)),
                        add(V[2], 1.0, load_matrix(theirs.Pvv)),
                        plus(V[3], 1.0, load(theirs.gp)),
                        plus(V[4], 1.0, load(theirs.gv)),
                    )
                child += 1
            row, node = trajectory[leaf, step], problem.nodes[leaf, step]
            V, gain = _step_back(player, problem.obstacles, row, node, V)
            predicted_decrease += gain
        (Ppp, Ppv, Pvv, gp, gv), (dp, dv) = V, _gap(player, problem, leaf)
        store_matrix(own.Ppp, 0, Ppp)
        store_matrix(own.Ppv, 0, Ppv)
        store_matrix(own.Pvv, 0, Pvv)
        store(own.gp, 0, plus(plus(gp, 1.0, apply(Ppp, dp)), 1.0, apply(Ppv, dv)))
        store(own.gv, 0, plus(plus(gv, 1.0, blend(dp, Ppv)), 1.0, apply(Pvv, dv)))
    return predicted_decrease


@kernel
def has_gaps(player: PlayerParameters, problem: Problem) -> bool:
    for leaf in range(len(problem.first)):
        if problem.first[leaf] < problem.trajectory.shape[1]:
            dp, dv = _gap(player, problem, leaf)
            if dot(dp, dp) + dot(dv, dv) > 1e-18:
                return True
    return False


@kernel
def forward_pass(player: PlayerParameters, problem: Problem, feedforward_scale: float) -> None:
    """Fill the step. With a ``feedforward_scale`` of 0, it only closes the gaps."""
    tau, steps = player.time_step, problem.trajectory.shape[1]
    for leaf in range(len(problem.first)):
        first, parent = problem.first[leaf], problem.parent[leaf]
        if first == steps:
            continue
        dp, dv = _gap(player, problem, leaf)
        if parent >= 0:
            node = problem.nodes[parent, first - 1]
            dp, dv = plus(dp, 1.0, load(node.dp)), plus(dv, 1.0, load(node.dv))
        for step in range(first, steps):
            node = problem.nodes[leaf, step]
            du = plus(
                times(feedforward_scale, load(node.du)), -1.0, apply(load_matrix(node.Kp), dp)
            )
            du = plus(du, -1.0, apply(load_matrix(node.Kv), dv))
            dp, dv = plus(plus(dp, tau, dv), tau * tau / 2, du), plus(dv, tau, du)
            store(node.du, 0, du)
            store(node.dp, 0, dp)
            store(node.dv, 0, dv)
