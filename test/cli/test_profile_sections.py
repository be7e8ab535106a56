"""A section that ROS would drop without a word."""

import json
from pathlib import Path

import pytest

from lq_game_planner.settings.profiles import file_warnings
from lq_game_planner.support.errors import InputError

SHARED, LIMITS = {"/**": {"seed": 1}}, {"max_speed": 2.0, "use_sim_time": False}


def written(path, sections):
    Path(path).write_text(json.dumps({k: {"ros__parameters": v} for k, v in sections.items()}))
    return str(path)


@pytest.mark.parametrize(
    ("sections", "node", "outcome"),
    [
        (SHARED | {"planner_node": LIMITS}, "/planner", "refused"),
        (SHARED | {"/**/Planer": LIMITS}, "/a/planner", "refused"),
        (SHARED | {"planner": LIMITS}, "/a/planner", "refused"),
        ({"/a/planner": LIMITS}, "/b/planner", "refused"),
        ({"/**/planner": LIMITS}, "/renamed", "refused"),
        (SHARED | {"/a/planner": LIMITS}, "/b/planner", "warned"),
        (SHARED | {"scout": LIMITS}, "/planner", "warned"),
        (SHARED | {"planner": LIMITS, "planner_node": LIMITS}, "/planner", "warned"),
        (SHARED | {"planner_node": LIMITS}, "/planner_node", "silent"),
        (SHARED | {"planner": LIMITS, "/a/planner": LIMITS}, "/a/planner", "silent"),
        (SHARED | {"planner_a": LIMITS, "planner_b": LIMITS}, "/planner_a", "silent"),
        (SHARED | {"/*/planner": LIMITS, "adversary": LIMITS}, "/a/planner", "silent"),
        (SHARED | {"planner_server": {"plugins": ["a"], "seed": 1}}, "/planner", "silent"),
    ],
)
def test_a_node_judges_a_file_by_its_full_name(tmp_path, sections, node, outcome):
    try:
        found = file_warnings(written(tmp_path / "own.yaml", sections), node, "planner")
    except InputError:
        assert outcome == "refused"
    else:
        assert outcome == ("warned" if found else "silent")


@pytest.mark.parametrize("command", ["solve", "demo", "replay", "calibrate"])
@pytest.mark.parametrize("name", ["planner_node", "adversary_node"])
def test_each_command_refuses_a_misnamed_section(lq_game, command, name):
    profile = written("own.yaml", SHARED | {name: LIMITS})
    code, _, said = lq_game(command, "hexner", "--profile", profile)
    assert (code, "for no node of this name" in said) == (2, True)
