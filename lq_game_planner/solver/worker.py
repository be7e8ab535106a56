"""Long solves run on a thread of their own, so that the caller can show progress and be stopped.

Compiled code does not look at signals, and neither does the compiler.
"""

import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

Result = TypeVar("Result")

_QUIET_TIME = 2.0  # s
_POLL = 0.1

# Told the seconds spent and the best value so far, or infinity; and both as NaN at the end.
reporter = ContextVar[Callable[[float, float], None] | None]("reporter", default=None)


class RunningSearch(Protocol):
    @property
    def best_value(self) -> float: ...

    def cancel(self) -> None: ...


class _Worker(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self.work, self.done, self.is_cancelled = work, threading.Event(), False
        self.search: RunningSearch | None = None
        self.result: Any = None
        self.error: BaseException | None = None

    def run(self) -> None:
        try:
            self.result = self.work()
        except BaseException as error:
            self.error = error
        finally:
            self.done.set()


def announce(search: RunningSearch | None) -> None:
    """Let whoever waits for this thread see the search, and cancel it."""
    worker = threading.current_thread()
    if isinstance(worker, _Worker):
        worker.search = search
        if search and worker.is_cancelled:
            search.cancel()


def watched(work: Callable[[], Result]) -> Result:
    if isinstance(threading.current_thread(), _Worker):
        return work()
    worker, started, report = _Worker(work), time.monotonic(), reporter.get()
    try:
        worker.start()
        while not worker.done.wait(_POLL):
            if report and (seconds := time.monotonic() - started) > _QUIET_TIME:
                report(seconds, worker.search.best_value if worker.search else math.inf)
    except BaseException:
        worker.is_cancelled = True
        if worker.search:
            worker.search.cancel()
        raise
    finally:
        if report:
            report(math.nan, math.nan)
    if worker.error:
        raise worker.error
    result: Result = worker.result
    return result


def is_working() -> bool:
    """Whether a solve that was cancelled has yet to notice."""
    return any(isinstance(t, _Worker) and not t.done.is_set() for t in threading.enumerate())
