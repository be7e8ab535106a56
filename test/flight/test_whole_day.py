"""From the ground to the ground, and from one game to the next."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.days import PERIOD, Day

from lq_game_planner import GameError, load_game, parse_game
from lq_game_planner.flight.state_machine import Level, Phase
from lq_game_planner.vehicle.frames import ZERO

pytestmark = pytest.mark.slow
LANDS = {"land": True, "true_type": "north", "obstacle_margin": 0.15}


def field(**changes):
    document = {
        "format": 1,
        "drone": {"position": [-3, 0], "max_speed": 1.5, "max_acceleration": 1.2},
        "adversary": {"position": [4, 0], "max_speed": 0.6, "max_acceleration": 0.6},
        "landing": {"distance": 0.15, "speed": 0.15, "time": "free"},
        "types": [
            {"name": "north", "target": [0, 2], "radius": 0.5},
            {"name": "south", "target": [0, -2], "radius": 0.5},
        ],
    }
    return parse_game(document | changes)


GAME = field()


def has_landed(day):
    return day.message.startswith("landed") and "on its pad" in day.message and day.plants[0].stands


@pytest.mark.parametrize("drift", [-0.6, 0.6])
def test_it_has_landed_only_once_it_stands_however_its_height_drifts(drift):
    day = Day(GAME, planner=LANDS)
    day.noise, day.error = 0.02, lambda time: ((0, 0, drift * min(time / 10, 1)), ZERO)
    day.play()
    assert has_landed(day), day.message
    assert day.plants[0].hardest < 0.7


@pytest.mark.parametrize("pad", ["north", "south"])
def test_one_profile_lands_on_a_deck_and_on_the_ground(pad):
    deck = lambda x, y: 1.2 * (math.dist((x, y), (0, 2)) < 0.8)  # noqa: E731
    day = Day(GAME, deck, planner=LANDS | {"true_type": pad})
    for _ in range(2):
        day.play()
        assert has_landed(day), day.message
        assert day.path[-1, 2] == 1.2 * (pad == "north")
    assert day.plants[0].dragged == 0


def test_a_drone_lands_on_a_table_that_the_filter_kept_it_from():
    table = {"corners": [[-1, 1], [1, 1], [1, 3], [-1, 3]], "top": 0.8}
    game = field(
        obstacles=[table],
        drone={"position": [-3, 0, 1.5], "max_speed": 1.5, "max_acceleration": 1.2},
        adversary={"position": [4, 0, 2.5], "max_speed": 0.6, "max_acceleration": 0.6},
        types=[{"name": "north", "target": [0, 2, 1.3]}, {"name": "south", "target": [0, -2, 0.5]}],
    )
    day = Day(game, lambda x, y: 0.8 * (abs(x) < 1 and 1 < y < 3), planner=LANDS)
    for _ in range(2):
        day.play()
        assert has_landed(day), day.message
        assert day.path[-1, 2] == 0.8


def test_it_goes_straight_up_from_a_bank_while_its_motors_spool_up():
    day = Day(GAME, lambda x, y: 1.1 * (x < -5), spool_up=1.5)
    day.plants[0].motion = day.plants[0].motion._replace(position=(-6.0, 1.0, 1.1))
    day.drone.estimator.forget(), day.adversary.estimator.forget()
    day.run(0.5)
    assert "on its pad" in day.play()
    assert day.plants[0].dragged == 0
    assert np.ptp(day.path[day.path[:, 2] < 1.3, :2], axis=0).max() < 0.01


def test_a_vehicle_that_never_lifts_off_is_stopped_and_named():
    day = Day(GAME, spool_up=math.inf)
    assert "does not lift off" in day.play()


def test_the_autopilots_word_decides_that_it_has_landed():
    day = Day(GAME, planner=LANDS)
    day.drone.estimator.own.airborne = False
    day.start()
    day.run(1.0)
    day.drone.estimator.own.airborne = True
    day.until(Phase.LANDING)
    day.run(8.0)
    assert (day.plants[0].stands, day.drone.phase) == (True, Phase.LANDING)
    day.drone.estimator.own.airborne = day.drone.estimator.own.in_control = False
    day.run(PERIOD)
    assert has_landed(day), day.message


def test_an_estimate_that_climbs_and_slides_after_contact_does_not_end_the_descent():
    day = Day(GAME, planner=LANDS)
    day.start()
    day.until(Phase.LANDING)
    day.drone.estimator.own.airborne = True
    while not day.plants[0].stands:
        day.run(PERIOD)
    contact = day.harness.now - 100
    day.error = lambda time: (np.multiply(time - contact, (0.08, 0, 0.2)), (0.08, 0, 0.2))
    day.run(6.0)
    assert (day.drone.phase, day.plants[0].stands) == (Phase.LANDING, True)
    assert [c for p, c in day.harness.commands if p == 0][-1].setpoint.velocity[2] <= -0.5
    day.drone.estimator.own.airborne = False
    day.run(PERIOD)
    assert day.harness.events[-1]["event"] == "landed"


def test_a_drone_that_a_pilot_holds_in_the_air_has_not_landed():
    day = Day(GAME, planner=LANDS)
    day.start()
    day.until(Phase.LANDING)
    day.plants[0].command = lambda _: None
    day.plants[0].goal = ZERO
    day.until(Phase.IDLE)
    assert day.message.startswith("stopped"), day.message


def test_a_geofence_that_holds_the_descent_up_is_named():
    fence = {"geofence_min": [-9, -9, 0.3], "geofence_max": [9, 9, 5]}
    day = Day(GAME, hovering=True, planner=LANDS | fence)
    assert "held by geofence" in day.play()


def test_the_adversarys_lost_odometry_does_not_stop_a_landing():
    day = Day(GAME, planner=LANDS, shared={"min_separation": 0.6})
    day.is_silent = lambda player: player == 1 and day.drone.phase is Phase.LANDING
    day.start()
    day.until(Phase.IDLE)
    assert day.harness.events[-1]["event"] == "landed"
    assert day.plants[0].stands


def test_the_way_back_keeps_to_the_bounds():
    wall = {"corners": [[-1.5, 0.5], [-1.5, 3]], "radius": 0.2}
    game = field(obstacles=[wall], bounds={"min": [-4, -3], "max": [5, 3]})
    day = Day(game, planner=LANDS)
    for _ in range(2):
        day.play()
        assert has_landed(day), day.message
        assert game.limits.field.beyond_bounds(day.path[:, :2]).max() == 0
        assert game.limits.field.least_clearance(day.path[:, :2]) > 0


def test_a_second_game_begins_on_a_field_of_150_m():
    game = field(
        time_step=0.25,
        drone={"position": [-150, 0], "max_speed": 8, "max_acceleration": 2},
        landing={"distance": 0.3, "speed": 0.2},
        types=[t | {"radius": 2} for t in GAME.document["types"]],
    )
    day = Day(game, shared={"max_speed": 12.0, "max_acceleration": 3.0})
    for _ in range(2):
        assert "on its pad" in day.play()
    assert day.phases.count(Phase.APPROACH) * PERIOD < 45


def test_the_interceptor_plays_twice_with_nodes_that_came_up_in_a_hover():
    day = Day(GAME, hovering=True, adversary={"policy": "intercept"})
    for _ in range(2):
        day.harness.readings.clear()
        assert "on its pad" in day.play()
        assert day.harness.readings[0]["step"] <= 1
        day.run(3.0)


def test_after_a_game_it_holds_its_place_against_a_bias_and_wind():
    day = Day(GAME, planner={"true_type": "north"})
    day.error = lambda _: (ZERO, (0.05, 0.05, 0.05))
    day.plants[0].wind = (0.3, 0.0, -0.1)
    day.play()
    day.run(20.0)
    assert math.dist(day.path[-1], (0, 2, 1.5)) < 0.1
    assert "on its pad" in day.message
    day.plants[0].command = lambda _: None
    day.plants[0].goal = (0.5, 0.0, 0.0)
    day.run(6.0)
    assert "on its pad" not in day.message
    assert "has since left the pad" in day.message
    assert day.drone.health(day.harness.now).level is Level.WARN
    assert [c.velocity for p, c in day.harness.commands if p == 0][-1] == ZERO


def test_a_clock_that_jumps_ahead_is_named():
    day = Day(GAME)
    day.start()
    day.until(Phase.PLAYING)
    day.harness.now += 60
    day.run(PERIOD)
    assert "stopped: the clock jumped ahead by 60" in day.message


LAB = parse_game(
    {
        "format": 1,
        "drone": {"position": [0.7, 3], "max_speed": 1.5, "max_acceleration": 1.5},
        "adversary": {"position": [7.3, 3.5], "max_speed": 1.0, "max_acceleration": 1.0},
        "landing": {"distance": 0.1, "speed": 0.2},
        "bounds": {"min": [0.3, 0.3], "max": [7.7, 5.7]},
        "obstacles": [{"centre": [5.5, 3.05], "radius": 0.45}],
        "types": [
            {"name": name, "target": target, "radius": 0.25}
            for name, target in (("s", [3.5, 0.9]), ("e", [6.5, 1.0]), ("n", [3.8, 4.7]))
        ],
    }
)


@pytest.mark.parametrize(
    ("policy", "altitude"), [("intercept", 1.5), ("best_response", 1.5), ("chase", 0.7)]
)
def test_the_adversary_gives_way_and_the_drone_lands(policy, altitude):
    adversary = {"policy": policy, "altitude": altitude}
    day = Day(LAB, shared={"min_separation": 0.6}, planner={"land": True}, adversary=adversary)
    for pad in LAB.type_names:
        day.drone.reconfigure(replace(day.drone.settings, true_type=pad))
        day.play()
        assert has_landed(day), day.message
        assert [e["verdict"]["on_pad"] for e in day.harness.events if "verdict" in e] == [True] * 2
        assert day.separation > 0.6


def test_a_profile_that_is_too_slow_for_the_game_refuses_the_start():
    day = Day(load_game("walled_pads"), planner={"max_speed": 0.4})
    assert "the drone cannot land" in day.drone.start(day.harness.now)


def test_a_prior_cannot_bring_back_a_pad_that_is_out_of_reach():
    types = [
        GAME.document["types"][0] | {"prior": 1},
        {"name": "far", "target": [0, -40], "prior": 0},
    ]
    game = field(types=types, steps=60, time_step=0.1)
    with pytest.raises(GameError, match="too few to land on 'far'"):
        Day(game, planner={"prior": [0.5, 0.5]})
    drone = Day(game).drone
    with pytest.raises(GameError, match="too few to land on 'far'"):
        drone.reconfigure(replace(drone.settings, prior=(0.5, 0.5)))
    assert drone.settings.prior == ()


@pytest.mark.parametrize("degrees", [80, -80, 50, 180])
def test_turned_motion_capture_is_named_before_the_drone_meets_an_obstacle(degrees):
    game, turn = load_game("contested_pads"), Rotation.from_euler("z", degrees, degrees=True)
    day = Day(game, hovering=True, shared={"approach": False}, planner={"obstacle_margin": 0.15})
    plant, command = day.plants[0], day.plants[0].command
    plant.command, day.noise = lambda velocity: command(tuple(turn.apply(velocity))), 0.002
    assert "is turned about" in day.play()
    day.run(5.0)
    assert game.limits.field.least_clearance(day.path[:, :2]) > 0
