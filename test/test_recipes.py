"""What the manual's set-up must keep, where no test can follow it."""

import re
from configparser import ConfigParser
from pathlib import Path

import pytest

import lq_game_planner

ROOT = Path(__file__).parent.parent


def block(page, language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    return next(text for text in blocks if containing in text)


def test_both_installs_replace_the_coverage_that_breaks_numba():
    for text in (block("quick-start.md", "sh", "rosdep"), (ROOT / "setup.py").read_text()):
        oldest = re.search(r'"coverage>=([\d.]+)"', text)[1]
        assert tuple(map(int, oldest.split("."))) >= (7, 6, 1)


def test_the_service_restarts_and_its_signal_reaches_the_launch():
    unit = ConfigParser(interpolation=None)
    unit.read_string(block("service.md", "ini", "[Service]"))
    assert unit["Service"]["Restart"] == "always"
    assert unit["Service"]["KillSignal"] == "SIGINT"
    assert "exec ros2 launch" in unit["Service"]["ExecStart"]


def test_a_crazyflie_gets_the_controller_that_has_a_velocity_mode():
    page = (ROOT / "docs/deployment.md").read_text()
    assert page.index("`stabilizer.controller` to 1") < page.index("/cf1/takeoff")
    assert "--wait-for-start" in block("deployment.md", "sh", "topic_tools transform")


def test_ros_is_sourced_again_between_installing_gazebo_and_launching_it():
    assert re.search(r"install.*\nsource .*\nros2 launch", block("gazebo.md", "sh", "ros-gz"))


def test_the_public_names_load_on_demand():
    for name in set(lq_game_planner.__all__) - {"__version__"}:
        assert getattr(lq_game_planner, name).__name__ == name
        assert name in dir(lq_game_planner)
    with pytest.raises(AttributeError, match="nonesuch"):
        _ = lq_game_planner.nonesuch
