import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lq_game_planner import load_game
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.simulation.disturbances import (
    Disturbances,
    GaussMarkovError,
    SimulatedEstimator,
)
from lq_game_planner.simulation.plants import LaggingPointMass, SimulatedVehicles
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import ZERO, Motion

REST = Motion(ZERO, ZERO)


def estimator(**disturbances):
    return SimulatedEstimator(Disturbances(**disturbances), np.random.default_rng(0))


def test_the_lagging_point_mass_obeys_its_equation():
    lag, goal, wind = np.array([[0.6, 0.5, 0.25], [1, -2, 0.5], [0.3, 1, 0]])
    plant = LaggingPointMass(Motion(ZERO, (1, 1, 1)), lag, drag=0.8)
    plant.wind = wind
    plant.command(goal)
    plant.advance(0.7)

    def rates(_, state):
        return np.r_[state[3:], (goal - state[3:]) / lag - 0.8 * state[3:] + wind]

    expected = solve_ivp(rates, (0, 0.7), [0, 0, 0, 1, 1, 1], rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.ravel(plant.motion[:2]) == pytest.approx(expected, abs=1e-6)


def test_a_wind_is_steady_or_rises_in_a_second():
    assert Disturbances(wind=(2, 0, 0)).wind_at(0) == (2, 0, 0)
    rising = Disturbances(wind=(2, 0, 0), wind_onset=3)
    assert [rising.wind_at(time)[0] for time in (0, 3, 3.5, 9)] == [0, 0, 1, 2]


def test_the_generated_error_has_the_statistics_measured_on_px4():
    process = GaussMarkovError(np.random.default_rng(0))
    error = np.array([process.at(0.05 * step) for step in range(20_000)])
    assert error.std(axis=0) == pytest.approx([0.113, 0.056, 0.159, 0.153, 0.076, 0.083], rel=0.15)
    assert abs(error[:, :3].mean(axis=0)) == pytest.approx([0.14, 0.12, 0.57], abs=0.03)
    changes = {
        1: [0.004, 0.005, 0.004, 0.014, 0.005, 0.011],
        20: [0.05, 0.036, 0.055, 0.08, 0.032, 0.051],
    }
    for steps, measured in changes.items():
        assert (error[steps:] - error[:-steps]).std(axis=0) == pytest.approx(measured, rel=0.3)


def test_odometry_is_late_and_biased():
    late = estimator(hidden_delay=0.25, velocity_bias=(0, 0, 0.05))
    for time in np.arange(11) / 10:
        seen = late.estimate(time, Motion((time, 0, 0), (1, 0, 0)))
    assert np.ravel(seen[:2]) == pytest.approx([0.75, 0, 0, 1, 0, 0.05])


def test_a_recorded_error_plays_back_and_forth(tmp_path):
    path = tmp_path / "error.csv"
    path.write_text(
        "\ufeff# mine\r\nTime, x,y,z,vx,vy,vz\r\n5,0,0,0,0,0,2\r\n\r\n6,1,0,0,0,0,2\r\n"
    )
    played = estimator(estimator_error=str(path))
    seen = np.array([np.ravel(played.estimate(step / 100, REST)[:2]) for step in range(400)])
    assert np.ptp(seen[:, 0]) == pytest.approx(1, abs=0.02)
    assert abs(np.diff(seen[:, 0])).max() == pytest.approx(0.01)
    assert (seen[:, 5] == 2).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no such file"),
        ("0,0,0,0,0,0,0", "at least two rows"),
        ("0,0,0", "line 1: expected time,x"),
        ("0,0,0,0,0,0,nan", "line 1: expected time,x"),
        ("0,0,0,0,0,0,0\n" * 2, "line 2: the time must increase"),
    ],
)
def test_a_bad_error_file_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "error.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        estimator(estimator_error=str(tmp_path / "error.csv"))


@pytest.mark.parametrize(("plant", "lag", "drag"), [("lagging", 0.667, 0), ("rotorpy", 0.25, 0.41)])
def test_a_simulated_vehicle_drifts_with_the_wind_in_its_own_frame(plant, lag, drag):
    if plant == "rotorpy":
        pytest.importorskip("rotorpy")
    settings = SimulatorSettings(plant=plant, wind=(0, 1, 0), plant_drag=1, drone_origin=(-4, 0, 0))
    vehicles = SimulatedVehicles(load_game("quadrotor_landing"), settings)
    vehicles.command(0, (1e-9, 0, 0))
    for step in range(40):
        ((drone, _),) = vehicles.advance(step)
    assert drone.position[0] == pytest.approx(0, abs=0.01)
    slack = 0.2 if drag else 0.01  # rotorpy also has quadratic drag and translational lift.
    assert drone.velocity[1] == pytest.approx(1 / (1 / lag + 1 + drag), rel=slack)
