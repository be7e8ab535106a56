"""Seeded mazes, dead ends, forests and rooms, each judged by an independent geometry."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import Row
from lq_game_planner import Game, GameError, solve

sys.path.append(str(Path(__file__).parent.parent / "test"))
from support.constrained_games import worst_breach
from support.sites import SITES

_SEEDS = range(100, 200)
_DEADLINE = 0.3  # s; the search for a better plan is not what is measured here


def measure() -> Iterator[Row]:
    solve(SITES[0](0), deadline=0)
    for kind in SITES:
        results = np.array([_tried(kind(seed)) for seed in _SEEDS])
        yield Row(
            f"seeded sites that land and are clear: {kind.__name__.replace('_', ' ')}s",
            f"{results[:, 0].sum():.0f} of {len(results)}; at most {results[:, 1].max():.1f} s",
            "all",
            bool(results[:, 0].all()),
        )


def _tried(game: Game) -> tuple[bool, float]:
    started = time.perf_counter()
    try:
        plan = solve(game, deadline=_DEADLINE)
    except GameError as error:
        print(error, file=sys.stderr)
        return False, time.perf_counter() - started
    seconds, (distance, speed) = time.perf_counter() - started, game.limits.landing or (0, 0)
    ends = np.split(plan.trajectories().states[:, -1], 4, axis=1)
    misses = np.linalg.norm(ends[0][:, None] - game.require_homing().targets, axis=2)
    excess = max(
        misses[plan.tree.mass > 0].max() - distance, np.linalg.norm(ends[1], axis=1).max() - speed
    )
    return max(excess, worst_breach(plan)) < 1e-3, seconds
