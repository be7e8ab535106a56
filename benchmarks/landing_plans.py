"""How good and how quick the plans are with many pads, against a search that spares no effort."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.report import Row
from benchmarks.yardstick import yardstick_of
from lq_game_planner import Game, Tree, evaluate, solve
from lq_game_planner.game.generator import random_landing_game
from lq_game_planner.solver.constrained.settings import ConstrainedSettings
from lq_game_planner.solver.constrained.solver import ConstrainedSolver
from lq_game_planner.solver.fast import fast_solver

_FIELDS = 100
_LEAST_WORTH = 0.1  # below this, 1% is finer than the value's accuracy
_THOROUGH = ConstrainedSettings(cold_work=120_000, regrafts=16, twins=30, timings=48, detours=4)


def measure() -> Iterator[Row]:
    found = []
    for seed in range(_FIELDS):
        found.append(_judged(random_landing_game(1_000 + seed, 4 + seed % 5, 2 * (seed % 2))))
        print(seed, *found[-1], file=sys.stderr, flush=True)  # It takes half an hour.
    shares, ratios = np.array(found).T
    yield Row(
        f"of {_FIELDS} fields with 4 to 8 pads, those that get 99% of the best known worth",
        f"{(shares >= 0.99).sum()}; worst {shares.min():.0%}",
        "95, and none under 95%",
        bool((shares >= 0.99).mean() >= 0.95 and shares.min() >= 0.95),
    )
    yield Row(
        "their cold solves",
        f"median {np.median(ratios):.0f} yardsticks, worst {ratios.max():.0f}",
        "at most 200",
        bool(ratios.max() <= 200),
    )


def _judged(game: Game) -> tuple[float, float]:
    """The plan's share of the worth of hiding, and its time in yardsticks."""
    fast_solver(game).prepare()  # Loading the kernels is no part of a solve.
    plan = solve(game)
    ratio = plan.solve_ms / yardstick_of(game, plan)()
    thorough = ConstrainedSolver(game, _THOROUGH).solve(0, game.state, game.prior, None, np.inf, 1)
    revealed = evaluate(game, Tree.revealed(game.prior)).value
    worth = revealed - min(each.value for each in (plan, thorough) if not each.violations)
    return (revealed - plan.value) / worth if worth > _LEAST_WORTH else 1.0, ratio
