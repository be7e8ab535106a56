"""The preparation stage of a real-time iteration: solve a step before its sample comes.

A re-solve starts from the tracker's reference, whose next state is known as soon as a command is
out. The adversary's state bears only on the choice of a tree, so a prediction of it serves.
"""

import math
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.replanner import Replanner
from lq_game_planner.vehicle.tracking import Tracker

_ROUNDING = 1e-9
_ADVERSARY_OFF = 0.25, 0.5  # m and m/s
_FIRST_OFF = 0.12, 0.25  # m and m/s between two samples of a drone that waits


def is_worth_preparing(game: Game) -> bool:
    """Without limits a solve is as quick as a hand-over, and no kick can be predicted."""
    return bool(game.limits) and not game.noise_covariance.any()


class PreparedStep(NamedTuple):
    replanner: Replanner  # whose game it is for
    step: int
    state: Floats
    solve: "Future[Plan]"

    def serves(
        self, replanner: Replanner, step: int, state: Floats, tracker: Tracker, time: float
    ) -> bool:
        """Whether it is the solve for that step. In a first step, it then sets the reference."""
        if replanner is not self.replanner or step != self.step:
            return False
        ours, now = self.state.reshape(4, -1).tolist(), state.reshape(4, -1).tolist()
        most = (*(_FIRST_OFF if step == 0 else (_ROUNDING,) * 2), *_ADVERSARY_OFF)
        if any(math.dist(a, b) > off for a, b, off in zip(ours, now, most, strict=True)):
            return False
        if step == 0:
            tracker.place(time, ours[0], ours[1])
        return True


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
