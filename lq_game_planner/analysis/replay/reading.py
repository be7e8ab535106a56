"""The belief in a flight that has no record, as the interceptor reads it from the motion."""

import numpy as np

from lq_game_planner.flight.flown import Flown, Move
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.solving import solve
from lq_game_planner.strategy.interceptor import Interceptor


def read_flight(game: Game, states: Floats, true_type: int | None) -> Flown:
    """``states`` are those of steps 0, 1, …. The move of one step is read at the next."""
    reader, plans = Interceptor(game.reacting_in(0)), []
    for state in states[: game.steps]:
        reader.act(state)
        plans.append(reader.plan)
    readings = [plan.belief for plan in plans]
    beliefs = np.array((readings[1:] + readings[-1:] * 2)[: len(states)])
    moves = [
        Move(plan.tree, int(np.argmin([np.abs(b.belief - after).sum() for b in plan.branches])))
        for plan, after in zip(plans[: len(states) - 1], beliefs, strict=False)
    ]
    if true_type is None and len(states) > game.steps:
        true_type = int(beliefs[-1].argmax())
    opening = solve(game, state=states[0]).require_valid()
    return Flown(game, np.arange(len(states)), states, beliefs, opening, moves, true_type, True)
