"""Holds a child process to a share of one core, as if the computer were that much slower."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

PERIOD = 0.01  # s


@contextmanager
def cpu_quota(pid: int, share: float) -> Iterator[str]:
    """Yields the name of the means: a cgroup where one can be written, or else signals."""
    with ExitStack() as stack:
        try:
            stack.enter_context(_by_cgroup(pid, share))
            means = "a cgroup"
        except OSError:
            stack.enter_context(_by_signals(pid, share))
            means = "SIGSTOP and SIGCONT"
        yield means


@contextmanager
def _by_cgroup(pid: int, share: float) -> Iterator[None]:
    """A new group below the child's own, so that every limit on that still holds."""
    period, quota = round(1e6 * PERIOD), round(1e6 * PERIOD * share)
    lines = [line.split(":", 2) for line in Path(f"/proc/{pid}/cgroup").read_text().splitlines()]
    paths = {name: path for _, names, path in lines for name in names.split(",")}
    if "cpu" in paths:  # version 1
        parent = Path(f"/sys/fs/cgroup/cpu{paths['cpu']}")
        limits = {"cpu.cfs_period_us": f"{period}", "cpu.cfs_quota_us": f"{quota}"}
    else:
        parent, limits = (
            Path(f"/sys/fs/cgroup{paths.get('', '/')}"),
            {"cpu.max": f"{quota} {period}"},
        )
    if not (parent / "cgroup.procs").exists():
        raise FileNotFoundError(parent)
    group = parent / f"lq-game-benchmark-{pid}"
    group.mkdir()
    try:
        for name, value in (limits | {"cgroup.procs": str(pid)}).items():
            (group / name).write_text(value)
        yield
    finally:
        for member in (group / "cgroup.procs").read_text().split():
            (parent / "cgroup.procs").write_text(member)
        group.rmdir()


@contextmanager
def _by_signals(pid: int, share: float) -> Iterator[None]:
    """Harsher than a quota, for the child is stopped even if it had been asleep."""
    cores, is_over = os.sched_getaffinity(pid), threading.Event()

    def pin(allowed: set[int]) -> None:
        for thread in psutil.Process(pid).threads():
            os.sched_setaffinity(thread.id, allowed)

    def cycle() -> None:
        while not is_over.is_set():
            os.kill(pid, signal.SIGSTOP)
            time.sleep((1 - share) * PERIOD)
            os.kill(pid, signal.SIGCONT)
            time.sleep(share * PERIOD)

    pin({max(cores)})
    thread = threading.Thread(target=cycle, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        pin(cores)
