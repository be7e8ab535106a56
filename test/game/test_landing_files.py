"""The keys ``landing`` and ``corners``, and what a file that must land may leave out."""

import json
import re

import numpy as np
import pytest
from support.independent_geometry import distance
from support.minimal_games import BARE, bare

from lq_game_planner import GameError, parse_game

BOX = [[-6, -1], [-4, -1], [-4, 2], [-6, 2]]
NORTH, SOUTH = BARE["types"]


def ring(count):
    angles = 2 * np.pi * np.arange(count) / count
    return np.c_[np.cos(angles) - 5, np.sin(angles)].tolist()


def outlined(corners, **more):
    return {"obstacles": [{"corners": corners, **more}]}


@pytest.mark.parametrize(
    "corners",
    [
        BOX,
        BOX[::-1],
        [*BOX, BOX[0]],
        [*BOX, BOX[0]][::-1],
        [BOX[0], BOX[1], BOX[1], BOX[2], BOX[3]],
        [[-5, -1], *BOX[1:], BOX[0]],
    ],
)
def test_a_box_is_the_same_however_its_corners_are_listed(corners):
    (prism,) = bare(**outlined(corners)).limits.prisms
    assert sorted(prism.corners.tolist()) == sorted(BOX)
    assert distance(prism, np.array([[-5, 0], [-1, 6], [-7, 0]])) == pytest.approx([-1, 5, 1])


@pytest.mark.parametrize(
    "corners", [[[-5, 0], [-2, 3]], [[-5, 0], [-2, 3], [-5, 0]], [[-4, 1], [-5, 0], [-2, 3]]]
)
def test_corners_on_a_line_make_a_wall(corners):
    (prism,) = bare(**outlined(corners, radius=0.25)).limits.prisms
    assert (sorted(prism.corners.tolist()), prism.radius) == ([[-5, 0], [-2, 3]], 0.25)


def test_the_most_corners_fit_even_with_the_first_repeated():
    (prism,) = bare(**outlined([*ring(5000), ring(5000)[0]])).limits.prisms
    assert len(prism.corners) == 5000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (outlined([BOX[0], BOX[2], BOX[1], BOX[3]]), r"crosses itself at \[-5, 0.5\]"),
        (outlined([ring(5)[2 * index % 5] for index in range(5)]), "crosses itself.*in order"),
        (outlined(BOX + BOX), "crosses itself"),
        (outlined([*BOX[:2], [-3, -1], *BOX[1:]]), "crosses itself"),
        (outlined(BOX[:1]), "2 to 5000 corners"),
        (outlined([BOX[0], BOX[0]]), "the same point"),
        (outlined(ring(5002)), "2 to 5000 corners"),
        (outlined([-6, -1]), r"corners\[0\]: expected a list"),
        (outlined([[-6, -1, 0], [-4, -1, 0]]), "a row of 2 numbers"),
        (outlined([[-6, "nan"], [-4, -1]]), "finite"),
        (outlined(BOX, radius=-1), "radius: must not be negative"),
        (outlined(BOX, centre=[0, 0]), "not both"),
        (outlined([[-11, 0], [-9, 0], [-10, 4]]), r"drone.position: lies inside obstacles\[0\]"),
        (outlined([[0, 3.9], [1, 3.9]], radius=0.2), r"types\[0\].target: lies inside"),
        ({"obstacles": [{"corners": BOX}] * 5001}, "0 to 5000 entries"),
        ({"obstacles": [{"corner": BOX}]}, "did you mean 'corners'"),
        ({"obstacles": [{"radius": 1}]}, "either a centre or corners"),
        ({"landng": {}}, "did you mean 'landing'"),
        ({"landing": {"distanse": 1}}, "did you mean 'distance'"),
        ({"landing": {"speed": -1}}, "landing.speed: must not be negative"),
        ({"landing": None}, "landing: the key has no value"),
        ({"landing": True}, "landing: expected a map with the keys distance, speed"),
        ({"steps": None}, "steps: the key has no value"),
        ({"types": [NORTH | {"prior": 0.3}, SOUTH]}, r"types\[1\].prior: .*every type.*or none"),
        ({"drone": {"max_speed": 0.001}}, "over 10000 steps"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(GameError, match=message):
        bare(**changes)


def test_the_defaults():
    game = bare(types=[NORTH, SOUTH, {"name": "east", "target": [2, 0], "velocity_weight": 7}])
    assert (game.time_step, game.limits.landing) == (0.1, (0.2, 0.2))
    assert game.prior == pytest.approx([1 / 3] * 3)
    assert game.homing.effort.tolist() == [[0.3, 0.3]] * 2
    assert game.homing.position_weight.tolist() == [[50, 50]] * 3
    assert game.homing.velocity_weight.tolist() == [[60, 60], [60, 60], [7, 7]]


@pytest.mark.parametrize("time_step", [0.05, 0.1, 0.25])
@pytest.mark.parametrize(("walls", "metres"), [([], 16), ([[[-2, -6], [-2, 6]]], 20)])
def test_the_default_steps_reach_the_zone_with_room_to_spare(time_step, walls, metres):
    game = bare(
        time_step=time_step,
        drone={"position": [-10, 0]},
        obstacles=[{"corners": wall} for wall in walls],
        types=[{"name": "far", "target": [6, 0]}, {"name": "near", "target": [-8, 0]}],
    )
    assert 1.2 < game.steps * time_step / (metres / 3.5 + 3.5 / 2) < 1.6
    assert game.homing.has_default_steps
    assert not bare(steps=game.steps).homing.has_default_steps


def test_the_defaults_need_a_landing_and_the_drones_limits():
    with pytest.raises(GameError, match="time_step: the key is missing"):
        parse_game({key: value for key, value in BARE.items() if key != "landing"})
    with pytest.raises(GameError, match=re.escape("drone.max_acceleration: the key is missing")):
        parse_game(BARE | {"drone": {"position": [-10, 0], "max_speed": 1}})


def test_the_document_spells_the_defaults_out():
    game = bare()
    document = json.loads(json.dumps(game.document))
    assert {"time_step", "steps"} <= set(document)
    assert {"prior", "position_weight", "velocity_weight"} <= set(document["types"][0])
    again = parse_game(document)
    assert again.document == game.document
    assert again.limits.prisms[0].corners.tolist() == BOX
    np.testing.assert_equal([again.Q, again.R, again.q], [game.Q, game.R, game.q])
