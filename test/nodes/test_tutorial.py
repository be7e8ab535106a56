"""The tutorial and the pages on sites and the race, followed as they are written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

DOCS = Path(__file__).parents[2] / "docs"
DECIMAL = r"[-+]?\d+\.\d+"

pytestmark = pytest.mark.slow


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.S)


def assert_shown(shown, printed):
    """The words must agree, where … stands for any text, and the figures must be close."""
    parts = [map(re.escape, re.split(DECIMAL, part)) for part in shown.split("…")]
    match = re.fullmatch(".*".join(f"({DECIMAL})".join(words) for words in parts), printed, re.S)
    assert match, printed
    # On a busy machine a re-solve may meet its deadline, which changes the flight a little.
    expected = pytest.approx([float(n) for n in re.findall(DECIMAL, shown)], rel=0.02, abs=0.11)
    assert [float(n) for n in match.groups()] == expected, printed


def follow(name, tmp_path):
    page = (DOCS / name).read_text(encoding="utf-8")
    for file, game in zip(
        re.findall(r"Save this as `(.*?)`", page), blocks(page, "yaml"), strict=True
    ):
        (tmp_path / file).write_text(game, encoding="utf-8")
    for block in blocks(page, "console"):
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


def test_a_game_on_a_map_flies_as_its_page_shows(tmp_path):
    follow("sites.md", tmp_path)
    assert (tmp_path / "lq-game-demo.png").exists()


def test_the_race_is_as_its_page_shows(tmp_path):
    follow("race.md", tmp_path)


def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    follow("tutorial.md", tmp_path)
    for picture in ("plan.png", "lq-game-demo.png"):
        with Image.open(tmp_path / picture) as image:
            assert image.width > 500
    assert "yard" in (tmp_path / "flight.html").read_text(encoding="utf-8")
