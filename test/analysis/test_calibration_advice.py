"""A profile that ``calibrate`` recommends flies no worse than the one that it was given."""

import math
from pathlib import Path

import numpy as np
import pytest
from support.profile_flight import Multicopter, ProfileFlights
from support.recordings import Entry, write_bag

from lq_game_planner import load_game
from lq_game_planner.simulation.disturbances import Disturbances

pytestmark = pytest.mark.slow
GAME = load_game("walled_pads")


def fly(air, seed, **profile):
    """The flight's bag, and the RMS distance from the reference that it was to follow."""
    flights, entries = ProfileFlights(GAME, **profile), []
    errors = []

    def log(kind, player, content):
        topic = {"odom": "/drone/odom", "command": "/drone/cmd_vel"}.get(kind)
        entries.extend([Entry(topic, flights.harness.now, content)] * bool(topic and not player))
        if kind == "event" and content["event"] == "step":
            errors.append(
                math.dist(flights.harness.plants[0].motion.position[:2], content["solved_from"][:2])
            )

    flights.harness.log = log
    flight = flights.fly(air, seed, "north")
    assert errors, flight.message
    return entries, float(np.sqrt(np.square(errors).mean())), flight


def advice(lq_game, entries, name, profile="px4"):
    code, found, _ = lq_game(
        "calibrate",
        write_bag(Path(name), entries),
        "--profile",
        profile,
        "--game",
        "walled_pads",
        "--json",
    )
    assert code == 0
    return found


def plant(monkeypatch, seed):
    random = np.random.default_rng(seed)
    tilt, gain = random.uniform(0.08, 0.3), random.uniform(1.2, 3.5)
    monkeypatch.setattr(Multicopter, "LAG", (tilt, tilt, random.uniform(0.02, 0.08)))
    monkeypatch.setattr(Multicopter, "P", (gain, gain, 4.0))
    wind = (*random.uniform(-0.5, 0.5, 2), 0.0)
    return Disturbances(drag=random.uniform(0, 0.8), wind=wind, hidden_delay=0.15 * (seed % 3 == 2))


@pytest.mark.parametrize("seed", [0, 1, 11])
def test_the_next_flight_tracks_no_worse(lq_game, monkeypatch, seed):
    air = plant(monkeypatch, seed)
    entries, before, _ = fly(air, seed)
    profile = advice(lq_game, entries, "bag")["profile"]
    assert profile.get("drone_odometry_delay", 0) <= air.hidden_delay + 0.08
    _, after, flight = fly(air, seed, **profile)
    assert flight.is_on_pad
    assert after <= before + 0.005


def test_nothing_is_recommended_from_commands_that_the_autopilot_did_not_fly(lq_game):
    entries, *_ = fly(Disturbances(), 0, flies_setpoint=True, push_compensation="setpoint")
    found = advice(lq_game, entries, "bag", "px4_dds")
    assert found["profile"] == {}
    assert "cannot tell the vehicle's lag from the link's delay" in found["why_no_profile"]
