"""One flight gives one cost, however a lab stored it."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from support.bag_formats import as_odometry, as_poses, as_transforms, write_ros1, write_ros2
from support.recordings import Entry, flight, only_odometry

from lq_game_planner import load_game
from lq_game_planner.analysis.replay.estimation import segmentation
from lq_game_planner.vehicle.estimation.smoothing import smooth_path

GAME = ("--game", "hexner")


@cache
def flown(name="hexner"):
    """At 100 Hz, with a second of rest on either side; and the game's cost."""
    harnesses = []

    def hover(harness):
        harnesses.append(harness)
        for _ in range(100):
            harness.tick()

    entries, (end,) = flight(load_game(name), prepare=hover, period=0.01)
    hover(harnesses[0])
    return entries, end["cost"]


@pytest.fixture
def replay(lq_game):
    def run(*arguments):
        code, result, errors = lq_game("replay", *arguments, "--json")
        return result if code == 0 else errors

    return run


def assert_clean(result, name="hexner", tolerance=1e-3):
    assert [game["cost"] for game in result["games"]] == [
        pytest.approx(flown(name)[1], rel=tolerance)
    ]
    assert result["warnings"] == result["games"][0]["discrepancies"] == []


def moved(entries, offset, topic="odom"):
    return [
        e._replace(content=e.content._replace(position=e.content.position + offset(e.time)))
        if e.topic.endswith(topic)
        else e
        for e in entries
    ]


@pytest.mark.slow
@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag_is_read_with_or_without_its_index(replay, compression):
    bag = write_ros1(Path("a.bag"), as_odometry(flown()[0]), compression)
    assert_clean(replay(bag))
    whole = bag.read_bytes()
    place = whole.index(b"index_pos=") + len("index_pos=")
    index = int.from_bytes(whole[place : place + 8], "little")
    for cut in (whole[:place] + bytes(8) + whole[place + 8 : index], whole[: int(0.9 * index)]):
        bag.write_bytes(cut)
        result = replay(bag)
        assert "cut off" in result["warnings"].pop()
        assert_clean(result)


@pytest.mark.parametrize("write", [write_ros1, write_ros2])
@pytest.mark.parametrize("form", [as_poses, as_transforms])
def test_poses_or_transforms_are_enough(replay, form, write):
    assert_clean(replay(write(Path("bare"), form(only_odometry(flown()[0]))), *GAME))
    assert_clean(replay(write(Path("recorded"), form(flown()[0]))))


def test_a_transform_is_named_as_in_evo(replay):
    bag = write_ros2(Path("bag"), as_transforms(only_odometry(flown()[0])))
    assert_clean(replay(bag, *GAME, "--drone-topic", "/tf:map.drone"))
    error = replay(bag, *GAME, "--drone-topic", "/tf:map.uav1")
    assert "frames on /tf: adversary, drone, field, map, odom" in error


@pytest.mark.slow
def test_noisy_poses_of_a_game_with_limits_give_its_cost(replay):
    random, name = np.random.default_rng(0), str(Path("pads.json").absolute())
    shorter = {"steps": 30, "time_step": 0.1, "obstacles": []}
    Path(name).write_text(json.dumps(dict(load_game("contested_pads").document) | shorter))
    noisy = moved(only_odometry(flown(name)[0]), lambda _: random.normal(0, 1e-3, 3))
    assert_clean(replay(write_ros2(Path("bag"), as_poses(noisy)), "--game", name), name, 0.03)


def test_the_smoother_keeps_a_bang_bang_effort_and_bridges_a_long_gap():
    times = np.arange(401) / 100
    path = 0.75 * times**2 - 1.5 * np.maximum(times - 2, 0) ** 2
    noisy = np.random.default_rng(0).normal(path, 1e-3)[:, None]
    accelerations = smooth_path(times, noisy, 0, 4, 80)(times, 2)
    assert np.mean(accelerations**2) == pytest.approx(1.5**2, rel=0.02)
    apart = np.r_[times, times + 500]
    assert smooth_path(apart, apart[:, None], 0, 504, 5040)(2, 1) == pytest.approx(1, abs=1e-3)


