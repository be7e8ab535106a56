"""Studies, duels and the command line, with a free landing time."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support.races import sprinter

from lq_game_planner import GameError, Interceptor, load_game, parse_game
from lq_game_planner.analysis import duel, study
from lq_game_planner.analysis.studies.match import roll_out
from lq_game_planner.analysis.studies.players import Announcement

# Two steps towards one of the plan's branches, and then as the other.
FEINT = np.transpose(
    [
        [2.028, -1.562, -1.378, -1.194, -1.011, -0.827, -0.643, -0.459, 29.638, 9.88],
        [-5.922, -6.571, -5.798, -5.025, -4.252, -3.479, -2.706, -1.933, 10.724, 3.575],
    ]
)


def lq_game(*arguments):
    command = [sys.executable, "-m", "lq_game_planner", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.mark.parametrize("lag", [0, 2])
def test_the_ambush_takes_one_pad_of_two_from_the_plan_and_both_from_the_dash(lag):
    result = study(sprinter(velocity_weight=0, reaction_steps=lag), 8, adversary="ambush")
    summary, captured = result.summary(), result.captured["resolving"]
    assert summary["capture_chance"] == 0.5
    assert len(set(result.true_types[captured])) == len(set(result.true_types[~captured])) == 1
    low, high = summary["captured_share_ci95"]
    assert low < summary["captured_share"] == captured.mean() < high
    assert summary["dash_captured_share"] == summary["landed_share"] == 1


def test_the_best_response_collects_what_the_plan_promises():
    result = study(sprinter(velocity_weight=0), 8)
    by_type = [result.costs["resolving"][result.true_types == kind].mean() for kind in (0, 1)]
    assert np.mean(by_type) == pytest.approx(result.plan.value, abs=0.02)


def test_an_ambush_needs_a_radius():
    with pytest.raises(GameError, match="capture_radius"):
        study(load_game("walled_pads"), 2, adversary="ambush")


@pytest.mark.slow
def test_in_a_duel_the_plan_beats_the_dash_against_the_interceptor():
    game = parse_game(
        {**sprinter(velocity_weight=0, reaction_steps=1).document, "time_step": 0.2, "steps": 31}
    )
    result = duel(game, 2, feints=6)
    assert "ambush" in result.adversaries
    assert result.cell("planner", "intercept").mean == pytest.approx(result.guarantee, rel=0.02)
    # One dash passes for the common path until it is too late, unless the interceptor hedges.
    assert result.cell("dash", "intercept").mean > result.guarantee
    assert result.cell("dash", "intercept").mean > result.cell("planner", "intercept").mean + 1
    assert result.cell("feint", "intercept").mean > 1.02 * result.guarantee


def test_a_feint_between_two_rival_plans_does_not_beat_the_guarantee():
    game = parse_game(
        {
            "format": 1,
            "time_step": 0.1,
            "steps": 10,
            "drone": {"position": [0.94, 1.19], "velocity": [-0.68, 0.26], "effort": [0.05, 0.025]},
            "adversary": {
                "position": [-1.08, 0.3],
                "velocity": [-0.05, 0.58],
                "effort": [0.02, 0.04],
            },
            "types": [
                {"name": "a", "prior": 0.76, "target": [-1, -1], "position_weight": [1, 20]},
                {"name": "b", "prior": 0.24, "target": [1, 1], "position_weight": [20, 1]},
            ],
        }
    )
    interceptor, least = Interceptor(game), np.full(2, np.inf)
    paths = interceptor.plan.trajectories().controls[..., :2]
    for controls in [*paths, FEINT]:
        interceptor.reset()
        flown = roll_out(
            game,
            lambda step, _, controls=controls: (
                controls[step],
                Announcement(interceptor.plan.tree),
            ),
            lambda step, state, _: interceptor.act(state),
        )
        least = np.minimum(least, flown.costs)
    assert game.prior @ least > interceptor.guarantee - 1e-4


def test_solve_opens_with_the_race_and_its_json_has_the_same():
    text = lq_game("solve", "race", "--profile", "gazebo")
    data = json.loads(lq_game("solve", "race", "--profile", "gazebo", "--json"))
    assert (data["capture_chance"], data["dash"]["capture_chance"]) == (0.5, 1.0)
    assert data["lost_pads"] == ["north", "south"]
    for pad in [*data["pads"], *data["dash"]["pads"]]:
        assert pad["touches_down_at"] > pad["lands_at"] + 1
        assert f"at {pad['touches_down_at']:g} s" in text.split("\n\n")[0]
    for path in data["paths"]:
        assert len(path["controls"]) == len(path["adversary_controls"]) == len(path["branches"])


def test_solve_says_when_the_dash_wins_and_a_free_time_would_too():
    text = lq_game("solve", "walled_pads")
    assert "hiding gains nothing over the dash" in text
    assert "add 'time: free' to landing" in text
