"""How an adversary may play. Each policy sees only what is public."""

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.strategist import draw
from lq_game_planner.support.errors import GameError


class Policy:
    """One of ``settings.POLICIES``, for one game.

    best_response  the saddle feedback against the branch that the drone announced
    chase          intercept the drone where it would end if it coasted
    guess          draw a type from the prior, and play as if it were certain
    still          no acceleration
    ignore_belief  play the prior to the end
    """

    def __init__(self, game: Game, name: str, prior: Floats, random: np.random.Generator) -> None:
        if name == "chase" and game.homing is None:
            raise GameError(f"{game.name}: the policy chase needs a game in homing form")
        self._game, self._name, self._solver = game, name, FastSolver(game)
        guess = np.eye(len(prior))[draw(prior.tolist(), random.random())]
        self._belief = guess if name == "guess" else prior

    def control(self, step: int, state: Floats, best_response: Floats) -> Floats:
        if self._name == "best_response":
            return best_response
        if self._name == "still":
            return np.zeros_like(best_response)
        if self._name == "chase":
            position, velocity, own_position, own_velocity = np.split(state, 4)
            time_left = (self._game.steps - step) * self._game.time_step
            miss = position - own_position + time_left * (velocity - own_velocity)
            # Proportional navigation, with its gain capped as the time runs out.
            return np.asarray(3 * miss / max(time_left, 3 * self._game.time_step) ** 2)
        plan = self._solver.evaluate(Tree.hidden(self._belief, step), state).require_valid()
        return plan.branches[0].adversary_control
