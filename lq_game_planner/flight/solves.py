"""A controller's solves that are under way, and the deadline of each step's command."""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from lq_game_planner.flight.worker import Runtime

Result = TypeVar("Result")

_COMMAND_DEADLINE = 0.8  # time steps; a solve that takes longer is not waited for
_MAX_PLAN_AGE = 1.0  # s, but at least two steps
_MAX_SEARCH_TIME = 30.0  # s on the steady clock
_ROUNDING = 1e-6  # s


class SolveError(RuntimeError):
    """Its cause is what a solver raised."""


class SolverTooLate(RuntimeError):
    pass


def countdown(seconds: float) -> Callable[[], float]:
    """What is left of a solve's budget, which also runs while the solve waits its turn."""
    end = time.perf_counter() + seconds
    return lambda: max(0.0, end - time.perf_counter())


def result_of(future: "Future[Result]") -> Result:
    if error := future.exception():
        raise SolveError from error
    return future.result()


@dataclass(slots=True)
class _Job:
    future: "Future[Any]"
    use: Callable[[Any, float], None] | None  # None once it is abandoned
    give_up_at: float  # on the steady clock


class _Step(NamedTuple):
    time: float
    future: "Future[Any]"
    fly: Callable[[bool, float], None]
    must_answer: bool


class Solves:
    """Only ``work`` runs on the worker, so it must share nothing that the controller changes.

    Everything else is called from ``poll``, in the controller's own thread.
    """

    def __init__(
        self, runtime: Runtime, time_step: float, log: Callable[[BaseException], None]
    ) -> None:
        self._runtime, self._time_step, self._log = runtime, time_step, log
        self._jobs: deque[_Job] = deque()
        self._awaited: _Step | None = None
        self._last_step: Future[Any] | None = None
        self._solved_for: float | None = None  # the time of the latest step whose result was kept

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs) and self._jobs[-1].use is not None

    @property
    def owes_a_command(self) -> bool:
        return self._awaited is not None

    @property
    def deadline(self) -> float:
        if self._awaited is None:
            return math.inf
        return self._awaited.time + _COMMAND_DEADLINE * self._time_step

    def submit(
        self, work: "Callable[[], Result] | Future[Result]", use: Callable[[Result, float], None]
    ) -> "Future[Result]":
        """``use`` gets the result, and the time at which it came."""
        future = work if isinstance(work, Future) else self._runtime.submit(work)
        self._jobs.append(_Job(future, use, self._runtime.steady_clock() + _MAX_SEARCH_TIME))
        return future

    def prepare(self, work: Callable[[], Result]) -> "Future[Result]":
        """Begin a solve that may never be needed."""
        return self._runtime.submit(work)

    def submit_step(
        self,
        time: float,
        work: "Callable[[], Result] | Future[Result]",
        keep: Callable[[Result], bool],
        fly: Callable[[bool, float], None],
        must_answer: bool = False,
    ) -> None:
        """Solve the step that begins at ``time``, or take over a solve that ``prepare`` began.

        ``keep`` gets the result even if it is late, and says whether it is still of use. ``fly``
        commands the step from what was kept, by the deadline. It is told whether the solve is late,
        and is not called once the step is over, unless the work ``must_answer`` and has not.
        """

        def use(result: Result, _: float) -> None:
            if keep(result):
                self._solved_for = time

        if self._last_step:
            self._last_step.cancel()  # if it has yet to begin, so that no backlog grows
        if self._solved_for is None:
            self._solved_for = time
        self._last_step = self.submit(work, use)
        self._awaited = _Step(time, self._last_step, fly, must_answer)

    def note_solved(self, time: float) -> None:
        """The step that begins at ``time`` was flown from a solve that had already ended."""
        self._solved_for = time

    def abandon(self) -> None:
        """No result of a solve that is under way will be used."""
        for job in self._jobs:
            job.future.cancel()
            job.use = None
        self._awaited = self._solved_for = None

    def poll(self, now: float) -> None:
        """Raises ``SolveError`` or ``SolverTooLate``."""
        is_solved = False
        while self._jobs and self._jobs[0].future.done():
            job = self._jobs.popleft()
            if job.future.cancelled():
                continue
            if job.use:
                job.use(result_of(job.future), now)
                is_solved = self._awaited is not None and job.future is self._awaited.future
            elif error := job.future.exception():
                self._log(error)
        if step := self._awaited:
            if is_solved or now >= self.deadline - _ROUNDING:
                self._fly(step, not is_solved, now)
        elif self.is_busy and self._runtime.steady_clock() > self._jobs[-1].give_up_at:
            raise SolverTooLate(f"the solver is too late: no plan for {_MAX_SEARCH_TIME:g} s")

    def _fly(self, step: _Step, is_late: bool, now: float) -> None:
        self._awaited, oldest = None, max(_MAX_PLAN_AGE, 2 * self._time_step)
        if self._solved_for is not None and step.time - self._solved_for > oldest - _ROUNDING:
            raise SolverTooLate(f"the solver is too late: no plan for {oldest:g} s")
        if now < step.time + self._time_step - _ROUNDING or (is_late and step.must_answer):
            step.fly(is_late, now)
