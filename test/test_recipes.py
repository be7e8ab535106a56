"""What the manual's set-up must keep, where no test can follow it."""

import ast
import json
import os
import re
import shlex
from configparser import ConfigParser
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import lq_game_planner
from lq_game_planner.cli import warm_cache
from lq_game_planner.cli.main import main

ROOT = Path(__file__).parent.parent


def block(page, language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    return next(text for text in blocks if containing in text)


def test_both_installs_replace_the_coverage_that_breaks_numba():
    for text in (block("quick-start.md", "sh", "rosdep"), (ROOT / "setup.py").read_text()):
        oldest = re.search(r'"coverage>=([\d.]+)"', text)[1]
        assert tuple(map(int, oldest.split("."))) >= (7, 6, 1)


def workspace_requirements():
    recipe = block("quick-start.md", "sh", "rosdep").replace("\\\n", "")
    return shlex.split(re.search(r"^pip install (.*)", recipe, re.M)[1], comments=True)


def test_the_workspace_gets_every_bound_since_colcon_checks_none():
    core = re.search(r"^CORE = (\[.*?\])", (ROOT / "setup.py").read_text(), re.M | re.S)[1]
    assert set(ast.literal_eval(core)) <= set(workspace_requirements())


@pytest.mark.parametrize(("python", "allowed"), [("3.10", False), ("3.12", False), ("3.14", True)])
def test_numpy_2_is_kept_only_from_a_ros_that_was_built_on_numpy_1(python, allowed):
    bounds = [
        each.specifier
        for each in map(Requirement, workspace_requirements())
        if each.name == "numpy"
        and (not each.marker or each.marker.evaluate({"python_version": python}))
    ]
    assert all("2.3" in bound for bound in bounds) == allowed


def test_the_service_avoids_shared_memory_which_other_users_cannot_reach():
    unit = block("service.md", "ini", "[Service]")
    assert re.search(r"^Environment=.*FASTDDS_BUILTIN_TRANSPORTS=UDPv4$", unit, re.M)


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


def warm(monkeypatch, root, in_use, written):
    """Runs warm-cache on a folder with one old kernel, while the compiler writes those named."""
    in_use.mkdir(parents=True)
    (in_use / "search.1.nbc").touch()
    os.utime(in_use / "search.1.nbc", (0, 0))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(root))
    monkeypatch.setattr(warm_cache, "CACHE_DIRECTORY", in_use)
    monkeypatch.setattr(warm_cache, "is_cached", lambda _: True)
    monkeypatch.setattr(
        warm_cache, "prepare_solver", lambda _: [(in_use / name).touch() for name in written]
    )
    return main(["warm-cache", "--json"])


@pytest.mark.parametrize("kernel", ["search.2.nbc", "search.1.nbc"], ids=["processor", "stale"])
def test_compiling_into_the_copy_of_a_read_only_cache_fails(kernel, tmp_path, monkeypatch, capsys):
    assert warm(monkeypatch, tmp_path / "image", tmp_path / "copy", [kernel]) == 1
    assert f"{tmp_path}/image/lq_game_planner is read-only" in capsys.readouterr().err


def test_a_read_only_cache_that_serves_is_named_and_not_its_copy(tmp_path, monkeypatch, capsys):
    assert warm(monkeypatch, tmp_path / "image", tmp_path / "copy", []) == 0
    assert json.loads(capsys.readouterr().out) == {"cache": f"{tmp_path}/image/lq_game_planner"}


def test_compiling_into_a_writable_cache_succeeds(tmp_path, monkeypatch, capsys):
    folder = tmp_path / "lq_game_planner/version"
    assert warm(monkeypatch, tmp_path, folder, ["search.2.nbc"]) == 0
    assert json.loads(capsys.readouterr().out) == {"cache": str(folder)}


def test_the_public_names_load_on_demand():
    for name in set(lq_game_planner.__all__) - {"__version__"}:
        assert getattr(lq_game_planner, name).__name__ == name
        assert name in dir(lq_game_planner)
    with pytest.raises(AttributeError, match="nonesuch"):
        _ = lq_game_planner.nonesuch
