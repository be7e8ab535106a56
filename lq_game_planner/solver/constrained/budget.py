"""How much a search may still do."""

import math
import time
from dataclasses import dataclass

from lq_game_planner.solver.plan import Status

SECONDS_PER_WORK = 2.5e-7  # on a desktop core


@dataclass(slots=True)
class Budget:
    """Work is iterations times nodes, so that a solve with no deadline is the same everywhere."""

    deadline: float = math.inf  # on time.perf_counter
    work_limit: float = math.inf
    work: int = 0
    iterations: int = 0  # of the optimiser
    next_work: int = 0  # what one more evaluation would take; it is not begun if it would be late
    is_late: bool = False
    best_value: float = math.inf  # for whoever watches

    def spend(self, work: int, is_same_evaluation: bool = False) -> None:
        self.work, self.next_work = self.work + work, work + is_same_evaluation * self.next_work

    def allow(self, work: float) -> None:
        self.work_limit = self.work + work

    def cancel(self) -> None:
        self.deadline = 0.0

    @property
    def is_spent(self) -> bool:
        self.is_late = time.perf_counter() + self.next_work * SECONDS_PER_WORK >= self.deadline
        return self.is_late or self.work >= self.work_limit

    @property
    def status(self) -> Status:
        if self.is_late or self.deadline == 0:
            return Status.DEADLINE
        return Status.WORK_LIMIT if self.work >= self.work_limit else Status.CONVERGED
