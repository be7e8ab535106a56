"""Mehrotra's predictor-corrector method on a ``TreeProblem``, from any first guess."""

import math

from lq_game_planner.solver.constrained import balls, half_spaces
from lq_game_planner.solver.constrained.problem import (
    CELL_PRICE,
    UNLIMITED,
    PlayerRecord,
    TreeProblem,
)
from lq_game_planner.solver.constrained.riccati import (
    factorise,
    reset_gradient,
    reset_hessian,
    residuals,
    solve_step,
)
from lq_game_planner.support.compiled import kernel

MAX_ITERATIONS = 60
_TO_BOUNDARY = 0.99  # of the longest step
# A short step shows that the guess is poorer than was thought, or that some constraint must be
# broken. The iteration then begins again, with so many times the barrier, or with its forces.
_SHORT_STEP, _GROWTH = 0.3, 100.0
_FEASIBLE = 1e-7  # m or m/s in the dynamics, and as a share of a limit
_PRECISION = 1e-11  # Floating point holds no smaller barrier, as a share of a force times its size.


@kernel
def _assess(player: PlayerRecord, problem: TreeProblem) -> tuple[float, float, float]:
    """A lower bound on the least cost, the trajectory's error, and the largest force times size."""
    reset_gradient(player, problem.nodes)
    flat = half_spaces.add_forces(problem.half_spaces, problem.nodes)
    curved = balls.add_forces(problem.balls, problem.nodes)
    bound, doubt, defect = residuals(player, problem.nodes)
    error = flat[1] + curved[1] + doubt if max(defect, curved[3]) < _FEASIBLE else math.inf
    return bound + flat[0] + curved[0], error, max(flat[2], curved[2])


@kernel
def _find_step(
    player: PlayerRecord, problem: TreeProblem, barrier: float, correction: float
) -> float:
    """Returns the inverse of its longest length."""
    reset_gradient(player, problem.nodes)
    half_spaces.add_gradients(problem.half_spaces, problem.nodes, barrier, correction)
    balls.add_gradients(problem.balls, problem.nodes, barrier, correction)
    solve_step(player, problem.nodes)
    most = half_spaces.complete_step(problem.half_spaces, problem.nodes)
    return balls.complete_step(problem.balls, problem.nodes, most)


@kernel
def minimise(
    player: PlayerRecord, problem: TreeProblem, tolerance: float, barrier: float, ceiling: float
) -> tuple[float, int, bool]:
    """Returns a lower bound on the least cost, the iterations, and whether it converged.

    The first ``barrier`` should be the larger, the poorer the guess. It gives up once the bound
    passes ``ceiling``.
    """
    nodes, count = problem.nodes, 2 * len(problem.half_spaces) + 1e-9
    for ball in problem.balls:
        count += 1 + (ball.price < UNLIMITED)
    bound, mean, force, floor, length = -math.inf, 0.0, 0.0, 0.0, 1.0
    highest = player.prices[CELL_PRICE] * player.length / _GROWTH
    for iteration in range(MAX_ITERATIONS):
        reset_hessian(player, nodes)
        if mean * count < 30 * tolerance or iteration > (8 if ceiling >= UNLIMITED else 3):
            found, error, force = _assess(player, problem)
            bound, floor = max(bound, found), _PRECISION * force
            if error <= tolerance + 4 * count * floor or bound > ceiling:
                return bound, iteration, bound <= ceiling
        is_cramped = barrier < min(10 * mean, highest)
        is_outgrown = iteration > 8 and _GROWTH * barrier < force and mean > tolerance
        if iteration == 0 or (length < _SHORT_STEP and (is_cramped or is_outgrown)):
            barrier = max(barrier, 1e3 * floor)
            barrier = (
                barrier if iteration == 0 else _GROWTH * max(barrier, mean) if is_cramped else force
            )
            half_spaces.centre(problem.half_spaces, nodes, max(player.force, barrier), barrier)
            balls.centre(problem.balls, nodes, max(player.force, barrier), barrier)
        mean = half_spaces.add_hessians(problem.half_spaces, nodes)
        mean = (mean + balls.add_hessians(problem.balls, nodes)) / count
        factorise(player, nodes)
        reached = 1 / max(_find_step(player, problem, 0.0, 0.0), 1.0)
        target = max((1 - reached) ** 3 * mean, floor, 0.1 * tolerance / (count + 1))
        most = _find_step(player, problem, target, min(2 * reached, 1.0))
        if not most + mean + nodes[0].change[0] < math.inf:
            break
        length = _TO_BOUNDARY / max(most, _TO_BOUNDARY)
        mean += length * (target - mean)
        half_spaces.advance(problem.half_spaces, length)
        balls.advance(problem.balls, length)
        for node in nodes:
            for index in range(9):
                node.row[index] += length * node.change[index]
    return bound, iteration + 1, False
