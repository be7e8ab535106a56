"""How much a search may still do."""

import math
import time
from dataclasses import dataclass

from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.plan import Status


@dataclass(slots=True)
class Budget:
    """Work is counted in nodes swept, so that a solve with no deadline is the same everywhere."""

    deadline: float  # on time.perf_counter
    work_limit: float
    work: int = 0
    work_per_trajectory: float = math.inf  # past this, an idea is dropped unfinished
    is_late: bool = False
    may_hurry: bool = True  # False once only a finished evaluation gives a valid plan
    best_value: float = math.inf  # for whoever watches

    def sweeps_in_time(self, nodes: int) -> float:
        """Of a tree so large that one evaluation could overrun the deadline."""
        if nodes < SETTINGS.large_tree or not self.may_hurry:
            return math.inf
        return (self.deadline - time.perf_counter()) / (nodes * SETTINGS.seconds_per_node)

    def cancel(self) -> None:
        self.deadline = 0.0

    @property
    def is_spent(self) -> bool:
        self.is_late = time.perf_counter() >= self.deadline
        return self.is_late or self.work >= self.work_limit

    @property
    def status(self) -> Status:
        if self.is_late or self.deadline == 0:
            return Status.DEADLINE
        return Status.WORK_LIMIT if self.work >= self.work_limit else Status.CONVERGED
