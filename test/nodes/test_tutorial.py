"""docs/tutorial.md, followed as it is written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
DECIMAL = r"[-+]?\d+\.\d+"

pytestmark = pytest.mark.slow


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def assert_shown(shown, printed):
    """The words must agree, where … stands for any text, and the figures must be close."""
    parts = [map(re.escape, re.split(DECIMAL, part)) for part in shown.split("…")]
    match = re.fullmatch(".*".join(f"({DECIMAL})".join(words) for words in parts), printed, re.S)
    assert match, printed
    # On a busy machine a re-solve may meet its deadline, which changes the flight a little.
    expected = pytest.approx([float(n) for n in re.findall(DECIMAL, shown)], rel=0.02, abs=0.11)
    assert [float(n) for n in match.groups()] == expected, printed


def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    (game,) = blocks("yaml")
    (tmp_path / re.search(r"Save this as `(.*?)`", PAGE)[1]).write_text(game, encoding="utf-8")
    for block in blocks("console"):
        command, shown = block.split("\n", 1)
        prompt, program, *arguments = shlex.split(command)
        assert (prompt, program) == ("$", "lq-game")
        result = subprocess.run(
            [sys.executable, "-m", "lq_game_planner", *arguments],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            timeout=200,
        )
        assert result.returncode == 0, result.stderr
        assert "warning:" not in result.stderr
        assert_shown(shown, result.stdout)

    for picture in ("plan.png", "lq-game-demo.png"):
        with Image.open(tmp_path / picture) as image:
            assert image.width > 500
    assert "yard" in (tmp_path / "flight.html").read_text(encoding="utf-8")
