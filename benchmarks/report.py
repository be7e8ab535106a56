"""A line of the results, and the conditions under which it was measured."""

import os
import platform
import re
import statistics
import time
import tracemalloc
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from lq_game_planner import Game, solve


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    is_met: bool = True

    def __str__(self) -> str:
        verdict = ("yes" if self.is_met else "**no**") if self.target else ""
        return f"| {self.work} | {self.measured} | {self.target} | {verdict} |"


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "jax"))
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {packages}"
    )


def use_one_core() -> None:
    """Call it before JAX first computes, which is when it starts its threads."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def median_ms(work: Callable[[int], object], repeats: int) -> float:
    """``work`` is given the repeat's number, to use as a seed."""
    times = []
    for repeat in range(repeats):
        started = time.perf_counter()
        work(repeat)
        times.append(1e3 * (time.perf_counter() - started))
    return statistics.median(times)


def solve_megabytes(game: Game) -> float:
    """numpy and numba both allocate where tracemalloc sees it."""
    tracemalloc.start()
    solve(game)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
