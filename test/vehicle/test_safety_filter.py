import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from lq_game_planner import InputError, load_game, solve
from lq_game_planner.assessment.envelope import envelope_of
from lq_game_planner.settings.parameters import PlannerSettings, VehicleSettings
from lq_game_planner.settings.profiles import limits_in
from lq_game_planner.vehicle.frames import Motion, Reading, in_game_frame, world_to_body
from lq_game_planner.vehicle.safety_filter import SafetyFilter

vectors = st.tuples(*[st.floats(-9, 9)] * 3)


@settings(max_examples=300)
@given(vectors, vectors, vectors, vectors, vectors)
def test_no_command_breaks_the_speed_or_acceleration_limit(wanted, p, v, other_p, other_v):
    limits = SafetyFilter(VehicleSettings(**limits_in("gazebo"), velocity_time_constant=0.4), 0.05)
    command, limited_by = limits.apply(wanted, Motion(p, v), Motion(other_p, other_v))
    assert math.hypot(*command) <= 3
    assert math.hypot(*v) > 3 or math.dist(command, v) <= 2 * 0.4 + 1e-9
    assert bool(limited_by) or math.dist(command, wanted) < 4e-3  # Rounding does not count.


@given(st.integers(0, 1000), vectors)
def test_frames_agree_with_scipy(seed, velocity):
    quaternion = np.random.default_rng(seed).normal(size=4)
    motion = in_game_frame(Reading(0, (1, 2, 3), tuple(quaternion), velocity), (1, 1, 1), "body")
    assert motion.position == (2, 3, 4)
    assert motion.velocity == pytest.approx(Rotation.from_quat(quaternion).apply(velocity))
    assert world_to_body(motion.orientation, motion.velocity) == pytest.approx(velocity)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max_speed": -1}, "max_speed: expected a number from 0 to 1000"),
        ({"max_speed": math.nan}, "max_speed: expected a number"),
        ({"max_speed": True}, "max_speed: expected a number"),
        ({"autostart": "maybe"}, "autostart: expected true or false"),
        ({"command_frame": "ned"}, "command_frame: expected one of body, world"),
        ({"drone_origin": [1, 2]}, "drone_origin: expected a list of 3 numbers"),
        ({"seed": 1.5}, "seed: expected a whole number"),
        ({"geofence_min": [0, 0, 0], "geofence_max": [1, 0, 1]}, "geofence_min: 0 must be below"),
    ],
)
def test_a_bad_setting_is_refused_with_its_name_and_range(values, message):
    with pytest.raises(InputError, match=message):
        PlannerSettings(**values)


def test_a_large_seed_keeps_every_digit():
    assert PlannerSettings(seed=str(2**62 + 1)).seed == 2**62 + 1


@pytest.mark.parametrize("name", ["quadrotor_landing", "quadrotor_landing_3d"])
def test_the_quadrotor_games_are_flyable_and_hiding_pays(name):
    game = load_game(name)
    plan, axes = solve(game), game.homing.axes
    assert game.steps * game.time_step >= 8
    assert game.time_step <= 0.05
    assert envelope_of(plan).warnings(VehicleSettings(**limits_in("gazebo"))) == []
    assert plan.tree.forks[1:].min() > game.steps / 2
    end = plan.trajectories().states[:, -1]
    misses = end[:, :axes] - game.homing.targets[plan.tree.mass.argmax(axis=1)]
    assert np.linalg.norm(misses, axis=1).max() < 0.3
    assert np.linalg.norm(end[:, axes : 2 * axes], axis=1).max() < 0.25


def test_the_adversarys_part_of_a_plan_is_held_to_the_limits_too(variant):
    plan = solve(variant("quadrotor_landing", adversary={"position": [25, 0]}))
    speed, fence = envelope_of(plan).warnings(VehicleSettings(**limits_in("px4")))
    assert "adversary's planned speed" in speed
    assert "adversary's plan leaves the geofence" in fence
