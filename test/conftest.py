import copy
import gc
import json

import pytest
from hypothesis import settings
from support.missing_extras import (  # noqa: F401
    pytest_addoption,
    pytest_configure,
    pytest_make_collect_report,
    pytest_runtest_makereport,
)

from lq_game_planner import load_game, parse_game
from lq_game_planner.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Tests on real nodes are slow. They start first, so that no worker ends on a long test."""
    for item in items:
        if "rig" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda i: (not i.get_closest_marker("slow"), i.path.parent.name != "nodes"))
    gc.freeze()  # Or each full collection walks through all of JAX, numba and SciPy.


@pytest.fixture
def lq_game(capsys, tmp_path, monkeypatch, request):
    """Runs the command line in a scratch folder; gives the exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        request.node.add_report_section("call", "stderr of lq-game", err)
        return code, json.loads(out) if "--json" in arguments and code == 0 else out, err

    return run


@pytest.fixture(scope="session")
def variant():
    """A shipped game with some of its keys replaced."""

    def build(name, **changes):
        document = copy.deepcopy(dict(load_game(name).document))
        for key, value in changes.items():
            document[key] = document.get(key, {}) | value if isinstance(value, dict) else value
        return parse_game(document, name)

    return build
