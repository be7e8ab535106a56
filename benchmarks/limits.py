"""Cold solves of games with limits: their time, and how good their plans are."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.games import dash
from benchmarks.report import Row, median_ms, solve_megabytes, use_one_core
from benchmarks.yardstick import yardstick_of
from lq_game_planner import Game, Tree, evaluate, solve
from lq_game_planner.game.generator import random_limited_game
from lq_game_planner.solver.constrained.settings import ConstrainedSettings
from lq_game_planner.solver.constrained.solver import ConstrainedSolver

_SEEDS = range(80_000, 80_040)
_LEAST_WORTH = 0.1  # below this, 1% is finer than the value's accuracy


def measure() -> Iterator[Row]:
    use_one_core()
    game = dash()
    yardstick = yardstick_of(game)()
    times = [_cold_ms(dash(steps)) for steps in (game.steps, 10 * game.steps)]
    ratio = times[0] / yardstick
    yield Row(
        "cold solve, dash", f"{times[0]:.0f} ms, {ratio:.1f} yardsticks", "at most 10", ratio <= 10
    )
    memory = [solve_megabytes(dash(steps)) for steps in (game.steps, 10 * game.steps)]
    for what, unit, (short, long) in (("time", "ms", times), ("memory", "MB", memory)):
        yield Row(
            f"cold solve, dash, K from 160 to 1,600: {what}",
            f"{short:.1f} to {long:.1f} {unit}, {long / short:.1f}×",
            "at most 12×",
            long <= 12 * short,
        )
    shares = np.array([share for seed in _SEEDS if (share := _share_of_worth(seed)) is not None])
    yield Row(
        "random games with limits that get 99% of the best known worth of hiding",
        f"{(shares >= 0.99).sum()} of {len(shares)}; worst {shares.min():.1%}",
        "90%",
        (shares >= 0.99).mean() >= 0.9,
    )


def _cold_ms(game: Game) -> float:
    return median_ms(lambda seed: solve(game, seed=seed), 11)


def _share_of_worth(seed: int) -> float | None:
    game = random_limited_game(seed, obstacles=seed % 2 * 4, steps=80)
    found, revealed = solve(game).value, evaluate(game, Tree.revealed(game.prior)).value
    longer = ConstrainedSettings(cold_work=100_000, patience=300, fine_patience=60, coarse_steps=40)
    solver, arguments = ConstrainedSolver(game, longer), (0, game.state, game.prior, None, math.inf)
    best = min(found, *(solver.solve(*arguments, seed).value for seed in (1, 2)))
    return (revealed - found) / (revealed - best) if revealed - best > _LEAST_WORTH else None
