"""The time that a cone solver takes to evaluate one tree."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.report import median_ms
from lq_game_planner import Game, Plan, solve

sys.path.append(str(Path(__file__).parent.parent / "test"))
from support import cone_solver


def yardstick_of(game: Game, plan: Plan | None = None) -> Callable[[], float]:
    """Times Clarabel in ms, for both players, on one reveal at the best plan's first fork.

    It leaves out the obstacles. Call it beside each measurement, since a machine's speed drifts.
    """
    step = int((plan or solve(game)).tree.forks[1:].min(initial=game.steps - 1))
    masses = enumerate(np.diag(game.prior))
    paths = [([0] * step + [leaf] * (game.steps - step), mass) for leaf, mass in masses]
    programs = [cone_solver.program(game, paths, player)[0] for player in range(2)]
    return lambda: median_ms(lambda _: [cone_solver.run(program) for program in programs], 3)
