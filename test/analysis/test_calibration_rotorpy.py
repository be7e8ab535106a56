"""A profile calibrated on rotorpy's quadrotor, against the shipped one. Run it for figures."""

from collections import deque
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from support.harness import Harness
from support.recordings import flight, write_bag

from lq_game_planner import load_game
from lq_game_planner.analysis.calibration.calibration import calibrate
from lq_game_planner.analysis.calibration.text import parameters
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.simulation.plants import Quadrotor
from lq_game_planner.vehicle.frames import Reading, world_to_body

pytest.importorskip("rotorpy")
RATE, DELAY, POSITION_NOISE, VELOCITY_NOISE = (
    float(parameters_in("rotorpy", "simulator")[name])
    for name in ("odometry_rate", "odometry_delay", "position_noise", "velocity_noise")
)
SHIPPED = parameters_in("rotorpy", "planner")
PERIOD = 0.01
TRIALS = {"quadrotor_landing": 6, "quadrotor_landing_3d": 2}

pytestmark = pytest.mark.slow


def fly(game, constants, zone, seed):
    """The recording, and the root mean square distance from a perfect vehicle's path."""
    random, in_transit, path = np.random.default_rng(seed), deque(), {}
    every = round(1 / RATE / PERIOD)

    def prepare(harness):
        def reset():
            Harness.reset(harness)
            harness.plants[0] = Quadrotor(harness.plants[0].motion)

        harness.reset, harness.corrupt = reset, sense

    def sense(player, reading):
        if player:
            return reading
        stamp, position, orientation, velocity = reading
        path[stamp] = position
        if len(path) == 1 or len(path) % every == 0:
            position = random.normal(position, POSITION_NOISE).tolist()
            twist = world_to_body(orientation, random.normal(velocity, VELOCITY_NOISE))
            in_transit.append(Reading(stamp, tuple(position), orientation, twist))
        is_due = in_transit and in_transit[0].stamp <= stamp - DELAY + 1e-6
        return in_transit.popleft() if is_due or len(path) == 1 else None

    planner = SHIPPED | constants | {"true_type": zone, "command_frame": "world"}
    entries, (end,) = flight(game, prepare=prepare, planner=planner, period=PERIOD)
    assert end["finished"], end["cause"]
    perfect = Harness(game, planner={"true_type": zone})
    perfect.play()
    axes = game.require_homing().axes
    times = end["time"] - game.time_step * np.arange(game.steps)[::-1]
    flown = [np.interp(times, list(path), p) for p in np.array(list(path.values())).T[:axes]]
    misses = np.linalg.norm(np.transpose(flown) - perfect.states[1:, :axes], axis=1)
    return entries, float(np.sqrt(np.mean(misses**2)))


def compare(name, trial):
    """Calibrates on one flight; then flies both profiles to another zone, on other noise."""
    game = load_game(name)
    entries, _ = fly(game, {}, "south", 2 * trial + 1)
    with TemporaryDirectory() as folder:
        found = calibrate(
            write_bag(Path(folder, "bag"), entries), "drone", {}, {}, None, pytest.fail
        )
    return [fly(game, profile, "north", 2 * trial)[1] for profile in ({}, parameters(found))]


@pytest.mark.parametrize("name", TRIALS)
def test_a_calibrated_profile_tracks_as_well_as_the_shipped_one(name):
    shipped, calibrated = compare(name, 0)
    # Where both are right, the odometry's noise decides; it has 1 cm.
    assert calibrated < min(shipped + 1.5 * POSITION_NOISE, 0.06)


if __name__ == "__main__":
    for name, count in TRIALS.items():
        for trial in range(count):
            shipped, calibrated = compare(name, trial)
            print(f"{name} {trial}: {shipped=:.4f} m, {calibrated=:.4f} m", flush=True)
