"""The belief that an observer would form from the motion alone.

If the drone's accelerations are those of the optimal plan, the belief is that plan's. Otherwise the
observer takes it for a pilot who heads for one zone, and is the less likely to fly a path the more
it wastes: belief[i] ∝ prior[i] exp(−β (Vᵢ(now) − Vᵢ(start))), with Vᵢ the cost of going to zone i.
"""

import numpy as np

from lq_game_planner.flight.cost import flown_accelerations
from lq_game_planner.flight.flown import Flown, Move
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.strategist import Strategist

_MAX_MISFIT = 0.05  # of the plan's accelerations, as a share of the flown ones
_LOG_ODDS = 10.0  # against the nearest rival, once a drone stands on a zone; this sets β


def estimate(game: Game, states: Floats, true_type: int | None) -> Flown:
    steps, plan = np.arange(len(states)), solve(game, state=states[0]).require_valid()
    seen = flown_accelerations(game, steps, states)[:, 0]
    moves, beliefs, planned = _as_a_player(plan, states, seen)
    if np.linalg.norm(planned - seen) > _MAX_MISFIT * np.linalg.norm(seen):
        beliefs = _as_a_pilot(game, states)
    if true_type is None and len(states) > game.steps:
        true_type = int(beliefs[-1].argmax())
    beliefs = np.vstack([beliefs, beliefs[-1]])
    return Flown(game, steps, states, beliefs, plan, moves, true_type, is_estimate=True)


def _as_a_player(opening: Plan, states: Floats, seen: Floats) -> tuple[list[Move], Floats, Floats]:
    """Re-solve at each state, and take the branch nearest to the acceleration that was flown."""
    strategist = Strategist(FastSolver(opening.game), opening.tree)
    decisions = []
    for step, acceleration in enumerate(seen):
        plan = strategist.replan(step, states[step])
        nearest = min(plan.branches, key=lambda b: np.linalg.norm(b.drone_control - acceleration))
        decisions.append(strategist.follow(plan, nearest.belief))
    return (
        [Move(decision.plan.tree, decision.choice) for decision in decisions],
        np.array([decision.branch.belief for decision in decisions]),
        np.array([decision.branch.drone_control for decision in decisions]),
    )


def _as_a_pilot(game: Game, states: Floats) -> Floats:
    """(steps, types): the belief after each step's move."""
    solver, targets = FastSolver(game), game.require_homing().targets
    types, axes = targets.shape
    on_zones = np.hstack([targets, np.zeros_like(targets)])

    def cost_to_go(step: int, drone: Floats) -> Floats:
        """Per type. The adversary's part is the same wherever the drone is, and cancels."""

        def paid(at: Floats) -> Floats:
            x = np.r_[at, game.origin[2 * axes :]]
            if step == game.steps:
                return game.final_costs(x)
            return solver.gradient(Tree.revealed(np.ones(types), step), x).diagonal()

        return paid(drone) - [paid(at)[kind] for kind, at in enumerate(on_zones)]

    misses = np.array([cost_to_go(game.steps, at) for at in on_zones])
    nearest = np.where(misses > 1e-9, misses, np.inf).min(axis=1)
    sharpness = _LOG_ODDS / np.median(nearest)
    costs = np.array([cost_to_go(step, state[: 2 * axes]) for step, state in enumerate(states)])
    waste = np.where(game.prior > 0, costs[1:] - costs[0], np.inf)
    lead = np.minimum(waste - waste.min(axis=1, keepdims=True), 1e300)
    weights = game.prior * np.exp(-sharpness * lead)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
