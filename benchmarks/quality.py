"""Whether the search finds the optimum, on games that it was not tuned for."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.games import eight_zones, landing
from benchmarks.report import Row
from lq_game_planner import Game, solve
from lq_game_planner.analysis.paper.baselines import full_tree_value
from lq_game_planner.analysis.studies.match import Scenario
from lq_game_planner.analysis.studies.rollouts import Trial
from lq_game_planner.game.generator import random_homing_game

_TOLERANCE = 1e-4
SEEDS = range(70_000, 70_200)
_STEPS_BY_TYPES = {2: 10, 3: 6, 4: 5}  # about a thousand leaves each
_STARTS = 12


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as executor:
        cold = np.array(list(executor.map(_cold_excess, SEEDS)))
    yield _share("cold solves of random games as good as the multi-start", cold)
    yield Row("of those, better by more than 1e-4", f"{(cold < -_TOLERANCE).sum()}")
    games = [game for game in map(random_game, SEEDS) if game.noise_covariance.any()]
    for name, flights in (("random games", games), ("the landing", [landing(10, 0.25)] * 100)):
        warm = np.hstack([_warm_excess(game, run) for run, game in enumerate(flights)])
        yield _share(f"warm re-solves as good as cold, noisy flights of {name}", warm)
    for name, game in (("eight zones", eight_zones()), ("noisy eight zones", eight_zones(0.05))):
        warm = np.hstack([_warm_excess(game, run) for run in range(20)])
        measured = f"{warm.mean():+.1e} on average; worst {warm.max():+.1e}"
        yield Row(f"warm re-solves less cold ones, {name}", measured, "1e-4", warm.mean() <= 1e-4)


def random_game(seed: int) -> Game:
    types = 2 + seed % 3
    return random_homing_game(seed, types, _STEPS_BY_TYPES[types])


def _cold_excess(seed: int) -> float:
    game = random_game(seed)
    return solve(game).value - full_tree_value(game, _STARTS)


def _warm_excess(game: Game, run: int) -> list[float]:
    """Cycles after all is revealed are left out, since nothing is left to search there."""
    trial, scenario = Trial.of(game), Scenario.of(game, 0, run)
    match = trial.play(trial.drone("planner"), trial.adversary("best_response"), scenario)
    plans = [told.plan for told in match.announcements if told.plan]
    return [
        plan.value - solve(game, step=plan.step, state=plan.state, belief=plan.belief).value
        for plan in plans[1:]
        if plan.belief.max() < 1
    ]


def _share(work: str, excess: np.ndarray) -> Row:
    good = int((excess <= _TOLERANCE).sum())
    measured = f"{good} of {len(excess)}; worst {excess.max():+.1e}"
    return Row(work, measured, "99%", good >= 0.99 * len(excess))
