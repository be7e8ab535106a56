"""A long solve shows progress, keeps its deadline, and ends on Ctrl-C."""

import json
import math
import signal
import subprocess
import sys
import threading

import pytest

from lq_game_planner import solve
from lq_game_planner.game.generator import random_coupled_game
from lq_game_planner.solver import worker

LONG = random_coupled_game(0, 16, 400)

pytestmark = pytest.mark.slow


@pytest.fixture
def long_game(tmp_path):
    (tmp_path / "long.json").write_text(json.dumps(LONG.document))
    return tmp_path / "long.json"


def test_ctrl_c_ends_a_solve_that_is_showing_its_progress(long_game):
    command = [sys.executable, "-m", "lq_game_planner", "solve", long_game]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any("the best value so far" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "lq-game: interrupted\n"
        assert process.wait() == 130


def test_a_deadline_returns_the_best_plan_so_far(lq_game, long_game):
    code, result, _ = lq_game("solve", long_game, "--deadline", 0.2, "--json")
    assert (code, result["status"]) == (0, "deadline")
    assert math.isfinite(result["value"])


def test_an_interrupted_search_stops_working(monkeypatch):
    workers, searches = [], []

    def interrupt(seconds, best):
        if math.isfinite(best):
            workers.extend(set(threading.enumerate()) - before)
            searches.append(workers[0].search)
            raise KeyboardInterrupt

    monkeypatch.setattr(worker, "_QUIET_TIME", 0.0)
    token, before = worker.reporter.set(interrupt), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        solve(LONG)
    worker.reporter.reset(token)
    workers[0].join()
    assert searches[0].progress["work_limit"] == 0
    assert workers[0].result.status == "work_limit"
    assert not worker.is_working()
