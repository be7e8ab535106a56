"""The desk's warnings hold in flight, and so do their cures."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from support.profile_flight import ProfileFlights

from lq_game_planner import load_game, solve
from lq_game_planner.assessment.preflight import flown_game, logged_warnings, plan_warnings
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.settings.profiles import vehicles_in

WALLED = load_game("walled_pads")


@pytest.fixture(scope="module")
def plan():
    return solve(flown_game(WALLED, vehicles_in("px4", {})[0]))


def cuts(limit, **changes):
    """The times at which it acts on the drone's way to either zone, behind PX4's velocity loop."""
    flights = ProfileFlights(WALLED, **changes)
    steps = []
    for zone in WALLED.type_names:
        flights.fly(true_type=zone)
        steps += [event["step"] for event in flights.harness.steps if limit in event["limited_by"]]
    return [step * WALLED.time_step for step in sorted(steps)]


def figure(pattern, text):
    return float(re.search(pattern + r" (-?[\d.]*\d)", text)[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "key", "tight", "cure", "cured"),
    [
        ("geofence", "geofence_max", (8, 3.05, 5), "geofence_max's y to", lambda y: (8, y, 5)),
        ("max_speed", "max_speed", 1.7, "raise max_speed to", float),
        ("max_acceleration", "max_acceleration", 1.2, "raise it to", float),
    ],
)
def test_a_warned_cut_is_flown_and_its_cure_prevents_it(plan, limit, key, tight, cure, cured):
    (warning,) = (w for w in plan_warnings(plan, vehicles_in("px4", {key: tight})) if cure in w)
    times = cuts(limit, **{key: tight})
    assert times
    if limit != "max_acceleration":  # The vehicle's attitude lags by a step or two.
        assert times[0] == pytest.approx(figure("from about", warning), abs=0.25)
    eased = {key: cured(figure(cure, warning))}
    assert plan_warnings(plan, vehicles_in("px4", eased)) == []
    assert cuts(limit, **eased) == []


def test_the_adversary_gives_way_only_near_the_drones_height(variant):
    meeting = solve(variant("quadrotor_landing", adversary={"effort": 2}, steps=20, time_step=0.4))
    drone, adversary = vehicles_in("px4", {})

    def said(altitude):
        found = plan_warnings(meeting, (drone, replace(adversary, altitude=altitude)))
        return "".join(text for text in found if "min_separation" in text)

    assert "the adversary would give way to the drone from" in said(1.5)
    assert said(figure("set its altitude to", said(1.5))) == said(16.5) == ""


def test_solve_and_demo_take_the_profiles_prior_altitudes_and_refusal(lq_game):
    def written(**planner):
        sections = {"/**/planner": planner, "/**/adversary": {"altitude": 16.5}}
        Path("own.yaml").write_text(
            json.dumps({key: {"ros__parameters": own} for key, own in sections.items()})
        )
        return "walled_pads", "--profile", "own.yaml"

    _, result, _ = lq_game("solve", *written(prior=[1, 0], max_speed=0.4), "--json")
    assert result["closest_approach"] > 15
    assert [race["pad"] for race in result["pads"]] == ["north"]
    assert "cannot land in the game's steps" in "".join(result["warnings"])
    code, _, said = lq_game("demo", *written(prior=[1, 0], max_speed=0.4))
    assert (code, "cannot land in the game's steps" in said) == (2, True)


@pytest.mark.parametrize(("start", "pad", "cure"), [(2, 0, "land"), (0, 1, "approach")])
def test_a_plan_that_skims_the_ground(variant, start, pad, cure):
    types = load_game("quadrotor_landing_3d").document["types"][:1]
    types = [types[0] | {"prior": 1, "target": [0, -1.5, pad]}]
    game = variant("quadrotor_landing_3d", drone={"position": [-4, 0, start]}, types=types)
    (warning,) = logged_warnings(plan := solve(game), PlannerSettings())
    assert f"at z = 0.5 or higher, and set '{cure}: true'" in warning
    assert logged_warnings(plan, PlannerSettings(ground_level=-0.5)) == []


def test_a_floor_that_would_hold_the_descent():
    plan, floor = solve(load_game("quadrotor_landing")), {"geofence_min": (-9, -9, 0)}
    (warning,) = logged_warnings(plan, PlannerSettings(land=True, **floor))
    assert "hold the descent at z = 0.1 m" in warning
    assert logged_warnings(plan, PlannerSettings(**floor)) == []
