import json
from pathlib import Path

import pytest
from support.harness import Harness

from lq_game_planner import solve
from lq_game_planner.assessment.collisions import approach_warnings, collision_warnings

ACROSS = [
    {"centre": [3.5, 0], "radius": 0.3},
    {"corners": [[3.5, -2], [3.5, 2]]},
    {"corners": [[3.2, -1], [3.6, -1], [3.6, 1], [3.2, 1]]},
]
SHORT = {"steps": 20, "time_step": 0.4}
EAGER = {"adversary": {"effort": 2}, **SHORT}


@pytest.mark.parametrize("obstacle", ACROSS)
def test_an_obstacle_on_the_adversarys_line(variant, obstacle):
    obstacles = [{"centre": [0, 9], "radius": 1}, obstacle]
    game = variant("quadrotor_landing_3d", obstacles=obstacles, **SHORT)
    (warning,) = collision_warnings(solve(game), game, 0.6)
    assert "the adversary's planned path crosses obstacles[1]," in warning
    assert "approach crosses obstacles[1]," in approach_warnings(game, (2, 0, 0))[0]
    assert approach_warnings(game, (6, 0, 0)) == []


def test_both_head_for_one_spot(variant, lq_game):
    Path("game.json").write_text(json.dumps(variant("quadrotor_landing_3d", **EAGER).document))
    assert "nothing keeps them apart" in lq_game("solve", "game.json")[2]
    assert "nothing keeps" not in lq_game("solve", "game.json", "--min-separation", 0.6)[2]


@pytest.mark.parametrize(("altitude", "count"), [(1.5, 2), (0.7, 1), (2.3, 0)])
def test_a_level_game_is_judged_by_the_profiles_altitudes(variant, lq_game, altitude, count):
    game = variant("quadrotor_landing", obstacles=[ACROSS[0] | {"top": 1.9}], **EAGER)
    sections = {"/**": {"approach": True}, "/**/adversary": {"altitude": altitude}}
    Path("game.json").write_text(json.dumps(game.document))
    Path("own.yaml").write_text(
        json.dumps({k: {"ros__parameters": v} for k, v in sections.items()})
    )
    said = lq_game("solve", "game.json", "--profile", "own.yaml")[2]
    assert said.count("raise the adversary's altitude") == count


@pytest.mark.parametrize("heights", [None, (1.5, 2.7), (1.5, 100)])
def test_no_height_clears_an_obstacle_without_a_top(variant, heights):
    for top, count in (({}, 1), ({"top": 2.6}, 0)):
        game = variant("quadrotor_landing", obstacles=[ACROSS[0] | top], **EAGER)
        found = collision_warnings(solve(game), game, 0.6, heights)
        assert ["only an obstacle that has a top" in text for text in found] == [True] * count
    assert "crosses obstacles[0]" in approach_warnings(game, (2, 0, 0), 2.5)[0]
    assert approach_warnings(game, (2, 0, 0), 2.7) == []


def test_the_planner_judges_a_level_game_by_the_odometry(variant):
    harness = Harness(variant("quadrotor_landing", **EAGER), {"max_speed": 5})
    harness.start()
    assert any("nothing keeps them apart" in warning for warning in harness.warnings)