def test_each_drone_may_have_a_bag_and_a_clock_of_its_own(replay):
    entries = only_odometry(flown()[0])
    drone = write_ros2(Path("drone"), as_odometry(entries[::2]))
    assert_clean(replay(drone, write_ros1(Path("a.bag"), as_poses(entries[1::2])), *GAME))
    late = [Entry(e.topic, e.time + 37, e.content._replace(stamp=e.time + 37)) for e in entries]
    bags = drone, write_ros2(Path("late"), as_odometry(late[1::2]))
    assert "--clock-offset=-37.000" in replay(*bags, *GAME)["warnings"][0]
    assert_clean(replay(*bags, *GAME, "--clock-offset=-37"))
    assert "once for each bag after the first" in replay(drone, *GAME, "--clock-offset", 1)


def test_what_two_recorders_heard_counts_once(replay):
    assert_clean(replay(*(write_ros2(Path(name), as_odometry(flown()[0])) for name in "ab")))


@pytest.mark.slow
def test_a_long_recording_is_searched_in_excerpts(replay, monkeypatch):
    monkeypatch.setattr(segmentation, "MAX_ROWS", 10)
    bag = write_ros2(Path("bag"), as_odometry(only_odometry(flown()[0])))
    assert_clean(replay(bag, *GAME))
    assert_clean(replay(bag, *GAME, "--start", 1.01))


@pytest.mark.slow
@pytest.mark.parametrize("has_record", [False, True])
def test_jumps_freezes_and_outliers_are_listed(replay, has_record):
    name = "quadrotor_landing"
    entries = flown(name)[0] if has_record else only_odometry(flown(name)[0])
    entries = moved(entries, lambda t: np.array([5.0, 0, 0]) * (abs(t - 103) < 1e-3), "drone/odom")
    entries = moved(entries, lambda t: np.array([0, 2.0, 0]) * (t > 104.015), "adversary/odom")
    held = [n for n, e in enumerate(entries) if e.topic == "/drone/odom" and 106.015 < e.time < 107]
    for n in held:
        position = entries[held[0]].content.position
        entries[n] = entries[n]._replace(content=entries[n].content._replace(position=position))
    bag = write_ros2(Path("bag"), as_odometry(entries))
    (game,) = replay(bag, "--game", name, "--report", "report.html")["games"]
    drone, adversary = game["odometry"].values()
    assert drone["outliers"][0] == pytest.approx(1.98, abs=0.02)
    for found, kind, time in ((drone, "freeze", 5), (adversary, "jump", 3)):
        assert found["faults"][0]["kind"] == kind
        assert found["faults"][0]["time"] == pytest.approx(time, abs=0.05)
    page = Path("report.html").read_text()
    assert all(words in page for words in ("jumped 2.0 m", "frozen odometry", "outliers left out"))


def test_a_bag_that_lacks_a_drone_is_listed(replay):
    camera = [Entry("/camera", 100, b"picture")]
    for name, kept, words in (("one", 5, "only one drone"), ("none", 0, "no drone")):
        entries = camera + only_odometry(flown()[0])[::2][:kept]
        error = replay(write_ros2(Path(name), as_odometry(entries)), *GAME)
        assert words in error
        assert "/camera (sensor_msgs/CompressedImage)" in error


@pytest.mark.slow
def test_calibrate_reads_transforms_from_two_ros_1_bags(lq_game):
    entries = flown("quadrotor_landing")[0]
    motion = write_ros1(Path("a.bag"), as_transforms(only_odometry(entries)))
    sent = write_ros1(Path("b.bag"), as_odometry([e for e in entries if "cmd" in e.topic]))
    result = lq_game("calibrate", motion, sent, "--json")[1]
    assert (result["command_topic"], result["odometry_topic"]) == (
        "/drone/cmd_vel",
        "/tf:map.drone",
    )
