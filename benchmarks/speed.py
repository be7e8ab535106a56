"""The default solver against the paper's, on one core."""

import statistics
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.games import eight_zones, landing, noise_like_the_papers
from benchmarks.report import Row, median_ms, use_one_core
from lq_game_planner import Game, solve
from lq_game_planner.analysis import study
from lq_game_planner.differentiable import parameters_of
from lq_game_planner.differentiable.paper import PaperSolver

_SEEDS = 21
_MAX_ROUNDS = 100


def measure() -> Iterator[Row]:
    use_one_core()
    noisy = landing(velocity_noise=0.25)
    baseline = float(study(noisy, 20, solver="jax").resolve_ms.mean())
    yield Row("baseline: the paper's re-solve, noisy landing, mean", f"{baseline:.1f} ms")

    def p99(times: np.ndarray) -> float:
        return float(np.percentile(times, 99))

    noisy_200 = landing(200, noise_like_the_papers(200))
    for work, game, runs, statistic, target in (
        ("noisy landing, mean", noisy, 1600, np.mean, 100),
        ("landing, K = 200, p99", landing(200), 50, p99, 10),
        ("noisy landing, K = 200, p99", noisy_200, 50, p99, 0),
        ("eight zones, p99", eight_zones(), 50, p99, 5),
    ):
        ms = float(statistic(study(game, runs).resolve_ms))
        yield _ratio(f"warm re-solve, {work}", ms, baseline, target)

    game = landing()
    optimum = solve(game).value
    times = [_algorithm_1_ms(game, optimum + 1e-3, seed) for seed in range(_SEEDS)]
    reached = [ms for ms in times if ms < np.inf]
    paper = statistics.median(times)
    yield Row(
        "Algorithm 1 to within 1e-3, landing, median",
        f"{paper:.0f} ms ({len(reached)} of {_SEEDS} seeds get there)",
    )
    fresh = [landing() for _ in range(201)]
    first = median_ms(lambda seed: solve(fresh[seed], seed=seed), len(fresh))
    again = median_ms(lambda seed: solve(game, seed=seed), len(fresh))
    yield _ratio("cold solve, landing, median", again, paper, 1000)
    yield _ratio("the same, with building the game's tables", first, paper, 0)


def _ratio(work: str, ms: float, yardstick: float, target: float) -> Row:
    measured = f"{ms:.3f} ms, {yardstick / ms:,.{0 if yardstick > 10 * ms else 1}f}× faster"
    return Row(work, measured, f"{target:,}×" * bool(target), yardstick / ms >= target)


def _algorithm_1_ms(game: Game, goal: float, seed: int) -> float:
    """Infinite if it does not get there. Compiling is left out."""
    solver, parameters = PaperSolver(game), parameters_of(game)
    iterate = solver.first_iterate(solver.random_logits(0, seed))
    if seed == 0:
        solver.descend(
            parameters, solver.descend(parameters, iterate)
        ).best_value.block_until_ready()
    started = time.perf_counter()
    for _ in range(_MAX_ROUNDS):
        iterate = solver.descend(parameters, iterate)
        if float(iterate.best_value) <= goal:
            return 1e3 * (time.perf_counter() - started)
    return np.inf
