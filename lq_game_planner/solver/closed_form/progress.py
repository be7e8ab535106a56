"""The search's running state: work done, time left, and its random numbers."""

from typing import Any

import numpy as np

from lq_game_planner.solver.closed_form.settings import SETTINGS
from lq_game_planner.support.compiled import clock, kernel

# A record is passed between kernels by address.
PROGRESS = np.dtype(
    [
        ("deadline", "f8"),  # on time.perf_counter
        ("tolerance", "f8"),  # differences in value far below this are not worth any work
        ("inverse_curvature", "f8"),  # the latest estimate, for the first step of a descent
        ("patience", "i8"),  # trials in a row that may bring nothing
        ("work", "i8"),  # edges evaluated; a dense edge counts once for each step
        ("work_limit", "i8"),
        ("rich_patience", "i8"),  # these two take over once a new branch has paid
        ("rich_work_limit", "i8"),
        ("work_per_leaf", "i8"),
        ("next_clock_check", "i8"),
        ("leaf_phase", "f8"),  # where the next trial leaves the tree, from 0 to 1
        ("step_phase", "f8"),
        ("random", "u8"),
        ("best", "f8"),  # the value so far, for whoever watches
        ("left_out", "f8"),  # of the value, by the chains that the search runs on
        ("is_free", "?"),  # the belief at the root is sought too
        ("late", "?"),
    ],
    align=True,
)
Progress = Any


@kernel
def out_of_time(progress: Progress) -> bool:
    if progress.deadline < np.inf and progress.work >= progress.next_clock_check:
        progress.next_clock_check = progress.work + SETTINGS.work_between_clock_checks
        progress.late = clock() >= progress.deadline
    return bool(progress.late or progress.work >= progress.work_limit)


@kernel
def uniform(progress: Progress) -> float:
    """SplitMix64. numba's own generator is shared with whatever else runs on the thread."""
    progress.random += np.uint64(0x9E3779B97F4A7C15)
    bits = progress.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def between(progress: Progress, least: int, most: int) -> int:
    """A uniform draw from least..most, both included."""
    return least + int(uniform(progress) * (most - least + 1))


def new_progress(
    deadline: float,
    tolerance: float,
    inverse_curvature: float,
    patience: tuple[int, int],
    work_limit: tuple[int, int],
    work_per_leaf: int,
    seed: int,
    is_free: bool,
) -> Progress:
    """An array of one ``PROGRESS`` record."""
    effort = patience[0], 0, work_limit[0], patience[1], work_limit[1], work_per_leaf
    limits = deadline, tolerance, inverse_curvature, *effort
    return np.array([(*limits, 0, 0.0, 0.0, seed % 2**64, np.inf, 0.0, is_free, False)], PROGRESS)
