"""Which failures missing_extras.py turns into skips, on a small suite of its own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

SUITE = {
    "test_module.py": "import absent_extra",
    "test_cases.py": """
import subprocess, sys
import pytest
from lq_game_planner.support.errors import import_extra

def test_import():
    import absent_extra
def test_import_extra():
    import_extra("absent_extra", "some")
def test_node(tmp_path):
    with (tmp_path / "node.log").open("w") as log:
        assert not subprocess.call([sys.executable, "-c", "import absent_extra"], stderr=log)
def test_declared():
    pytest.importorskip("absent_extra")
def test_our_own_module():
    import lq_game_planner.misspelt
def test_installed_package():
    import pluggy.misspelt
def test_dependency_in_the_manifest():
    raise ModuleNotFoundError("No module named 'ros2launch'")
def test_wrong():
    assert 1 == 2
""",
}
WRONG = {"our_own_module", "installed_package", "dependency_in_the_manifest", "wrong"}

pytestmark = pytest.mark.slow


def run(folder, *options):
    """The names of the tests that failed, and the output."""
    for name, text in SUITE.items():
        (folder / name).write_text(text)
    here = Path(__file__).parent
    command = [sys.executable, "-m", "pytest", "-p", "support.missing_extras", "-rfEs"]
    output = subprocess.run(
        [*command, "--continue-on-collection-errors", *options],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(here), *sys.path])},
        capture_output=True,
        text=True,
    ).stdout
    return set(re.findall(r"^(?:FAILED|ERROR) (?:\S+::)?test_(\w+)", output, re.M)), output


def test_only_the_want_of_an_extra_is_a_reason_to_skip(tmp_path):
    failed, output = run(tmp_path)
    assert failed == WRONG
    assert "5 skipped" in output
    assert "needs the package absent_extra" in output


def test_in_ci_nothing_is_skipped(tmp_path):
    failed, _ = run(tmp_path, "--forbid-skips")
    assert failed == WRONG | {"module", "import", "import_extra", "node", "declared"}
