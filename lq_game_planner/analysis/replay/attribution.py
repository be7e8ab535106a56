"""Why a flight's cost differs from the promised value.

Follow what the drone's type expects to pay in all, from the promise to the last step. It changes
only when a branch is drawn, a player departs from the plan, or a re-solve replaces the plan.
"""

from typing import NamedTuple

import numpy as np

from lq_game_planner.flight.flown import Flown
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.tree import Tree


class CostGap(NamedTuple):
    """The parts add up to the cost less the value."""

    chance: float  # the drone's type, and the branches that it drew
    tracking: float  # the drone's departures from its plans
    adversary: float  # its departures from the best response, and its noise
    resolving: float


def cost_gap(flown: Flown) -> CostGap:
    """For a complete flight of a known type."""
    game, kind = flown.game, flown.true_type
    solver, homing = FastSolver(game), game.require_homing()

    def to_pay(tree: Tree, step: int, state: Floats) -> float:
        if step == game.steps:
            return float(game.final_costs(state)[kind])
        belief = tree.mass.sum(axis=0) / tree.mass.sum()
        if not game.limits.landing:
            # A trace of every type lets one that the belief has ruled out follow the others.
            rooted = tree.rooted(step, belief + 1e-14)
        elif belief[kind]:
            rooted = tree.rooted(step, belief)
        else:  # No path lands on two pads, so that type must fly alone.
            rooted = Tree.hidden(np.eye(len(belief))[kind], step)
        return float(
            np.average(solver.gradient(rooted, state)[:, kind], weights=rooted.mass[:, kind])
        )

    efforts = flown.efforts
    expected = to_pay(flown.plan.tree, 0, flown.states[0])
    chance, tracking, adversary, resolving = expected - flown.plan.value, 0.0, 0.0, 0.0
    for index, (tree, branch) in enumerate(flown.moves):
        (step, later), (state, reached) = (
            part[index : index + 2] for part in (flown.steps, flown.states)
        )
        tree = solver.evaluate(tree, state).tree  # With limits, its routes save time below.
        taken = tree.below(branch, steps_taken=0)
        resolved, drawn = to_pay(tree, step, state), to_pay(taken, step, state)
        resolving, chance = resolving + resolved - expected, chance + drawn - resolved
        expected = to_pay(taken, later, reached)

        control = solver.evaluate(taken, state).branches[0].drone_control
        span, (position, velocity) = (later - step) * game.time_step, state.reshape(4, -1)[:2]
        planned = np.r_[
            position + span * (velocity + span * control / 2), velocity + span * control
        ]
        on_plan = span * homing.effort[0] @ control**2
        on_plan += to_pay(taken, later, np.r_[planned, reached[len(planned) :]])
        tracking += efforts[index, 0] + expected - on_plan
        adversary += on_plan - efforts[index, 1] - drawn
    return CostGap(*map(float, (chance, tracking, adversary, resolving)))
