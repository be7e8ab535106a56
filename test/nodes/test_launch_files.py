"""The launch files and the manual's commands, under a Python with PyYAML and nothing from pip."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from lq_game_planner import load_game
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.simulation.gazebo import world_of

ROOT = Path(__file__).parents[2]
PLAYERS = ("drone", "adversary")
STARTED = {
    "gazebo": {"gazebo", "parameter_bridge", "planner", "adversary", "recorder", "rviz2"},
    "mission": {"drone_link", "adversary_link", "planner", "adversary", "mission"}
    | {"recorder", "rviz2"},
    "shadow": {"planner", "rviz2"},
    "simulation": {"simulator", "planner", "adversary", "recorder", "rviz2"},
    "vehicle": {"planner", "recorder"},
}


def script(path, text):
    path.parent.mkdir(parents=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def launch(tmp_path):
    """Gives the processes by name, or else the last line of the error."""
    (tmp_path / "python").mkdir()
    for package in (Path(yaml.__file__).parent, ROOT / "lq_game_planner"):
        (tmp_path / "python" / package.name).symlink_to(package)
    main = "from lq_game_planner.cli.main import main; exit(main())"
    script(tmp_path / "lib/lq_game_planner/lq-game", f'exec "{sys.executable}" -c "{main}" "$@"')
    script(tmp_path / "bin/gz", "exit 1")
    probe = [sys.executable, "-I", "-S", ROOT / "test/support/launch_probe.py", tmp_path]

    def run(name, *arguments):
        file = name if isinstance(name, Path) else ROOT / "launch" / f"{name}.launch.py"
        result = subprocess.run(
            [*probe, file, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PATH": str(tmp_path / "bin")},
            capture_output=True,
            text=True,
        )
        return result.stderr.splitlines()[-1] if result.returncode else json.loads(result.stdout)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(ROOT.glob("launch/*.py")), ids=lambda file: file.name)
def test_a_launch_file_loads_without_pips_packages(launch, file):
    expected = STARTED[file.name.split(".")[0]]
    extras = {"recorder": "record:=flight", "rviz2": "rviz:=true"}
    processes = launch(file, *(word for name, word in extras.items() if name in expected))
    assert isinstance(processes, dict), processes
    assert set(processes) == expected


@pytest.mark.parametrize("module", ["numba", "lq_game_planner.bags.writer"])
def test_an_import_from_pip_would_be_caught(launch, tmp_path, module):
    file = tmp_path / "bad.launch.py"
    file.write_text(f"import {module}\n" + (ROOT / "launch/simulation.launch.py").read_text())
    assert launch(file).startswith("ModuleNotFoundError")


def test_a_crash_fails_the_launch_so_that_a_service_restarts(launch):
    processes = launch("gazebo", "record:=flight")
    fatal = {"0": "ends", "1": "fails", "2": "fails", "-9": "fails", "ctrl-c": "goes on"}
    # A recorder that refuses to start prevents the flight, but one that dies does not end it.
    assert processes.pop("recorder")["after"] == dict.fromkeys(fatal, "goes on") | {"2": "fails"}
    assert [process["after"] for process in processes.values()] == [fatal] * 4


@pytest.mark.slow
def test_gazebo_gets_the_world_of_the_game(launch):
    processes = launch("gazebo", "game:=quadrotor_landing_3d")
    [world] = processes["gazebo"]["files"]
    assert world.strip() == world_of(load_game("quadrotor_landing_3d")).strip()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "argument", "message"),
    [
        ("gazebo", "game:=nonesuch", "nonesuch"),
        ("simulation", "record:=bin", "never overwritten"),
        ("simulation", "rviz:=maybe", "expected true or false"),
        ("vehicle", "profile:=nonesuch", "no such file or shipped profile"),
        ("mission", "profile:=point_mass", "has no link"),
        ("vehicle", "role:=referee", "expected planner or adversary"),
    ],
)
def test_a_bad_argument_starts_nothing(launch, name, argument, message):
    assert message in launch(name, argument)


@pytest.mark.parametrize(("role", "player"), [("planner", "drone"), ("adversary", "adversary")])
def test_a_vehicle_gets_the_link_that_its_profile_names(launch, role, player):
    processes = launch("vehicle", "profile:=px4_dds", f"role:={role}", "field_origin:=47.4,8.5")
    assert set(processes) == {role, f"{player}_link"}
    overrides = processes[f"{player}_link"]["parameters"][1]
    assert (overrides["player"], overrides["field_origin"]) == (player, "47.4,8.5")
    assert all(old == new for old, new in processes[role]["remappings"].items())


@pytest.mark.parametrize("profile", ["ardupilot_mavros", "px4_mavros"])
def test_cmd_vel_goes_to_mavros_only_without_the_link(launch, profile):
    linked = launch("vehicle", f"profile:={profile}")
    assert set(linked) == {"planner", "drone_link"}
    assert linked["planner"]["remappings"]["drone/cmd_vel"] == "drone/cmd_vel"
    direct = launch("vehicle", f"profile:={profile.removesuffix('_mavros')}")
    assert set(direct) == {"planner"}
    assert direct["planner"]["remappings"]["drone/cmd_vel"].endswith("setpoint_velocity/cmd_vel")


def test_without_gz_the_user_is_told_to_source_again(launch, tmp_path):
    (tmp_path / "bin/gz").unlink()
    assert "source ROS and the workspace again" in launch("gazebo")


def commands(text):
    """The words of each line in the manual that has ``text``."""
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    blocks = re.findall(r"```\w+\n(.*?)```", "".join(page.read_text() for page in pages), re.S)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if text in line]


def test_the_manual_plays_no_setpoints_and_plays_in_a_domain_of_its_own():
    plays = commands("bag play")
    assert plays
    for words in plays:
        assert re.fullmatch(r"ROS_DOMAIN_ID=[1-9]\d*", words[0])
        topics = words[words.index("--topics") + 1 :]
        assert topics
        assert not [topic for topic in topics if re.search("cmd_vel|setpoint", topic)]


def inputs(node):
    topics = (node["remappings"].get(f"{player}/odom", f"{player}/odom") for player in PLAYERS)
    return {"/" + topic.lstrip("/") for topic in topics} | {"/record/steps"}


def origins(node):
    parameters = parameters_in(node["parameters"][0], "planner")
    return [parameters.get(f"{player}_origin") for player in PLAYERS]


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "flown_by"), [(0, "simulation"), (1, "vehicle")])
def test_a_shadow_recipe_reads_a_bag_as_it_was_flown(launch, recipe, flown_by):
    start, play = commands("shadow.launch.py")[recipe], commands("bag play")[recipe]
    shadow = launch("shadow", *start[start.index("shadow.launch.py") + 1 :])["planner"]
    flight = launch(flown_by, "record:=flight")
    assert start[0] == play[0]
    assert set(play[play.index("--topics") + 1 :]) == inputs(shadow) == inputs(flight["recorder"])
    assert origins(shadow) == origins(flight["planner"])
    assert shadow["parameters"][1]["shadow"] is True
