"""A new plan from where the drone is, after a divert or among new obstacles."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lq_game_planner.assessment.violations import beyond_noise
from lq_game_planner.flight.change import Change
from lq_game_planner.game.duration import time_to_land
from lq_game_planner.game.forms import MAX_STEPS
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.field import Field
from lq_game_planner.solver.fast import Solver, fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.replanner import PUBLIC_SEED

_DEADLINE = 0.1  # s of search; the drone flies on meanwhile
_HANDOVER = 1.0  # s more for the game, since the plan begins later than the state that it is for


class Course(NamedTuple):
    change: Change
    solver: Solver
    is_open: np.ndarray  # for each pad, whether there is a way to it
    plan: Plan | None  # None if there is a way to none that the drone may have


def open_pads(field: Field, position: Floats) -> np.ndarray:
    """To which pads there is a way. It builds no roadmap in a field that is prepared."""
    pads = field.places[1:]
    if not field:
        return np.ones(len(pads), bool)
    start = position if field.bounds is None else np.clip(position, *field.bounds)
    is_free = field.beyond_bounds(pads) == 0
    if field.has_solids:
        is_free &= field.clearance(pads, within=0.0).gaps > -1e-6
        is_free &= [field.way(start, pad, is_thorough=False) is not None for pad in pads]
    return np.asarray(is_free)


def plan_course(
    planned: Game, change: Change, state: Floats, belief: Floats, inherited: Tree | None
) -> Course:
    """``planned`` is the file's game with the planner's margin. Only public things go in.

    The ``inherited`` plan stands if it is still clear. A new one gets more steps if it needs them.
    """
    game, step, axes = change.planned(planned), change.step, planned.require_homing().axes
    solver = fast_solver(game)
    # The solver's copy of the field is moved, and only that one needs a roadmap.
    is_open = open_pads(game.centred.limits.field, (state - game.origin)[:axes])
    if not (kept := belief * is_open).any():
        return Course(change, solver, is_open, None)
    is_same, belief = np.array_equal(kept, belief), kept / kept.sum()
    if inherited is not None and is_same and step < game.steps:
        plan = solver.evaluate(inherited.rooted(step, belief), state)
        if _is_sound(plan):
            return Course(change, solver, is_open, plan)
    needed = _steps_needed(game, step, state, belief)
    may_keep_time = not (change.is_divert or game.limits.is_time_free) and step < game.steps
    longest = needed if change.is_divert else max(needed, game.steps)
    for steps in dict.fromkeys([game.steps] * may_keep_time + [longest]):
        change = change._replace(steps=steps)
        solver = fast_solver(game if steps == game.steps else _lasting(game, steps))
        plan = solver.solve(step, state, belief, None, _DEADLINE, PUBLIC_SEED).require_valid()
        if _is_sound(plan) or not game.limits.landing:
            break
    return Course(change, solver, is_open, plan)


def _lasting(game: Game, steps: int) -> Game:
    """With the same fields, so that no roadmap is built twice."""
    longer = replace(game, steps=steps)
    if game.centred is not game:
        vars(longer)["centred"] = replace(game.centred, steps=steps)
    return longer


def _steps_needed(game: Game, step: int, state: Floats, belief: Floats) -> int:
    """A game that states no limits gets the time that it had at its start."""
    limits, homing = game.centred.limits, game.centred.require_homing()
    if not limits.landing or math.inf in (limits.max_speed[0], limits.max_acceleration[0]):
        return min(step + int(game.document["steps"]), MAX_STEPS)
    position, velocity = (state - game.origin).reshape(4, -1)[:2]
    seconds = time_to_land(limits, position, velocity, homing.targets[belief > 0]) + _HANDOVER
    return min(step + math.ceil(seconds / game.time_step), MAX_STEPS)


def _is_sound(plan: Plan) -> bool:
    breaches = beyond_noise(plan.violations)
    return math.isfinite(plan.value) and not any("max_speed" not in v.limit for v in breaches)
