"""The preparation stage of a real-time iteration: solve a step before its sample comes.

A re-solve starts from the tracker's reference, whose next state is known as soon as a command is
out. The adversary's state bears only on the choice of a tree, so a prediction of it serves.
"""

import math
import operator
from collections.abc import Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.replanner import Decision, Replanner
from lq_game_planner.vehicle.tracking import Tracker

# In m and m/s: the drone's position and velocity, and the adversary's.
_MOST_OFF = 1e-9, 1e-9, 0.25, 0.5
_MOST_OFF_AT_FIRST = 0.12, 0.25, 0.25, 0.5  # as between two samples of a drone that waits


def is_worth_preparing(game: Game) -> bool:
    """Without limits a solve is as quick as a hand-over, and no kick can be predicted."""
    return bool(game.limits) and not game.noise_covariance.any()


class PreparedStep(NamedTuple):
    replanner: Replanner  # whose game it is for
    step: int
    parts: list[list[float]]  # of the state that it is solved from
    solve: "Future[Decision]"

    def serves(self, replanner: Replanner, step: int, parts: Sequence[Sequence[float]]) -> bool:
        """Whether it is the solve for that step and state."""
        if replanner is not self.replanner or step != self.step:
            return False
        most = _MOST_OFF if step else _MOST_OFF_AT_FIRST
        return all(map(operator.le, map(math.dist, self.parts, parts), most))


def predicted_state(
    plan: Plan, seen: Floats, response: Floats, tracker: Tracker, time: float
) -> Floats | None:
    """At ``time``, a step after the state ``seen``, if the adversary plays its ``response``."""
    if (reference := tracker.foreseen(time)) is None:
        return None
    game, axes = plan.game, len(response)
    state = game.A @ seen + game.B2 @ response
    state[: 2 * axes] = np.array(reference.position[:axes] + reference.velocity[:axes])
    return np.asarray(state)
