"""Compile the solver into its cache, so that nodes start quickly."""

import argparse
from dataclasses import replace

from lq_game_planner.cli.common import Result, prepare_solver
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Limits
from lq_game_planner.solver.compiled import CACHE_DIRECTORY, is_cached
from lq_game_planner.support.errors import RunError


def configure(_: argparse.ArgumentParser) -> None:
    """It has no arguments; NUMBA_CACHE_DIR chooses the place."""


def run(_: argparse.Namespace) -> Result:
    if CACHE_DIRECTORY is not None:
        game = load_game("hexner")
        limited = replace(game.require_homing(), limits=Limits(max_speed=(1.0, 1.0)))
        prepare_solver(replace(game, homing=limited))
    if not is_cached("constrained"):
        raise RunError("the cache cannot be written; set NUMBA_CACHE_DIR to a writable folder")
    return Result({"cache": str(CACHE_DIRECTORY)}, [f"the solver is cached in {CACHE_DIRECTORY}"])
