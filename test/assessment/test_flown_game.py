"""One check of the landing, after every override."""

import pytest

from lq_game_planner import GameError, load_game
from lq_game_planner.assessment.preflight import flown_game, start_refusal
from lq_game_planner.settings.parameters import PlannerSettings

WALLED = load_game("walled_pads")


def test_the_prior_parameter_decides_which_pads_must_be_in_reach(variant):
    north, south = WALLED.document["types"]
    types = [north | {"prior": 1}, south | {"prior": 0, "target": [40, 0]}]
    game = variant("walled_pads", types=types)
    assert flown_game(game, PlannerSettings()) is game
    for margin in (0, 0.1):
        with pytest.raises(GameError, match="too few to land on 'south'"):
            flown_game(game, PlannerSettings(prior=(0.5, 0.5), obstacle_margin=margin))
    planned = flown_game(WALLED, PlannerSettings(prior=(1, 0), obstacle_margin=0.1))
    assert planned.limits.field.margin.size == 0.1
    assert (planned.prior.tolist(), planned.document) == ([0.5, 0.5], WALLED.document)


def test_a_profile_that_cannot_land_the_game_is_refused_with_the_cure():
    assert start_refusal(WALLED, PlannerSettings(max_speed=3, max_acceleration=2)) is None
    slow = start_refusal(WALLED, PlannerSettings(max_speed=0.4))
    assert "a max_speed of 0.4" in slow
    assert "the fewest that would do are" in slow
    fence = {"geofence_min": (-9, -2, -1)}
    assert "geofence_min's y to -3.1" in start_refusal(WALLED, PlannerSettings(**fence))
    assert start_refusal(WALLED, PlannerSettings(prior=(1, 0), **fence)) is None
