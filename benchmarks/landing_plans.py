"""How good the plans are that must land, against a search that spares no effort."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.report import Row
from lq_game_planner import Game, Tree, evaluate, solve
from lq_game_planner.game.generator import random_landing_game
from lq_game_planner.solver.constrained.settings import ConstrainedSettings
from lq_game_planner.solver.constrained.solver import ConstrainedSolver

_SEEDS = range(1_000, 1_030)
_LEAST_WORTH = 0.1  # below this, 1% is finer than the value's accuracy
_RANDOM_STARTS = 4
_THOROUGH = ConstrainedSettings(cold_work=400_000, regrafts=40, timings=60, detours=4)


def measure() -> Iterator[Row]:
    for obstacles, types in product((0, 2), (2, 3, 4)):
        games = [random_landing_game(seed, types, obstacles) for seed in _SEEDS]
        shares = np.array([share for game in games if (share := _share_of_worth(game)) is not None])
        where = "fields with a box and a wall" if obstacles else "open fields"
        yield Row(
            f"{where}, {types} pads, that get 99% of the best known worth of hiding",
            f"{(shares >= 0.99).sum()} of {len(shares)}; worst {shares.min():.0%}",
            "all",
            bool((shares >= 0.99).all()),
        )


def _share_of_worth(game: Game) -> float | None:
    plans, random, types = [solve(game)], np.random.default_rng(0), len(game.prior)
    plans.append(
        ConstrainedSolver(game, _THOROUGH).solve(0, game.state, game.prior, None, np.inf, 1)
    )
    for _ in range(_RANDOM_STARTS):
        forks = np.r_[0, random.integers(game.steps // 4, 3 * game.steps // 4, types - 1)]
        start = Tree(forks, np.diag(game.prior)[random.permutation(types)])
        plans.append(solve(game, inherited=start))
    revealed = evaluate(game, Tree.revealed(game.prior)).value
    worth = revealed - min(plan.value for plan in plans if not plan.violations)
    return (revealed - plans[0].value) / worth if worth > _LEAST_WORTH else None
