"""What many zones, noise and an adversary that is told nothing add to a solve."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.games import dash, eight_zones, landing, noise_like_the_papers, sixteen_zones
from benchmarks.report import Row, median_ms, use_one_core
from lq_game_planner import Game, Interceptor, solve
from lq_game_planner.analysis.studies.match import Scenario
from lq_game_planner.analysis.studies.rollouts import Trial


def measure() -> Iterator[Row]:
    use_one_core()
    for name, quiet, noisy, repeats in (
        ("sixteen zones", sixteen_zones(), sixteen_zones(0.01), 7),
        ("landing, K = 2,000", landing(2000), landing(2000, noise_like_the_papers(2000)), 101),
    ):
        without, within = _cold_ms(quiet, repeats), _cold_ms(noisy, repeats)
        yield Row(
            f"cold solve, {name}, with noise",
            f"{within:.1f} ms, {within / without:.2f}× the {without:.1f} ms without",
            "at most 2×",
            within <= 2 * without,
        )
    for name, game, runs in (
        ("landing, K = 200", landing(200), 10),
        ("noisy landing", landing(10, 0.25), 200),
        ("eight zones", eight_zones(), 20),
        ("noisy dash", dash(velocity_noise=0.01), 6),
    ):
        step, resolve = _interceptor_p99(game.reacting_in(1), runs)
        yield Row(
            f"interceptor's step, {name}, p99",
            f"{step:.2f} ms, {step / resolve:.1f} warm re-solves",
            "at most 5",
            step <= 5 * resolve,
        )


def _cold_ms(game: Game, repeats: int) -> float:
    return median_ms(lambda seed: solve(game, seed=seed), repeats)


def _interceptor_p99(game: Game, runs: int) -> tuple[float, float]:
    """Both in the same flights."""
    trial, interceptor, steps, cycles = Trial.of(game), Interceptor(game), [], []
    for run in range(runs):
        players = trial.drone("planner"), trial.adversary("intercept")
        episode = trial.play(*players, Scenario.of(game, 0, run))
        cycles.append(episode.cycle_ms)
        interceptor.reset()
        for state in episode.states[:-1]:
            started = time.perf_counter()
            interceptor.act(state)
            steps.append(1e3 * (time.perf_counter() - started))
    return float(np.percentile(steps, 99)), float(np.percentile(cycles, 99))
