import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.oracle import value_of_paths

from lq_game_planner import load_game
from lq_game_planner.game.generator import random_coupled_game


def write_game(game, name="game.json"):
    Path(name).write_text(json.dumps(game.document))
    return name


def test_solve_reports_the_tree_of_which_it_gives_the_value(lq_game):
    code, result, _ = lq_game("solve", "drone_landing", "--json")
    paths = [(path["branches"], path["mass"]) for path in result["paths"]]
    assert (code, result["status"]) == (0, "converged")
    assert result["value"] == pytest.approx(value_of_paths(load_game("drone_landing"), paths))
    assert np.sum([mass for _, mass in paths], axis=0) == pytest.approx([0.5, 0.5])


def test_solve_warns_where_a_plan_breaks_a_profile(lq_game):
    _, violent, warnings = lq_game("solve", "drone_landing", "--profile", "px4", "--json")
    assert violent["peak_acceleration"] > 20
    assert all(limit in warnings for limit in ("max_speed", "max_acceleration", "geofence"))
    assert "min_separation" not in warnings  # The profile's altitudes keep them 0.8 m apart.
    close = lq_game("solve", "quadrotor_landing_3d", "--min-separation", 2)[2]
    assert "to keep min_separation (2)" in close
    assert lq_game("solve", "quadrotor_landing", "--profile", "px4", "--json")[1]["warnings"] == []
    assert "max_speed" in lq_game("solve", "quadrotor_landing", "--max-speed", "0.5")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.yaml"], "missing.yaml: no such file"),
        (["solve", "quadrotor_landing", "--solver", "jax"], "too large"),
        (["solve", "hexner", "--max-speed", "-1"], "max_speed: expected a number from 0"),
        (["solve", "hexner", "--profile", "px5"], "px5: no such parameter file"),
        (["solve", "hexner", "--picture", "taken.png"], "already exists"),
        (["solve", "hexner", "--picture", "nowhere/plan.png"], "folder does not exist"),
        (["study", "hexner", "--runs", "1"], "runs: expected 2"),
        (["study", "hexner", "--csv", "taken.png"], "already exists"),
        (["demo", "--true-type", "west"], "its types are 'south_west', 'north_east'"),
        (["demo", "--record", "."], "never overwritten"),
        (["demo", "game.json"], "homing form"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(lq_game, arguments, message):
    Path("taken.png").write_text("mine")
    write_game(random_coupled_game(0, 2, 3))
    code, out, err = lq_game(*arguments, "--json")
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert Path("taken.png").read_text() == "mine"


@pytest.mark.slow
def test_study_writes_a_row_for_each_run_and_keeps_names_as_text(lq_game, variant):
    types = load_game("drone_landing").document["types"]
    game = variant(
        "drone_landing", types=[types[0] | {"name": "=1+1"}, types[1] | {"name": r"$\x$"}]
    )
    arguments = ("--runs", 30, "--csv", "runs.csv", "--picture", "study.png", "--json")
    _, result, _ = lq_game("study", write_game(game), *arguments)
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert {row["true_type"] for row in rows} == {"'=1+1", r"$\x$"}
    assert np.mean([float(row["resolving_cost"]) for row in rows]) == pytest.approx(
        result["mean_cost"]
    )
    assert 0 < result["resolve_ms"]["p50"] <= result["resolve_ms"]["p99"]
    assert Image.open("study.png").width > 500


@pytest.mark.slow
def test_train_then_study_against_the_learned_policy_and_the_baseline(lq_game, variant):
    game = write_game(variant("drone_landing", steps=2, time_step=0.5))
    assert lq_game("train", game, "policy.json", "--iterations", 20, "--json")[1]["gap"] > -1e-4
    _, result, _ = lq_game(
        "study", game, "--runs", 9, "--learned", "policy.json", "--baseline", "--json"
    )
    assert {"learned_delta_cost", "baseline_ms", "speedup"} <= set(result)


@pytest.mark.slow
def test_paper_reproduces_hexners_reveal_time(lq_game):
    _, result, _ = lq_game("paper", "results", "--runs", 20, "--json")
    assert result["hexner"]["reveal_time"] == 0.5
    assert result["hexner"]["value"] == pytest.approx(result["hexner"]["closed_form_value"])
    assert len(list(Path("results").glob("*.png"))) == 3


@pytest.mark.slow
@pytest.mark.parametrize("axes", [1, 3])
def test_pictures_in_other_dimensions(lq_game, axes):
    player = {"position": [0.5] * axes, "effort": 0.1}
    types = [{"name": n, "prior": 0.5, "target": [n] * axes, "position_weight": 1} for n in (-1, 1)]
    document = {"format": 1, "time_step": 0.1, "steps": 5, "types": types}
    Path("game.json").write_text(json.dumps(document | {"drone": player, "adversary": player}))
    assert lq_game("solve", "game.json", "--picture", "plan.svg")[0] == 0
    assert "Planned belief tree" in Path("plan.svg").read_text()
