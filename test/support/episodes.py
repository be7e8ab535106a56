"""The nodes' decision cycle against a built-in adversary, with each step's plan."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.studies.match import roll_out
from lq_game_planner.analysis.studies.players import BuiltIn, Planner


class Episode(NamedTuple):
    cost: float
    states: np.ndarray
    plans: list


def fly_episode(solver, tree, policy, scenario):
    game, kind = solver.game, scenario.true_type
    drone = Planner(tree, solver, scenario.draws).start(game, kind, None)
    adversary = BuiltIn(policy).start(game, np.random.default_rng(scenario.adversary_seed))
    match = roll_out(game, drone, adversary, scenario.noise)
    return Episode(match.costs[kind], match.states, [told.plan for told in match.announcements])
