"""How much a search may still do."""

import math
import time
from dataclasses import dataclass

from lq_game_planner.solver.plan import Status


@dataclass(slots=True)
class Budget:
    """Work is counted in nodes swept, so that a solve with no deadline is the same everywhere."""

    deadline: float  # on time.perf_counter
    work_limit: float
    work: int = 0
    work_per_trajectory: float = math.inf  # past this, an idea is dropped unfinished
    is_late: bool = False
    best_value: float = math.inf  # for whoever watches

    def cancel(self) -> None:
        self.deadline = 0.0

    @property
    def is_spent(self) -> bool:
        self.is_late = time.perf_counter() >= self.deadline
        return self.is_late or self.work >= self.work_limit

    @property
    def status(self) -> Status:
        if self.is_late:
            return Status.DEADLINE
        return Status.WORK_LIMIT if self.work >= self.work_limit else Status.CONVERGED
