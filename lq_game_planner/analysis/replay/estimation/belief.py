"""The belief in a flight that has no record, as the interceptor reads it from the motion."""

from itertools import product

import numpy as np

from lq_game_planner.assessment.flown import ChosenBranch, Flown
from lq_game_planner.assessment.landing import ending_at, is_well_on_pad, pad_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import solve
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.strategy.replanner import Replanner

_STAY = 0.5  # s
_SLACK = 1.0  # m


def estimate_flight(game: Game, states: Floats, true_type: int | None) -> Flown:
    """``states`` are those of steps 0, 1, …. The move of one step is read at the next."""
    reader, plans = Interceptor(game.reacting_in(0)), []
    landing = _landing_in(game, states, true_type) if game.limits.is_time_free else None
    if landing:
        states, true_type = states[: landing[0] + 1], landing[1]
    for state in states[: game.steps]:
        reader.act(state)
        plans.append(reader.plan)
    readings = [plan.belief for plan in plans]
    beliefs = np.array((readings[1:] + readings[-1:] * 2)[: len(states)])
    if game.limits.landing:
        beliefs = np.array(
            [
                _reachable(game, *entry)
                for entry in zip(beliefs, states, range(len(states)), strict=True)
            ]
        )
    moves = [
        ChosenBranch(
            plan.tree, int(np.argmin([np.abs(b.belief - after).sum() for b in plan.branches]))
        )
        for plan, after in zip(plans[: len(states) - 1], beliefs, strict=False)
    ]
    if true_type is None and len(states) > game.steps:
        # Where it came to rest says more than a reading of noisy motion.
        distances = [ending_at(game, kind, states[-1]).distance for kind in range(len(game.prior))]
        is_on_pad = game.limits.landing and min(distances) < 2 * pad_of(game, 0).distance
        true_type = int(np.argmin(distances) if is_on_pad else beliefs[-1].argmax())
    initial_plan = solve(game, state=states[0]).require_valid()
    responses = _responses(initial_plan, states) if game.noise_covariance.any() else None
    steps = np.arange(len(states))
    return Flown(
        game, steps, states, beliefs, initial_plan, moves, true_type, True, responses=responses
    )


def _reachable(game: Game, belief: Floats, state: Floats, step: int) -> Floats:
    """Noise keeps a reading in doubt, even of a pad that is plainly out of reach by now."""
    homing, left = game.require_homing(), (game.steps - step) * game.time_step
    distances = np.linalg.norm(homing.targets - state[: homing.axes], axis=1)
    is_open = distances <= max(distances.min(), left * game.limits.max_speed[0]) + _SLACK
    kept = belief * is_open
    return np.asarray(kept / kept.sum() if kept.any() else belief)


def _landing_in(game: Game, states: Floats, true_type: int | None) -> tuple[int, int] | None:
    """The step and the pad at which the drone came to rest, and stayed."""
    kinds = range(len(game.prior)) if true_type is None else [true_type]
    for step, kind in product(range(1, len(states)), kinds):
        stay = states[step : step + 1 + round(_STAY / game.time_step)]
        if is_well_on_pad(game, kind, stay[0]) and all(
            ending_at(game, kind, state).is_landing for state in stay
        ):
            return step, kind
    return None


def _responses(initial_plan: Plan, states: Floats) -> Floats:
    """The adversary's best responses, had our planner flown the branch nearest to each move."""
    game, responses = initial_plan.game, []
    replanner = Replanner(fast_solver(game), initial_plan.tree)
    velocities = states.reshape(len(states), 4, -1)[:, 1]
    for step, control in enumerate(np.diff(velocities, axis=0) / game.time_step):
        plan = replanner.replan(step, states[step])
        misfits = [np.abs(branch.drone_control - control).sum() for branch in plan.branches]
        taken = replanner.follow(plan, plan.branches[int(np.argmin(misfits))].belief)
        responses.append(taken.branch.adversary_control)
    return np.array(responses)
