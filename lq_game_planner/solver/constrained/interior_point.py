"""Mehrotra's predictor-corrector method on a ``TreeProblem``, from any first guess."""

import math
from typing import NamedTuple

from lq_game_planner.solver.constrained import balls, half_spaces, parts, riccati
from lq_game_planner.solver.constrained.problem import (
    CELL_PRICE,
    PAD_PRICE,
    UNLIMITED,
    Node,
    PlayerRecord,
    Stopping,
    TreeProblem,
)
from lq_game_planner.support.compiled import allocating, kernel
from lq_game_planner.support.lanes import WIDTH, choose, total

_TO_BOUNDARY = 0.99  # of the longest step
# A short step shows that the guess is poorer than was thought, or that some constraint must be
# broken. The iteration then begins again, with so many times the barrier, or with its forces.
_SHORT_STEP, _JAM, _GROWTH = 0.3, 0.05, 100.0
_FEASIBLE = 1e-7  # m or m/s in the dynamics, and as a share of a limit
_PRECISION = 1e-11  # Floating point holds no smaller barrier, as a share of a force times its size.


class Unknowns(NamedTuple):
    nodes: Node
    parts: parts.Part
    stages: riccati.Stage
    half_spaces: half_spaces.Batch
    balls: balls.Batch


@kernel
def _assess(player: PlayerRecord, at: Unknowns) -> tuple[float, float, float]:
    """A lower bound on the least cost, the trajectory's error, and the largest force times size."""
    flat = half_spaces.add_forces(at.half_spaces, at.parts)
    curved = balls.add_forces(at.balls, at.parts)
    bound, doubt, defect = riccati.residuals(player, at.nodes, at.parts)
    error = flat[1] + curved[1] + doubt if max(defect, curved[3]) < _FEASIBLE else math.inf
    return bound + flat[0] + curved[0], error, max(flat[2], curved[2])


@kernel
def _find_step(player: PlayerRecord, at: Unknowns, barrier: float, correction: float) -> float:
    """Returns the inverse of its longest length."""
    half_spaces.add_gradients(at.half_spaces, at.parts, barrier, correction)
    balls.add_gradients(at.balls, at.parts, barrier, correction)
    riccati.solve_step(player, at.nodes, at.parts, at.stages)
    most = half_spaces.complete_step(at.half_spaces, at.parts)
    return max(most, balls.complete_step(at.balls, at.parts))


@kernel
def _iterate(
    player: PlayerRecord, at: Unknowns, count: float, barrier: float, stopping: Stopping
) -> tuple[float, int, bool]:
    bound, mean, force, floor, length = -math.inf, 0.0, 0.0, 0.0, 1.0
    highest, tolerance = player.prices[CELL_PRICE] * player.length / _GROWTH, stopping.tolerance
    parts.advance(at.parts, 0.0)
    for iteration in range(stopping.iterations + 1):
        if mean * count < 30 * tolerance or iteration > (8 if stopping.ceiling >= UNLIMITED else 3):
            found, error, force = _assess(player, at)
            bound, floor = max(bound, found), _PRECISION * force
            pressed = min(force, player.prices[PAD_PRICE] * player.length)
            tolerance = stopping.tolerance + stopping.precision * pressed
            if error <= tolerance + 4 * count * floor or bound > stopping.ceiling:
                return bound, iteration, bound <= stopping.ceiling
        if iteration == stopping.iterations:
            break
        is_cramped = barrier < min(10 * mean, highest)
        is_outgrown = iteration > 8 and _GROWTH * barrier < force and mean > tolerance
        # In flight, noise may make a graze certain. Its force would take many short steps to grow.
        is_jammed = (
            stopping.precision > 0 and iteration > 6 and length < _JAM and barrier < highest / 2
        ) and (mean * count > tolerance)
        if iteration == 0 or is_jammed or (length < _SHORT_STEP and (is_cramped or is_outgrown)):
            barrier = max(barrier, 1e3 * floor)
            if is_jammed:
                barrier = 3 * highest
            elif iteration:
                barrier = _GROWTH * max(barrier, mean) if is_cramped else force
            half_spaces.centre(at.half_spaces, 3 * max(player.force, barrier), barrier)
            balls.centre(at.balls, 3 * max(player.force, barrier), barrier)
        mean = half_spaces.add_hessians(at.half_spaces, at.parts, at.stages)
        mean = (mean + balls.add_hessians(at.balls, at.parts)) / count
        riccati.factorise(player, at.nodes, at.parts, at.stages)
        reached = 1 / max(_find_step(player, at, 0.0, 0.0), 1.0)
        target = max((1 - reached) ** 3 * mean, floor, 0.1 * tolerance / (count + 1))
        most = _find_step(player, at, target, min(3 * reached, 1.0))
        if not abs(most + mean + at.parts[3].change[0]) < math.inf:
            break
        length = _TO_BOUNDARY / max(most, _TO_BOUNDARY)
        mean += length * (target - mean)
        half_spaces.advance(at.half_spaces, length)
        balls.advance(at.balls, length)
        parts.advance(at.parts, length)
    return bound, iteration, False


@allocating
def minimise(
    player: PlayerRecord, problem: TreeProblem, barrier: float, stopping: Stopping
) -> tuple[float, int, bool]:
    """Returns a lower bound on the least cost, the iterations, and whether it converged.

    The first ``barrier`` should be the larger, the poorer the guess.
    """
    nodes, unknowns = problem.nodes, parts.parts_of(player, problem.nodes)
    flat = half_spaces.batches_of(problem.half_spaces, unknowns)
    curved = balls.batches_of(problem.balls, unknowns)
    count = 2 * WIDTH * len(flat) + 1e-9  # of the complementarity products
    for batch in curved:
        count += total(choose(batch.price > UNLIMITED / 2, 1.0, 2.0))
    start = Unknowns(nodes, unknowns, riccati.stages_of(nodes), flat, curved)
    result = _iterate(player, start, count, barrier, stopping)
    parts.write_back(unknowns, nodes)
    half_spaces.write_back(flat, problem.half_spaces)
    balls.write_back(curved, problem.balls)
    return result
