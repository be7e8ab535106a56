"""The compiled solver's cache, where it cannot be written."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lq_game_planner
from lq_game_planner.cli.common import prepare_solver
from lq_game_planner.support.compiled import kernel_sources

# Permissions do not bind root, so the refusal is made here.
READ_ONLY = """
import pathlib
make = pathlib.Path.mkdir
def refuse(path, *arguments, **options):
    if path.parent.name == "lq_game_planner":
        raise OSError(30, "Read-only file system")
    make(path, *arguments, **options)
pathlib.Path.mkdir = refuse

from lq_game_planner import load_game, solve
from lq_game_planner.support import compiled
from lq_game_planner.solver.closed_form import entry_points
solve(load_game("hexner"))
print(compiled.CACHE_DIRECTORY.name[:8], len(entry_points.search_tree.stats.cache_hits))
"""

pytestmark = pytest.mark.slow


def test_a_warm_cache_serves_from_a_read_only_image():
    prepare_solver()
    printed = subprocess.check_output([sys.executable, "-c", READ_ONLY], text=True)
    assert printed.split() == ["lq-game-", "1"]


def test_warming_a_cache_that_cannot_be_written_says_what_to_set(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    command = [sys.executable, "-m", "lq_game_planner", "warm-cache"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert "error: the cache cannot be written; set NUMBA_CACHE_DIR" in result.stderr


@pytest.mark.parametrize(
    ("package", "fewest"),
    [("solver.closed_form", 6), ("solver.constrained", 6), ("geometry", 6), ("strategy", 2)],
)
def test_the_digest_covers_every_module_that_a_kernel_reaches(package, fewest):
    module = importlib.import_module(f"lq_game_planner.{package}.entry_points")
    reached, waiting = set(), [module]
    while waiting:
        reached.add(module := waiting.pop())
        owners = {getattr(member, "__module__", "") for member in vars(module).values()}
        ours = [sys.modules[name] for name in owners if name.startswith("lq_game_planner")]
        waiting += set(ours) - reached
    assert len(reached) >= fewest
    assert {Path(module.__file__) for module in reached} <= set(
        kernel_sources(package.split(".")[-1])
    )


def test_an_edit_to_a_kernels_helper_changes_the_cache(tmp_path):
    copy = shutil.copytree(Path(lq_game_planner.__file__).parent, tmp_path / "lq_game_planner")
    script = (
        "from lq_game_planner.support import compiled; print(compiled._cache_of('closed_form'))"
    )

    def folder():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)

    before = folder()
    with (copy / "solver/closed_form/reference.py").open("a") as file:
        file.write("# edited\n")
    assert folder() != before
