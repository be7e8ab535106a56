"""What the subcommands share: arguments, output files, messages and worker processes."""

import argparse
import csv
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from lq_game_planner.assessment.preflight import violation_warnings
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.fast import fast_solver, solver_notice
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.worker import watched
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.support.text import printable

PICTURES = (".png", ".svg", ".pdf")
_BAG_FILES = ("*.mcap*", "*.db3*", "*.bag", "*.bag.active", "metadata.yaml")
GAME_HELP = "a YAML or JSON game file, or the name of a shipped game"

ADVERSARY_HELP = f"one of {', '.join(POLICIES)}; or your own, as module:function"

_MAX_WORKERS = 256


class Result(NamedTuple):
    data: dict[str, Any]  # for --json
    lines: list[str]  # for people


def say(message: str) -> None:
    """Standard output is for the result alone."""
    print(printable(message), file=sys.stderr, flush=True)


def progress_bar(total: int, unit: str) -> "tqdm[Any]":
    interval = 0.1 if sys.stderr.isatty() else 2.0
    return tqdm(total=total, unit=unit, file=sys.stderr, leave=False, mininterval=interval)


def announce_compiling(game: Game | None = None) -> None:
    if notice := solver_notice(game):
        say(notice)


def prepare_solver(game: Game | None = None) -> None:
    """Compile or load the kernels now, so that no reported time includes it."""
    announce_compiling(game)
    watched(fast_solver(game if game and game.limits else load_game("hexner")).prepare)


def natural(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**63:
        raise argparse.ArgumentTypeError(f"expected a whole number, 0 or more, found {text!r}")
    return int(text)


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace output files that exist")


def require_writable(path: Path | None, overwrite: bool, suffixes: Sequence[str] = ()) -> None:
    """Checked before the work, so that none is lost."""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: already exists; choose another name, or pass --overwrite")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder does not exist or cannot be written")


def require_distinct(*paths: Path | None) -> None:
    """Even --overwrite must not put an output on an input, or on another output."""
    places = [path.resolve() for path in paths if path]
    for place in places:
        if places.count(place) > 1:
            raise InputError(f"{place}: is given twice; each output needs a file of its own")


def refuse_overwriting_inputs(inputs: Iterable[Path | str | None], *outputs: Path | None) -> None:
    """An output may be an input under another name: by a link, or as a part of a bag."""
    files = [file for name in inputs if name for file in _with_parts(Path(name))]
    for output in outputs:
        if output and output.exists() and any(f.exists() and f.samefile(output) for f in files):
            raise InputError(f"{output}: is an input; each output needs a file of its own")


def _with_parts(path: Path) -> list[Path]:
    folder = path if path.is_dir() else path.parent
    return [path, *(file for pattern in _BAG_FILES for file in folder.glob(pattern))]


def add_bags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bags",
        type=Path,
        nargs="+",
        metavar="BAG",
        help="a ROS 2 bag's folder or file, or a ROS 1 .bag; several are merged by time. "
        "replay also takes the drone's .ulg, and then the adversary's",
    )
    parser.add_argument(
        "--clock-offset",
        type=float,
        action="append",
        default=[],
        metavar="SECONDS",
        help="add this to the second bag's times; repeat it for each further bag",
    )


def warner(warnings: list[str]) -> Callable[[str], None]:
    """Says each warning once, and keeps it in ``warnings``."""

    def warn(message: str) -> None:
        if message not in warnings:
            warnings.append(message)
            say(f"warning: {message}")

    return warn


def warn_of_violations(plan: Plan) -> None:
    for warning in violation_warnings(plan):
        say(f"warning: {warning}")


def figures_for(picture: Path | None, overwrite: bool) -> Any:
    """The drawing module, if a picture is asked for and can be saved."""
    require_writable(picture, overwrite, PICTURES)
    return picture and import_extra("lq_game_planner.drawing.figures", "analysis")


def write_rollouts(path: Path, columns: Sequence[str], rollouts: Iterable[tuple[Any, ...]]) -> None:
    """A row for each state. Each rollout comes after its own entries of ``columns``."""
    listed = list(rollouts)
    game = listed[0][-1].game
    names = [f"state_{index}" for index in range(len(game.state))]
    if game.homing:
        axes, parts = "xyz"[: game.homing.axes], ("drone_", "drone_v", "adversary_", "adversary_v")
        names = [part + axis for part in parts for axis in axes]
    rows = (
        [*keys, game.type_names[each.true_type], round(step * game.time_step, 9), *state]
        for *keys, each in listed
        for step, state in enumerate(each.states.tolist())
    )
    write_csv(path, [*columns, "true_type", "time", *names], rows)


def adversary_name(text: str) -> str:
    if text not in POLICIES and ":" not in text:
        known = ", ".join(POLICIES)
        raise argparse.ArgumentTypeError(f"expected {known} or module:function, found {text!r}")
    return text


def learned_tree(policy: Path | None, game: Game) -> Tree | None:
    if policy is None:
        return None
    tree: Tree = (
        import_extra("lq_game_planner.differentiable", "jax").load_policy(policy).tree(game)
    )
    return tree


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_escape_formula, header))
        writer.writerows([_escape_formula(cell) for cell in row] for row in rows)


def _escape_formula(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=natural, default=1, help="processes to use")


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
