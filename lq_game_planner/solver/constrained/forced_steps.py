"""The first steps of a player that is already past a limit, and so has no choice to make.

Left to the multipliers, the same steps would take ten times as long to find.
"""

from lq_game_planner.solver.compiled import inlined, kernel
from lq_game_planner.solver.constrained.algebra import (
    ZERO,
    Vector,
    capped,
    load,
    norm,
    plus,
    store,
    times,
)
from lq_game_planner.solver.constrained.penalties import obstacle_force
from lq_game_planner.solver.constrained.problem import (
    ALL_BUT_FULL,
    CONTROL,
    NEWTON,
    POSITION,
    VELOCITY,
    PlayerParameters,
    Problem,
)

_ROUNDING = 2e-4  # m


@kernel
def force_first_steps(player: PlayerParameters, problem: Problem, step: int) -> int:
    """Brake to the speed limit, and flee an obstacle. Returns the first step that is free."""
    tau, most, steps = player.time_step, player.max_acceleration, problem.trajectory.shape[1]
    p, v = load(problem.start), load(problem.start, 3)
    if step > 0:
        row = problem.trajectory[0, step - 1]
        p, v = load(row, POSITION), load(row, VELOCITY)
    while step < steps and norm(v) - player.max_speed > ALL_BUT_FULL * tau * most:
        p, v = _fly(player, problem, step, p, v, times(-min(most / norm(v), 1 / tau), v))
        step += 1
    index, due, away = _grazed(player, problem, p, v)
    while index >= 0 and step < steps:
        wanted = capped(plus(v, tau * most, away), player.max_speed)
        u = capped(times(1 / tau, plus(wanted, -1.0, v)), most)
        p, v = _fly(player, problem, step, p, v, u)
        step, due = step + 1, due - 1
        if due <= 0 and _depth(player, problem, index, p)[0] <= 0:
            break
    store(problem.start, 0, p)
    store(problem.start, 3, v)
    return step


@kernel
def _grazed(
    player: PlayerParameters, problem: Problem, p: Vector, v: Vector
) -> tuple[int, int, Vector]:
    """An obstacle that no control can quite avoid, or −1; the deepest step; and the way out."""
    tau, deepest, found = player.time_step, _ROUNDING, (-1, 0, ZERO)
    # Any later, and it can stay further from where it would coast to than it has coasted.
    horizon = min(int(2 * norm(v) / (tau * player.max_acceleration)), problem.trajectory.shape[1])
    for index in range(len(problem.obstacles)):
        for step in range(horizon + 1):
            time = step * tau
            depth, away = _depth(player, problem, index, plus(p, time, v))
            depth -= player.max_acceleration * time * time / 2
            if depth > deepest:
                deepest, found = depth, (index, step, away)
    is_shallow = deepest < NEWTON.max_evaded_depth and found[0] >= 0
    is_shallow = is_shallow and deepest < problem.obstacles[found[0]].radius / 2
    # Without a limit on its acceleration, it is out in one step.
    return found if is_shallow and player.max_acceleration * tau * tau < 1 else (-1, 0, ZERO)


@inlined
def _depth(
    player: PlayerParameters, problem: Problem, index: int, p: Vector
) -> tuple[float, Vector]:
    _, distance, _, away = obstacle_force(player, problem.obstacles[index], p, ZERO, 1.0)
    return problem.obstacles[index].radius - distance, away


@kernel
def _fly(
    player: PlayerParameters, problem: Problem, step: int, p: Vector, v: Vector, u: Vector
) -> tuple[Vector, Vector]:
    """One step, on every path."""
    tau = player.time_step
    p, v = plus(plus(p, tau, v), tau * tau / 2, u), plus(v, tau, u)
    for leaf in range(len(problem.trajectory)):
        row = problem.trajectory[leaf, step]
        for column in range(len(row)):
            row[column] = 0.0
        store(row, CONTROL, u)
        store(row, POSITION, p)
        store(row, VELOCITY, v)
    return p, v
