"""The end of a flight tells the truth: in the diagnostic, the record and the replay."""

import numpy as np
import pytest
from support import recordings
from support.flight_simulation import FlightSimulation

from lq_game_planner import load_game, solve
from lq_game_planner.assessment.verdict import verdict_at_end, verdict_at_touchdown
from lq_game_planner.flight.state_machine import Level, Phase
from lq_game_planner.simulation.disturbances import Disturbances
from lq_game_planner.vehicle.frames import plus

GAME = load_game("quadrotor_landing")


def with_pads(variant, radius, name="quadrotor_landing"):
    types = [entry | {"radius": radius} for entry in load_game(name).document["types"]]
    return variant(name, types=types)


@pytest.mark.parametrize(
    ("offset", "speed", "words"),
    [
        (0.3, 0.1, "on its pad, 0.30 m from the centre"),
        (1.4, 0.1, "off its pad: missed by 0.90 m, 1.40 m from the centre"),
        (0.3, 0.9, "too fast for its pad: missed at 0.90 m/s, 0.30 m from the centre"),
    ],
)
def test_a_game_whose_plan_lands_is_held_to_it(offset, speed, words):
    state = np.r_[GAME.homing.targets[0] + [offset, 0], 0, speed, np.zeros(4)]
    assert str(verdict_at_end(GAME, 0, state, solve(GAME))) == words


def test_a_game_that_is_not_meant_to_land_cannot_miss():
    game = load_game("hexner")
    assert verdict_at_end(game, 0, np.full(8, 5.0), solve(game)).on_pad is None


def test_the_height_does_not_count_at_touchdown():
    game = load_game("quadrotor_landing_3d")
    assert verdict_at_touchdown(game, 0, (0.3, -1.5, 0))[:3] == (True, 0.3, 0)
    assert verdict_at_touchdown(game, 0, (2.0, -1.5, 0.8))[:3] == (False, 2, 1.5)


def test_the_verdict_on_late_odometry_is_that_of_the_position(variant):
    game, late = with_pads(variant, 0.05), Disturbances(hidden_delay=0.2)
    flight = FlightSimulation(game=game, disturbances=late, lag=0.67).fly()
    end, health = flight.harness.events[-1], flight.harness.drone.health(flight.harness.now)
    target = game.homing.targets[game.type_index(end["true_type"])]
    distance = np.linalg.norm(end["state"][:2] - target)
    assert end["verdict"]["missed_by"] == pytest.approx(distance - 0.05)
    assert health.level is Level.WARN
    assert health.message.startswith(f"finished: type {end['true_type']}, cost ")
    assert f"missed by {distance - 0.05:.2f} m" in health.message


@pytest.mark.parametrize("is_old", [False, True])
def test_a_miss_is_a_warning_in_the_replay(variant, lq_game, tmp_path, is_old):
    flown = []
    game = with_pads(variant, 0.1)
    entries, _ = recordings.flight(game, prepare=flown.append, planner={"land": True})
    (harness,) = flown
    while harness.drone.phase is not Phase.IDLE:
        harness.tick(heartbeat=True)
    health = harness.drone.health(harness.now)
    assert health.level is Level.OK
    assert health.message.startswith("landed; finished: type ")
    assert "touched down on its pad" in health.message
    if is_old:
        events = [entry for entry in entries if isinstance(entry.content, dict)]
        entries.remove(events[-1])
        del events[-2].content["verdict"]
    recordings.write_bag(tmp_path / "bag", entries)
    _, result, _ = lq_game("replay", "bag", "--json")
    assert result["warnings"] == [
        "game 1: the drone ended off its pad: missed by 0.13 m, 0.23 m from the centre"
    ]
    (game,) = result["games"]
    assert (game["verdict"]["on_pad"], game["touchdown"]["on_pad"]) == (False, True)


@pytest.mark.slow
def test_a_landing_out_of_reach_adds_no_penalty_to_the_cost_gap(lq_game, tmp_path):
    def drift(harness):
        harness.corrupt = lambda player, reading: reading._replace(
            position=plus(reading.position, max(0, len(harness.steps) - 72) / 20, (1, 0, 0))
        )

    entries, _ = recordings.flight(load_game("walled_pads"), prepare=drift)
    recordings.write_bag(tmp_path / "bag", entries)
    (game,) = lq_game("replay", "bag", "--json")[1]["games"]
    assert sum(game["cost_gap"].values()) == pytest.approx(game["cost"] - game["value"])
    assert max(map(abs, game["cost_gap"].values())) < abs(game["value"])
