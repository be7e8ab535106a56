"""Every shipped profile, with every command that takes one."""

import argparse
import json

import pytest
from support.recordings import flight, write_bag

from lq_game_planner import load_game
from lq_game_planner.cli.main import _parser
from lq_game_planner.settings.profiles import shipped_profiles

GAME = "quadrotor_landing"
ARGUMENTS = {
    "solve": lambda _: [GAME],
    "replay": lambda bag: [bag, "--game", GAME, "--start", "0"],
    "calibrate": lambda bag: [bag],
    "export": lambda bag: [bag.parent / "game.json", "plan.kml"],
    "study": lambda _: [GAME, "--runs", "2"],
    "demo": lambda _: [GAME],
}


class ReadyToFlyError(Exception):
    pass


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    entries, _ = flight(load_game(GAME), shared={"command_frame": "world"})
    bare = [entry for entry in entries if entry.topic.endswith(("odom", "cmd_vel"))]
    folder = tmp_path_factory.mktemp("flight")
    (folder / "game.json").write_text(json.dumps(load_game(GAME).document | {"origin": [47, 8]}))
    return write_bag(folder / "bag", bare)


def test_the_table_has_every_command_that_takes_a_profile():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    taking = {n for n, c in commands.choices.items() if "--profile" in c._option_string_actions}
    assert taking == set(ARGUMENTS)


@pytest.mark.slow
@pytest.mark.parametrize("profile", shipped_profiles())
@pytest.mark.parametrize("command", ARGUMENTS)
def test_a_shipped_profile_is_taken(lq_game, bag, monkeypatch, command, profile):
    arguments = command, *ARGUMENTS[command](bag), "--profile", profile
    if command != "demo":
        code, out, err = lq_game(*arguments)
        assert (code, bool(out)) == (0, True), err
        return

    def fly(nodes, _):  # The tests in nodes/ fly. Here it must get as far as starting the nodes.
        raise ReadyToFlyError(sorted(nodes))

    monkeypatch.setattr("lq_game_planner.nodes.demo.fly", fly)
    with pytest.raises(ReadyToFlyError, match="planner"):
        lq_game(*arguments)
