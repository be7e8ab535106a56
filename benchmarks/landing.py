"""Cold solves of fields that must land, each against its own yardstick."""

from collections.abc import Iterator

import numpy as np

from benchmarks.report import Row, use_one_core
from benchmarks.yardstick import yardstick_of
from lq_game_planner import Game, Status, solve
from lq_game_planner.game.generator import random_landing_game

_FIELDS = 30


def measure() -> Iterator[Row]:
    use_one_core()
    for where, obstacles in (("open fields", 0), ("fields with a box and a wall", 2)):
        games = [random_landing_game(seed, obstacles=obstacles) for seed in range(_FIELDS)]
        solve(games[0], deadline=0)
        ratios, cuts = zip(*map(_in_yardsticks, games), strict=True)
        cut = sum(cuts)
        yield Row(
            f"cold solve, {_FIELDS} {where} that must land",
            f"median {np.median(ratios):.1f} yardsticks, worst {max(ratios):.1f}; "
            f"{cut} at the work limit",
            "at most 200, and none",
            max(ratios) <= 200 and not cut,
        )


def _in_yardsticks(game: Game) -> tuple[float, bool]:
    """And whether the search was cut short."""
    plan = solve(game)
    return plan.solve_ms / yardstick_of(game, plan)(), plan.status is not Status.CONVERGED
