"""The default solver against the paper's, on one core."""

from collections.abc import Iterator

import numpy as np

from benchmarks.games import landing
from benchmarks.report import Row, use_one_core
from lq_game_planner.analysis import study

_SEEDS = 21
_MAX_ROUNDS = 100


def measure() -> Iterator[Row]:
    use_one_core()
    noisy = landing(velocity_noise=0.25)
    baseline = float(study(noisy, 10, solver="jax").resolve_ms.mean())

    ms = float(study(noisy, 400).resolve_ms.mean())
    yield _ratio("re-solve of the paper's game, against the paper's solver", ms, baseline, 100)
    ms = float(np.percentile(study(landing(200), 25).resolve_ms, 99))
    yield _ratio("the same with 200 steps, p99", ms, baseline, 10)


def _ratio(work: str, ms: float, yardstick: float, target: float) -> Row:
    measured = f"{ms:.2f} ms, {yardstick / ms:.0f}× faster"
    return Row(work, measured, f"{target}×", yardstick / ms >= target)
