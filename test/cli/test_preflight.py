"""What ``lq-game solve`` says of a plan's start, its end, and its fit to a profile."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from lq_game_planner import load_game, solve
from lq_game_planner.assessment.preflight import limit_mismatches, plan_warnings
from lq_game_planner.settings.profiles import shipped_profiles, vehicles_in
from lq_game_planner.vehicle.obstacles import with_margin

PADS = load_game("contested_pads")


@pytest.fixture
def solved(lq_game, variant):
    def run(*flags, **changes):
        Path("game.json").write_text(json.dumps(variant("contested_pads", **changes).document))
        code, result, _ = lq_game("solve", "game.json", "--json", *flags)
        assert code == 0
        return result, "\n".join(result["warnings"])

    return run


def test_the_controls_lead_to_the_endings_that_are_reported(solved, lq_game):
    result, warnings = solved()
    assert warnings == ""
    for path in result["paths"]:
        controls, ending = np.array(path["controls"]), path["endings"][0]
        velocities = 0.05 * controls.cumsum(axis=0)
        end = PADS.state[:2] + 0.05 * (velocities - 0.025 * controls).sum(axis=0)
        target = PADS.homing.targets[PADS.type_index(ending["zone"])]
        assert controls.shape == (PADS.steps, 2)
        assert ending["distance"] == pytest.approx(np.linalg.norm(end - target), abs=1e-6)
        assert ending["speed"] == pytest.approx(np.linalg.norm(velocities[-1]), abs=1e-6)
    assert re.search(r"north .* 0.23 m +0.22 m/s", lq_game("solve", "quadrotor_landing")[1])


@pytest.mark.slow
def test_a_landing_is_judged_by_the_pads_radius_and_by_speed(solved):
    south, north = PADS.document["types"]
    _, small = solved(types=[south, north | {"radius": 0.01}])
    assert "from north" in small
    assert "south" not in small
    careless = [entry | {"radius": 3, "velocity_weight": 0} for entry in (south, north)]
    assert solved(types=careless)[1].count("no landing") == 2


@pytest.mark.slow
def test_a_start_outside_a_limit_is_told_with_its_recovery(solved):
    _, warnings = solved(drone={"position": [-5.2, 2], "velocity": [2.1, 0]})
    # Shedding 0.6 m/s at 1.5 m/s² takes 0.4 s.
    assert "0.60 m/s over its max_speed; the plan is back within the limit after 0.4 s" in warnings
    assert "starts 0.20 m outside the bounds" in warnings
    assert "cannot brake" in solved(drone={"position": [-4.9, 2], "velocity": [-1.2, 0]})[1]


@pytest.mark.slow
def test_a_zone_out_of_reach_is_named(solved):
    _, fenced = solved(bounds={"min": [-5, -3], "max": [5, 1]})
    assert "the zone north lies 1.00 m outside the bounds" in fenced
    wall = [{"centre": [-2.5, y], "radius": 1.2} for y in (-4, -2, 0, 2, 4)]
    assert solved(obstacles=wall)[1].count("walled off") == 2


@pytest.mark.slow
def test_the_shipped_game_fits_every_profile():
    plan = solve(with_margin(PADS, 0.15))
    for profile in shipped_profiles():
        assert plan_warnings(plan, vehicles_in(profile, {})) == []


@pytest.mark.parametrize(
    ("changes", "player", "message"),
    [
        ({"drone": {"max_speed": 4}}, 0, "drone.max_speed of 4 m/s is over"),
        ({"drone": {"max_speed": 2.5}}, 0, "takes commands of up to 3.46 m/s"),
        ({"adversary": {"max_acceleration": 3}}, 1, "adversary.max_acceleration of 3"),
        ({"bounds": {"min": [-5, -6], "max": [5, 3]}}, 0, "y spans -6 to 3"),
    ],
)
def test_a_game_that_allows_more_than_the_profile(variant, changes, player, message):
    game, vehicles = variant("contested_pads", **changes), vehicles_in("px4", {})
    (found,) = limit_mismatches(game, vehicles[player], player)
    assert message in found
    assert limit_mismatches(game, vehicles[1 - player], 1 - player) == []


@pytest.mark.slow
def test_equal_limits_fit_but_a_near_geofence_brakes_early(solved):
    assert solved("--max-speed", 1.5, "--max-acceleration", 1.5)[1] == ""
    near = {"geofence_max": [9, 2.7, 9], "max_acceleration": 2, "obstacle_margin": 0.1}
    near["velocity_time_constant"] = 2.0
    Path("near.yaml").write_text(json.dumps({"/**": {"ros__parameters": near}}))
    result, warnings = solved("--profile", "near.yaml", bounds={"min": [-5, -3], "max": [5, 2.5]})
    assert "the geofence keeps room" in warnings
    bare, _ = solved(bounds={"min": [-5, -3], "max": [5, 2.5]})
    assert result["value"] == result["value_with_margin"] > bare["value"]


@pytest.mark.slow
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_the_field_is_drawn(solved, axes):
    def place(x):
        return [x, 0, 1][:axes]

    alike = {"velocity": [0] * axes, "effort": 1}
    weights = {"position_weight": 1, "velocity_weight": 1}
    types = [entry | weights for entry in PADS.document["types"]]
    solved(
        *("--picture", "plan.svg"),
        steps=20,
        drone={"position": place(-1), **alike},
        adversary={"position": place(1), "velocity_noise": 0, **alike},
        bounds={"min": [-3] * axes, "max": [3] * axes},
        obstacles=[{"centre": [2, 0], "radius": 0.5}],
        types=[entry | {"target": place(x)} for x, entry in enumerate(types)],
    )
    assert all(f">{label}<" in Path("plan.svg").read_text() for label in ("obstacle", "bounds"))
