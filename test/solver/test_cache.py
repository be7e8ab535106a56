"""The compiled solver's cache, where it cannot be written."""

import subprocess
import sys

import pytest

from lq_game_planner.cli.common import prepare_solver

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
from lq_game_planner.solver import compiled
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
