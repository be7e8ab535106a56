"""The processes on which a study or a duel runs."""

import argparse
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from lq_game_planner.cli import common
from lq_game_planner.support.errors import InputError

_MAX_WORKERS = 256


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=common.natural, default=1, help="processes to use")


def check_workers(workers: int) -> None:
    if not 1 <= workers <= _MAX_WORKERS:
        raise InputError(f"--workers: expected 1 to {_MAX_WORKERS}, found {workers}")


@contextmanager
def executor_of(workers: int) -> Iterator[Executor | None]:
    if workers == 1:
        yield None
        return
    executor = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)
