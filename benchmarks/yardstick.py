"""The time that a cone solver takes to evaluate one tree."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.report import median_ms
from lq_game_planner import Game, solve

sys.path.append(str(Path(__file__).parent.parent / "test"))
from support import cone_solver


def yardstick_ms(game: Game, repeats: int = 21) -> float:
    """Clarabel, for both players, on one reveal at the best plan's first fork. No obstacles."""
    step = int(solve(game).tree.forks[1:].min(initial=game.steps - 1))
    masses = enumerate(np.diag(game.prior))
    paths = [([0] * step + [leaf] * (game.steps - step), mass) for leaf, mass in masses]
    programs = [cone_solver.program(game, paths, player)[0] for player in range(2)]
    return median_ms(lambda _: [cone_solver.run(program) for program in programs], repeats)
