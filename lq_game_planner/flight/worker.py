"""Where solves run: at once in the caller's thread, or on a thread of their own."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, TimeoutError
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

_CLOSING_TIME = 1.0  # s, for a kernel to return before the interpreter frees its code


def _complete(future: "Future[Result]", work: Callable[[], Result]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)


def run_inline(work: Callable[[], Result]) -> "Future[Result]":
    future: Future[Result] = Future()
    _complete(future, work)
    return future


class Runtime(NamedTuple):
    """What a controller takes from its host, besides the ROS clock."""

    submit: Callable[[Callable[[], Any]], "Future[Any]"] = run_inline  # first in, first out
    steady_clock: Callable[[], float] = time.monotonic
    aside: Callable[[Callable[[], Any]], "Future[Any]"] = run_inline  # beside the solves


INLINE = Runtime()


class Worker:
    """Runs solves in order, and calls ``wake`` from its thread after each.

    The thread is a daemon, unlike a ``ThreadPoolExecutor``'s, so a solve that hangs cannot keep
    the process from ending.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake: Callable[[], None] | None = wake
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._newest: Future[Any] | None = None
        self._is_awaited, self._closing = False, threading.Lock()
        self._asides: list[threading.Thread] = []
        self._thread = threading.Thread(target=self._serve, name="solver", daemon=True)
        self._thread.start()

    def submit(self, work: Callable[[], Result]) -> "Future[Result]":
        future: Future[Result] = Future()
        self._newest = future
        self._queue.put((future, work))
        return future

    def aside(self, work: Callable[[], Result]) -> "Future[Result]":
        """On a thread of its own, so that no solve waits for it."""
        future: Future[Result] = Future()

        def serve() -> None:
            _complete(future, work)
            with self._closing:
                if self._wake:
                    self._wake()

        self._asides = [thread for thread in self._asides if thread.is_alive()]
        self._asides.append(threading.Thread(target=serve, name="aside", daemon=True))
        self._asides[-1].start()
        return future

    def finishes_within(self, seconds: float) -> bool:
        """Waits for the newest solve, but only once. If it ends in time, nobody is woken."""
        future, self._newest = self._newest, None
        if future is None or future.cancelled():
            return False
        self._is_awaited = True
        with suppress(TimeoutError):
            future.exception(seconds)
        self._is_awaited = False
        return future.done()

    def close(self) -> None:
        """After this, ``wake`` is not called again."""
        with self._closing:
            self._wake = None
        self._queue.put(None)
        for thread in (self._thread, *self._asides):
            thread.join(_CLOSING_TIME)

    def _serve(self) -> None:
        while job := self._queue.get():
            _complete(*job)
            with self._closing:
                if self._wake and not (self._is_awaited and self._queue.empty()):
                    self._wake()
