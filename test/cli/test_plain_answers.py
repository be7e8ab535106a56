"""What the commands say of games that must land, of broken limits, and of futile hiding."""

import csv
import json
import re
from pathlib import Path

import pytest
import yaml
from support.minimal_games import BARE, bare, bare_document

from lq_game_planner.game.files import shipped_games

NORTH, SOUTH = BARE["types"]
WEIGHED = {"prior": 0.5, "position_weight": 50, "velocity_weight": 60}
# With no side to turn to, it stops after 2² / (2 · 1) = 2 m, which is 0.5 m into the wall.
CANNOT_BRAKE = {
    "format": 1,
    "time_step": 0.1,
    "steps": 50,
    "drone": {"position": [0], "velocity": [2], "effort": 0.3, "max_acceleration": 1},
    "adversary": {"position": [-4], "effort": 0.3, "max_acceleration": 0.3},
    "obstacles": [{"centre": [4.5], "radius": 3}],
    "types": [{"name": name, "target": [x], **WEIGHED} for name, x in (("a", -1), ("b", 1))],
}


def saved(document):
    Path("game.json").write_text(json.dumps(document))
    return "game.json"


def test_a_bare_file_lands_and_is_told_its_steps(lq_game):
    code, out, err = lq_game("solve", saved(BARE))
    assert (code, "warning" in err, "next to nothing" in out) == (0, False, False)
    assert f"{bare().steps} steps of 0.1 s, chosen" in out
    _, result, _ = lq_game("solve", "game.json", "--json")
    assert (result["steps"], result["violations"]) == (bare().steps, [])
    assert all(path["endings"][0]["distance"] < 0.201 for path in result["paths"])
    assert "chosen" not in lq_game("solve", saved(bare().document))[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"adversary": {"max_speed": 3.5, "max_acceleration": 2}}, "at least as fast"),
        ({"types": [NORTH, SOUTH | {"target": [0.5, 3.8]}]}, "lie within 0.20 m of each other"),
        ({"adversary": {"max_speed": 0.01}}, "too slow or too far off"),
        ({"types": [NORTH]}, "the prior of north is 1"),
        ({"types": [NORTH | {"prior": 0.9999}, SOUTH | {"prior": 0.0001}]}, "is 0.9999"),
        # 9 m from rest to rest take 9 / 3.5 + 3.5 / 2 = 4.3 s, in opposite directions.
        (
            {
                "steps": 42,
                "types": [NORTH | {"target": [-10, 10]}, SOUTH | {"target": [-10, -8]}],
            },
            "needs all its time",
        ),
    ],
)
def test_futile_hiding_is_explained(lq_game, changes, cause):
    out = lq_game("solve", saved(bare_document(obstacles=[], **changes)))[1]
    assert re.search(f"hiding is worth next to nothing here: .*{cause}", out)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hexner", "drone_landing", "three_zones", "quadrotor_landing"])
def test_hiding_pays_in_the_shipped_games(lq_game, name):
    assert lq_game("solve", shipped_games()[name], "--json")[1]["why_hiding_is_futile"] is None


def test_the_key_that_a_warning_offers_cures_it(lq_game):
    document = {
        key: value for key, value in bare(obstacles=[]).document.items() if key != "landing"
    }
    warning = lq_game("solve", saved(document), "--json")[1]["warnings"][0]
    offered = yaml.safe_load(re.search("add '(landing: .*)' to the game", warning)[1])
    assert lq_game("solve", saved(document | offered), "--json")[1]["warnings"] == []


def test_a_landing_wider_than_half_a_metre_counts_unless_the_pad_is_smaller(lq_game):
    loose = bare_document(obstacles=[], landing={"distance": 0.8, "speed": 0.7})
    assert lq_game("solve", saved(loose), "--json")[1]["warnings"] == []
    small = loose | {"types": [NORTH | {"radius": 0.3}, SOUTH]}
    (warning,) = lq_game("solve", saved(small), "--json")[1]["warnings"]
    assert re.search("from north.*lower landing.distance to under 0.3", warning)


@pytest.mark.slow
def test_a_crash_is_reported_with_its_size_and_is_worth_nothing(lq_game):
    code, out, err = lq_game("solve", saved(CANNOT_BRAKE))
    assert code == 0
    assert all("the plan breaks obstacles[0] by 0.5" in text for text in (out, err))
    assert "hiding is worth" not in out
    for command in (["solve"], ["study", "--runs", 2]):
        _, result, err = lq_game(*command, "game.json", "--json")
        size = pytest.approx(0.5, abs=0.01)
        assert result["violations"] == [{"limit": "obstacles[0]", "size": size, "unit": "m"}]
        assert "warning: the plan breaks" in err


@pytest.mark.parametrize("command", ["solve", "study", "duel", "world"])
def test_a_game_that_cannot_land_exits_with_2(lq_game, command):
    code, out, err = lq_game(command, saved(bare_document(steps=20, obstacles=[])))
    assert (code, out, "steps" in err) == (2, "", True)
    fenced = bare_document(bounds={"min": [-11, -6], "max": [2, 3]})
    code, out, err = lq_game(command, saved(fenced))
    assert (code, out, "north" in err) == (2, "", True)


def test_training_refuses_a_landing(lq_game):
    code, _, err = lq_game("train", saved(BARE), "policy.json")
    assert (code, "landing" in err, Path("policy.json").exists()) == (2, True, False)


@pytest.mark.slow
def test_a_profile_that_keeps_the_drone_from_landing_is_named(lq_game):
    _, result, _ = lq_game("solve", saved(BARE), "--max-speed", 1, "--json")
    assert any("the drone cannot land" in warning for warning in result["warnings"])
    door = [{"corners": [[-5, side * 0.12], [-5, side * 9]]} for side in (-1, 1)]
    narrow = bare_document(obstacles=door, bounds={"min": [-11, -6], "max": [2, 6]})
    assert lq_game("world", saved(narrow))[0] == 0
    code, _, err = lq_game("solve", "game.json", "--profile", "px4")
    assert (code, "with the obstacle_margin of 0.15 m" in err) == (2, True)


@pytest.mark.slow
def test_a_study_reports_the_share_that_lands(lq_game):
    noisy = bare_document(time_step=0.25, adversary={"velocity_noise": 0.01})
    _, result, _ = lq_game("study", saved(noisy), "--runs", 6, "--json")
    assert (result["landed_share"], result["offline_landed_share"]) == (1, 1)
    pads = [NORTH | {"radius": 0.001}, SOUTH]  # The first is smaller than the landing asks for.
    out = lq_game("study", saved(noisy | {"types": pads}), "--runs", 8, "--csv", "runs.csv")[1]
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    landed = [row["resolving_landed"] == "1" for row in rows]
    assert landed == [row["true_type"] == "south" for row in rows]
    assert 0 < sum(landed) < 8
    assert f"ended on their pad    {sum(landed) / 8:.1%} re-solving" in out
