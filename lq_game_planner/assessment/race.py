"""Who gets each pad: when the drone lands, and whether the adversary can be there by then."""

import math
from typing import NamedTuple

import numpy as np

from lq_game_planner.assessment.landing import pad_of
from lq_game_planner.assessment.outcome import given_away_at, outcome_at
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.constrained.capture import CaptureSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.violations import TOLERANCE


class PadRace(NamedTuple):
    """On the likeliest path to one pad. Times are in seconds from the game's start."""

    pad: str
    lands_at: float
    given_away_at: float | None
    adversary_distance: float  # of the best response, as the drone lands
    adversary_distance_when_told: float | None  # the same, as the pad is given away
    can_be_first: bool  # if the adversary bets on this pad from the start
    can_be_first_when_told: bool  # if it plays the best response until the pad is given away
    touches_down_at: float | None = None
    adversary_distance_at_touchdown: float | None = None  # the least, if it then sprints on
    is_reached_at_touchdown: bool | None = None  # by that sprint
    can_be_first_at_touchdown: bool | None = None  # if it bets on this pad from the start


def capture_chance(plan: Plan) -> float | None:
    """The best chance of any adversary that knows the plan. None without ``capture_radius``."""
    game = plan.game
    if game.homing is None or game.homing.capture_radius is None:
        return None
    seen = plan.tree.delayed(game.reaction_steps, plan.step, game.steps)[0]
    return CaptureSolver(game, game.homing.capture_radius).cover(seen, plan.state).chance


def is_captured(game: Game, kind: int, state: Floats) -> bool:
    """``state`` is the one in which the drone lands."""
    radius = game.require_homing().capture_radius
    distance = outcome_at(game, kind, state, None).adversary_distance
    return radius is not None and distance <= radius + TOLERANCE


def pad_races(plan: Plan, descents: list[float] | None = None) -> list[PadRace]:
    """For each pad that the drone may have. ``descents`` are the seconds down to each."""
    game, paths, races = plan.game, plan.trajectories(), []
    tau, homing = game.time_step, game.require_homing()
    times, to_centre = (
        tau * np.arange(plan.step, game.steps, dtype=np.float64),
        CaptureSolver(game, 1e-3),
    )
    for kind in np.flatnonzero(plan.belief).tolist():
        leaf = int(plan.tree.mass[:, kind].argmax())
        states, steps = paths.states[leaf], plan.ends[leaf] - plan.step
        radius = (homing.capture_radius or pad_of(game, kind).distance) - 1e-3 + TOLERANCE
        moment = given_away_at(times[:steps], paths.beliefs[leaf, :steps, kind])
        told = steps if moment is None else round(moment / tau) - plan.step
        acts = min(told + game.reaction_steps, steps)
        distances = [outcome_at(game, kind, states[at], None)[0] for at in (steps, told)]
        reach = (
            to_centre.shortfall(states[acts], kind, steps - acts) if acts < steps else distances[0]
        )
        race = PadRace(
            game.type_names[kind],
            round(plan.ends[leaf] * tau, 9),
            moment,
            distances[0],
            None if moment is None else distances[1],
            to_centre.shortfall(plan.state, kind, steps) <= radius,
            reach <= radius,
        )
        if descents is not None:
            more = max(1, math.ceil(descents[kind] / tau))
            nearest = to_centre.shortfall(states[steps], kind, more)
            race = race._replace(
                is_reached_at_touchdown=nearest <= radius,
                touches_down_at=round(race.lands_at + more * tau, 9),
                adversary_distance_at_touchdown=nearest,
                can_be_first_at_touchdown=to_centre.shortfall(plan.state, kind, steps + more)
                <= radius,
            )
        races.append(race)
    return races
