"""The safety filter in a closed loop, with a vehicle that hears each command late."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from support.independent_geometry import clearance, distance

from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.geometry.pieces import Margin
from lq_game_planner.geometry.prism import Prism, as_complex
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.settings.profiles import limits_in
from lq_game_planner.vehicle.barriers import Body
from lq_game_planner.vehicle.frames import ZERO, Motion
from lq_game_planner.vehicle.safety_filter import SafetyFilter

LAG, STEP = np.array([0.69, 0.69, 0.275]), 0.05
PX4 = VehicleSettings(**limits_in("px4") | {"velocity_time_constant": tuple(LAG.tolist())})
FAR = Motion((0.0, 50.0, 2.0), ZERO)


def prism(radius, *corners):
    return Prism(np.array(corners, float), radius)


def among(*obstacles, axes=2, **more):
    return Field(np.full((1, axes), 99.0), obstacles, **more)


def gap(field, path):
    return clearance(field, np.linspace(path[:-1], path[1:], 5, axis=1))


ROWS, COLUMNS = np.indices((200, 240))
OBSTACLES = {
    "mast": [prism(0.5, (0, 0))],
    "thin wall": [prism(0.02, (0, -3), (0, 3))],
    "box": [prism(0, (0, -1), (2, -1), (2, 1), (0, 1))],
    "row of masts": [prism(0.5, (0, y)) for y in np.arange(-2.25, 2.3, 0.9)],
    "corner": [prism(0.1, (1, 0), (-2, side * 3)) for side in (-1, 1)],
    "wedge": [prism(0.1, (2, 0), (-3, side * 1.8)) for side in (-1, 1)],
    "slot": [prism(0.2, (0, side * 0.4), (3, side * 0.4)) for side in (-1, 1)],
    "concave": [prism(0, (-2, -3), (1, -3), (1, 3), (-2, 3), (-2, 2), (0, 0), (-2, -2))],
}
FIELDS = {name: among(*obstacles) for name, obstacles in OBSTACLES.items()} | {
    "fence": among(fence=prism(0.1, (-7, -4), (-2, -3), (1, 0.5), (-2, 3), (-7, 4))),
    "map": among(map=OccupancyMap(2 * COLUMNS + abs(ROWS - 95) < 320, 0.05, (-7, -5, 0), 0.1)),
    "low wall": among(Prism(np.array([[0.0, -4], [0, 4]]), 0.1, top=1.7), axes=3),
}
MAST = FIELDS["mast"]


def fly(field, start, wanted, steps=120, velocity=ZERO, noise=0.0, seed=0):
    """The path, and the limits named. Without a ``wanted`` velocity, the vehicle stops."""
    safety_filter = SafetyFilter(PX4, STEP, replace(field, margin=Margin(0.07)))
    random, queue = np.random.default_rng(seed), deque([velocity])
    path, velocity, named = [np.array([*start, 1.5])], np.array(velocity), set()
    for _ in range(steps):
        seen = path[-1] + random.normal(0, noise, 3), velocity + random.normal(0, 5 * noise, 3)
        own = Motion(*(tuple(part.tolist()) for part in seen))
        command, limits = (
            safety_filter.apply(wanted, own, FAR) if wanted else safety_filter.brake(own)
        )
        queue.append(command)
        change = STEP * (queue.popleft() - velocity) / LAG
        path.append(path[-1] + STEP * (velocity + change / 2))
        velocity = velocity + change
        named.update(limits)
    return np.array(path), named


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("field", FIELDS)
def test_a_vehicle_that_is_sent_at_obstacles_stays_out(field, noise):
    for seed, y in enumerate((0, 0.3, -0.45)):
        path, named = fly(FIELDS[field], (-6, y), (3.0, 0.0, 0.0), noise=noise, seed=seed)
        assert gap(FIELDS[field], path) > 0
        assert "obstacles" in named or (field, y) == ("slot", 0)


def test_a_slot_can_be_flown_through_with_noise():
    path, _ = fly(FIELDS["slot"], (-1, 0), (1.0, 0.05, 0.0), noise=0.02)
    assert path[-1, 0] > 3.5
    assert gap(FIELDS["slot"], path) > 0


@pytest.mark.parametrize("field", ["mast", "box", "concave"])
def test_a_vehicle_inside_an_obstacle_is_let_out_gently(field):
    path, _ = fly(FIELDS[field], (0.3, 0.1) if field != "concave" else (0.7, 0.1), ZERO)
    assert gap(FIELDS[field], path[-2:]) > 0
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 0.6 * STEP


def test_a_curve_that_hugs_an_obstacle_is_left_alone():
    safety_filter = SafetyFilter(PX4, STEP, among(prism(1.45, (0, 0))))
    # On a circle of 1.5 m, 1.5 m/s takes 1.5 m/s².
    wanted = (1.5, -1.5 * LAG[0], 0.0)
    assert safety_filter.apply(wanted, Motion((0, 1.5, 2), (1.5, 0, 0)), FAR) == (wanted, [])


@pytest.mark.parametrize("field", ["mast", "thin wall", "box", "row of masts"])
def test_a_stop_brakes_clear_where_a_zero_would_coast_in(field):
    obstacles = FIELDS[field]
    start = min(p.corners[:, 0].min() - p.radius for p in obstacles.obstacles) - 0.8
    assert gap(obstacles, np.array([[start, 0.1], [start + 1.5 * LAG[0], 0.1]])) < 0
    path, _ = fly(obstacles, (start, 0.1), None, velocity=(1.5, 0.0, 0.0))
    assert gap(obstacles, path) > 0
    assert math.dist(*path[-2:]) < 1e-3 * STEP


def test_a_stop_with_a_clear_way_is_a_plain_zero():
    safety_filter = SafetyFilter(PX4, STEP, MAST)
    for position, velocity in (((-1, 0.6, 2), (2, 0, 0)), ((0.2, 0, 2), ZERO)):
        assert safety_filter.brake(Motion(position, velocity)) == (ZERO, [])


def test_the_geofence_holds_in_a_corner_and_leaves_room_for_a_blind_stop():
    path, named = fly(among(), (1, -1), (2.1, 2.1, 0.0), steps=160)
    coasted = (path[1:] + path[:-1]) / 2 + LAG * np.diff(path, axis=0) / STEP
    assert (coasted[:, :2] - (8, 6)).max() < 0
    assert path[-1, :2] == pytest.approx((7.9, 5.9), abs=0.02)
    assert "geofence" in named


def test_the_geofence_leaves_a_fast_vehicle_alone_while_it_can_stop():
    own = Motion((4.8, 0.0, 2.0), (2.5, 0.0, 0.0))
    assert SafetyFilter(PX4, STEP).apply(own.velocity, own, FAR) == (own.velocity, [])


@pytest.mark.parametrize("apart", [5.7, 3, 1.5, 0.5, 0, -1])
def test_drones_at_different_heights_pass_without_a_cut(apart):
    own, wanted = Motion((0, 0, 1.5), (2.0, 0, 0)), (2.9, 0.0, 0.0)
    above, level = (Motion((apart, 0, z), (-2.0, 0, 0)) for z in (2.3, 1.5))
    assert SafetyFilter(PX4, STEP).apply(wanted, own, above) == (wanted, [])
    if 0 < apart < 3:
        assert "min_separation" in SafetyFilter(PX4, STEP).apply(wanted, own, level)[1]


def test_a_conflict_is_named_and_the_obstacle_prevails():
    own, other = Motion((-0.495, 0, 2), ZERO), Motion((-1.2, 0, 2), (1.0, 0, 0))
    command, named = SafetyFilter(PX4, STEP, MAST).apply(ZERO, own, other)
    assert command[0] < 1e-6
    assert [name for name in named if "conflict" in name] == ["min_separation (conflict)"]


def test_the_limits_bind_the_net_acceleration_and_a_wrong_push_is_bounded():
    safety_filter, own = SafetyFilter(PX4, STEP), Motion((0, 0, 2), ZERO)
    command, _ = safety_filter.apply((2.0, 0.0, 0.0), own, FAR, (1.0, 0.0, 0.0))
    assert command == pytest.approx((LAG[0], 0, 0))
    for wrong in (1e9, math.inf, math.nan):
        assert math.hypot(*safety_filter.apply(ZERO, own, FAR, (wrong, 0.0, 0.0))[0]) < 0.7


@pytest.mark.parametrize("field", ["mast", "thin wall", "box"])
def test_a_body_has_its_prisms_distance_and_normal(field):
    (obstacle,) = OBSTACLES[field]
    body = Body(as_complex(obstacle.corners).tolist(), obstacle.radius)
    for point in np.random.default_rng(0).normal(0, 1.5, (50, 2)):
        apart, towards = body.nearest(complex(*point))
        assert apart == pytest.approx(distance(obstacle, point))
        ahead = point + 1e-6 * np.array([towards.real, towards.imag])
        assert distance(obstacle, ahead) == pytest.approx(apart - 1e-6, abs=1e-9)


def test_a_vehicle_passes_over_a_table_and_is_not_let_down_on_to_it():
    table = among(replace(OBSTACLES["box"][0], top=1.2), axes=3)
    path, named = fly(table, (-3, 0), (1.5, 0.0, 0.0), steps=100)
    assert (path[-1, 0] > 3, named) == (True, {"max_acceleration"})
    path, named = fly(table, (1, 0), (0.0, 0.0, -0.5))
    assert 1.2 < path[:, 2].min() < 1.35
    assert "obstacles" in named
