"""Replays of what the autopilots logged, against the truth of the flight that made the logs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from support.days import PERIOD, Day
from support.px4_logs import local_positions, write_fmu_bag, write_ulog

from lq_game_planner import parse_game
from lq_game_planner.flight.state_machine import Phase

pytestmark = pytest.mark.slow
ORIGIN, BOOTS = (47.0, 8.5), (1.7e9, 1.7e9 - 31.5)
DOCUMENT = {
    "format": 1,
    "time_step": 0.2,
    "drone": {"position": [-6, 0], "max_speed": 2, "max_acceleration": 1.5},
    "adversary": {"position": [6, 0], "max_speed": 1, "max_acceleration": 1},
    "landing": {"distance": 0.2, "speed": 0.2},
    "types": [
        {"name": n, "target": [0, y], "radius": 0.6} for n, y in (("north", 3), ("south", -3))
    ],
}


@pytest.fixture(scope="module")
def flown():
    """Two games from the ground at 10 Hz: each vehicle's rows, and each game's end."""
    day, samples, ends = Day(parse_game(DOCUMENT), planner={"land": True}), [], []
    day.harness.log = lambda kind, _, content: samples.extend([content] * (kind == "odom"))
    for kind in (1, 0):
        day.drone._private._named = kind
        day.start()
        day.until(Phase.IDLE)
        ends += [event for event in day.harness.events if event["event"] == "end"]
    rows = []
    for player, boot in enumerate(BOOTS):
        own = samples[player :: round(0.2 / PERIOD)]
        times = np.array([s.stamp for s in own]) + BOOTS[0] - boot
        motion = (np.array([getattr(s, part) for s in own]) for part in ("position", "velocity"))
        rows.append(local_positions(times, *motion, ORIGIN))
    return rows, ends


@pytest.fixture
def replay(lq_game):
    Path("game.json").write_text(json.dumps(DOCUMENT))
    section = {"game": "game.json", "field_origin": ORIGIN, "drone_origin": [9, 9, 0]}
    Path("profile.yaml").write_text(json.dumps({"/**": {"ros__parameters": section}}))

    def run(*arguments):
        code, found, err = lq_game("replay", *arguments, "--profile", "profile.yaml", "--json")
        assert code == 0, err
        return found["games"], " ".join(found["warnings"])

    return run


def logs(rows, boots=(None, None)):
    names = Path("drone.ulg"), Path("adversary.ulg")
    return [write_ulog(*entry) for entry in zip(names, rows, boots, strict=False)]


def assert_true(games, ends, has_adversary=True):
    assert [game["true_type"] for game in games] == [end["true_type"] for end in ends]
    for game, end in zip(games, ends, strict=True):
        assert math.dist(game["final_position"], end["state"][:2]) < 0.1
        target = (0, 3 if end["true_type"] == "north" else -3)
        if has_adversary:
            truth = math.dist(end["state"][4:6], target)
            assert game["outcome"]["adversary_distance"] == pytest.approx(truth, abs=0.3)


@pytest.mark.parametrize(("boots", "how"), [(BOOTS, "by UTC"), ((None, None), "by the motion")])
def test_two_logs_give_each_game_its_pad_and_its_ending(replay, flown, boots, how):
    games, _ = replay(*logs(flown[0], boots))
    assert_true(games, flown[1])
    assert all(game["clock"].startswith(how) for game in games)
    assert float(games[0]["clock"].split("=")[1]) == pytest.approx(-31.5, abs=0.1)


def test_a_reset_and_a_dropout_in_a_game_change_nothing_and_the_offset_can_be_set(replay, flown):
    (drone, adversary), ends = flown
    drone, middle = drone.copy(), (ends[1]["time"] - 3) * 1e6
    drone["x"][drone["timestamp"] > middle] += 3
    drone["xy_reset_counter"][drone["timestamp"] > middle] = 0
    drone = drone[abs(drone["timestamp"] - middle + 2e6) > 4e5]
    games, warnings = replay(*logs([drone, adversary]), "--clock-offset=-31.5")
    assert_true(games, ends)
    assert "reset by 3.00 m" in warnings
    assert games[1]["odometry"]["drone"]["gaps"][0]["duration"] == pytest.approx(0.9, abs=0.11)
    assert games[1]["clock"] == "by --clock-offset=-31.5"


def test_the_drones_log_alone_and_cut_short_says_nothing_of_the_adversary(replay, flown):
    (drone, _), ends = flown
    (log,) = logs([drone[drone["timestamp"] < (ends[1]["time"] - 2) * 1e6]])
    log.write_bytes(log.read_bytes()[:-20])
    (whole, cut), _ = replay(log, "--csv", "steps.csv", "--report", "report.html")
    assert_true([whole], ends[:1], has_adversary=False)
    assert whole["cost"] is whole["outcome"]["adversary_distance"] is None
    assert (cut["finished"], cut["stopped_by"]) == (False, "the end of the recording")
    assert "adversary" not in Path("steps.csv").read_text()


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_of_fmu_topics_replays_by_its_own_definitions(replay, flown, storage):
    vehicles = dict(zip(("", "/px4_1"), zip(flown[0], BOOTS, strict=True), strict=True))
    games, _ = replay(write_fmu_bag(Path("bag"), vehicles, storage), "--only", "1")
    assert_true(games, flown[1][:1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is no PX4 log"), (b"time,x,y\n", "is no PX4 log"), (b"ULog\x01\x125\x01", "cut off")],
)
def test_a_file_that_is_no_log_is_named(lq_game, content, cause):
    Path("flight.ulg").write_bytes(content)
    code, _, err = lq_game("replay", "flight.ulg", "--game", "race")
    assert (code, cause in err, "flight.ulg" in err) == (2, True, True)
