"""A program written against a release keeps working. nodes/test_public_nodes.py has the nodes."""

import pkgutil
from pathlib import Path

import pytest
from support.public_surface import RELEASED, broken_calls, commands_of, describe, launch_arguments

from lq_game_planner import Interceptor, load_game
from lq_game_planner.cli.main import _parser
from lq_game_planner.settings import parameters
from lq_game_planner.settings.profiles import shipped_profiles
from lq_game_planner.settings.rules import rules_of

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_public_name_is_where_it_was_and_takes_the_same_calls(path):
    module, name = path.rsplit(".", 1)
    module = pkgutil.resolve_name(module)
    assert name in module.__all__
    released, current = RELEASED["names"][path], describe(getattr(module, name))
    assert released.keys() <= current.keys()
    assert broken_calls(released.get("parameters", []), current.get("parameters", [])) == []
    assert released.get("fields") == current.get("fields")
    assert released.get("values", {}).items() <= current.get("values", {}).items()
    assert set(released.get("bases", [])) <= set(current.get("bases", []))
    for member, was in released.get("members", {}).items():
        assert member in current["members"]
        now = current["members"][member]
        assert (was is None) == (now is None), member
        assert broken_calls(was or [], now or []) == [], member


def test_an_interceptor_keeps_its_attributes():
    interceptor = Interceptor(load_game("hexner"))
    assert interceptor.belief == pytest.approx([0.5, 0.5])
    assert isinstance(interceptor.guarantee, float)


@pytest.mark.parametrize(
    ("current", "is_broken"),
    [
        (["a", "b=", "new=", "*other=", "*c="], False),
        (["a=", "b=", "c="], False),
        (["a", "new=", "b=", "*c="], True),
        (["a", "*b=", "*c="], True),
        (["a", "b", "*c="], True),
        (["a", "b=", "*c=", "*new"], True),
        (["a", "b=", "*renamed="], True),
    ],
)
def test_a_broken_call_is_told_from_an_addition(current, is_broken):
    assert bool(broken_calls(["a", "b=", "*c="], current)) == is_broken


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_arguments(command):
    released, current = RELEASED["commands"][command], commands_of(_parser())[command]
    assert set(released) <= set(current)
    was, now = ([word for word in words if word[0] != "-"] for words in (released, current))
    assert now[: len(was)] == was


@pytest.mark.parametrize("node", RELEASED["nodes"])
def test_a_node_keeps_its_parameters(node):
    settings = getattr(parameters, f"{node.title()}Settings")
    assert set(RELEASED["nodes"][node]) <= set(rules_of(settings))


@pytest.mark.parametrize("name", RELEASED["launch"])
def test_a_launch_file_keeps_its_arguments(name):
    assert set(RELEASED["launch"][name]) <= set(launch_arguments(ROOT / f"launch/{name}.launch.py"))


def test_the_profiles_and_games_keep_their_names():
    assert set(RELEASED["profiles"]) <= set(shipped_profiles())
    assert [load_game(name).name for name in RELEASED["games"]] == RELEASED["games"]
