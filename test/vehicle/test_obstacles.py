"""The margin round the obstacles, and a stop among them."""

import numpy as np
import pytest
import shapely
from support.independent_geometry import distance

from lq_game_planner import load_game, parse_game
from lq_game_planner.assessment.preflight import margin_warnings
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.vehicle.frames import DRONE, NO_ROTATION, ZERO, Reading
from lq_game_planner.vehicle.obstacles import Detours, with_margin
from lq_game_planner.vehicle.vehicle import Vehicle

PADS = load_game("contested_pads")
MAST = {"centre": [-4, 0.92], "radius": 0.5}
WALL = {"corners": [[-9, 0.52], [-1, 0.52]], "radius": 0.1}
BOX = {"corners": [[-9, 0.42], [-1, 0.42], [-1, 0.6], [-9, 0.6]]}


def field(obstacle):
    document = {key: value for key, value in PADS.document.items() if key != "bounds"}
    drone = document["drone"] | {"position": [-4, 0]}
    types = [
        entry | {"target": [3, y]} for entry, y in zip(document["types"], (-2, 2), strict=True)
    ]
    return parse_game(document | {"drone": drone, "types": types, "obstacles": [obstacle]})


@pytest.mark.parametrize("obstacle", [MAST, WALL, BOX])
def test_a_margin_shrinks_only_near_the_start_and_says_so(obstacle):
    game = field(obstacle)
    planned = with_margin(game, 1.0)
    edge = shapely.get_coordinates(game.limits.prisms[0].footprint().buffer(0.99, 50))
    edge = np.linspace(edge, np.roll(edge, 1, axis=0), 20).reshape(-1, 2)
    far = edge[np.linalg.norm(edge - (-4, 0), axis=1) > 1.7]
    assert planned.limits.field.clearance(far).gaps.max() < 0
    assert planned.limits.field.clearance(game.limits.field.places).gaps.min() == pytest.approx(
        0, abs=1e-9
    )
    assert margin_warnings(planned, 1.0) == [
        "obstacles[0] leaves only 0.42 m of the obstacle_margin of 1 m near the start"
    ]
    assert margin_warnings(with_margin(game, 0.4), 0.4) == []


def test_the_approach_keeps_the_margin():
    game = field({"centre": [0, 0], "radius": 0.5})
    detours = Detours(
        game, PlannerSettings(obstacle_margin=1), DRONE, np.outer([-9, 9], np.ones(3))
    )
    place, goal, least = np.array([3.0, 0.1, 1]), np.r_[game.state[:2], 1], np.inf
    for _ in range(40):
        offset, _ = detours.offset(place, goal)
        place = place + 0.1 * offset / np.linalg.norm(offset)
        least = min(least, distance(game.limits.prisms[0], place))
    assert 1 < least < 1.3


@pytest.mark.parametrize(("is_stale", "braking"), [(False, 50), (True, 0)])
def test_a_stop_brakes_only_on_sound_odometry_and_never_for_long(is_stale, braking):
    settings = PlannerSettings(velocity_time_constant=0.69, max_acceleration=2, max_speed=3)
    vehicle = Vehicle(field({"centre": [0, 0], "radius": 0.5}), settings, DRONE, print, {})
    for player, x in enumerate((-1.3, 5.0)):
        reading = Reading(10.0, (x, 0.0, 1.5), NO_ROTATION, (1.5, 0.0, 0.0))
        vehicle.estimator.observe(player, reading, 10.0, True)
    vehicle.accelerate(10.0, np.zeros(2))
    # The clock stands still, so that the vehicle never seems to slow down.
    moves = [vehicle.stop(10.0 + is_stale).velocity != ZERO for _ in range(60)]
    assert moves == [True] * braking + [False] * (60 - braking)
