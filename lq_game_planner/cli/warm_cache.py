"""Compile the solver into its cache, so that nodes start quickly."""

import argparse
from pathlib import Path

from lq_game_planner.cli.common import Result, prepare_solver
from lq_game_planner.game.files import load_game
from lq_game_planner.strategy.odometry_filter import prepare_filter
from lq_game_planner.support.compiled import CACHE_DIRECTORY, cache_root, is_cached
from lq_game_planner.support.errors import RunError

_REMEDY = "set NUMBA_CACHE_DIR to a writable folder"


def configure(_: argparse.ArgumentParser) -> None:
    """It has no arguments; NUMBA_CACHE_DIR chooses the place."""


def run(_: argparse.Namespace) -> Result:
    if CACHE_DIRECTORY is None:
        raise RunError(f"the cache cannot be written; {_REMEDY}")
    before = _kernel_times(CACHE_DIRECTORY)
    prepare_solver(load_game("walled_pads"))
    prepare_filter()
    if not is_cached("constrained"):
        raise RunError(f"the cache cannot be written; {_REMEDY}")
    folder = _lasting_folder(CACHE_DIRECTORY)
    if folder != CACHE_DIRECTORY and _kernel_times(CACHE_DIRECTORY) != before:
        raise RunError(
            f"the cache in {folder} is read-only, and lacks the solver for this processor and "
            f"install, so each start compiles it; {_REMEDY}"
        )
    return Result({"cache": str(folder)}, [f"the solver is cached in {folder}"])


def _kernel_times(folder: Path) -> dict[Path, int]:
    """numba writes over a stale kernel under the same name, so the names alone do not tell."""
    return {file: file.stat().st_mtime_ns for file in folder.rglob("*.nbc")}


def _lasting_folder(in_use: Path) -> Path:
    """A read-only cache is used through a temporary copy, which ends with the process."""
    ours = cache_root()
    return in_use if in_use.parent == ours else ours
