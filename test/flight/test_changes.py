"""A divert, and obstacles that appear in flight."""

import math
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.days import PERIOD, Day
from support.harness import Harness
from support.recordings import PLAYERS, Entry, write_bag

from lq_game_planner import InputError, load_game, parse_game
from lq_game_planner.flight.obstacle_map import GridMessage
from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.flight.worker import Runtime

pytestmark = pytest.mark.slow
CELL = 0.05


def field(time="free"):
    pads = ("north", [2, 2.5]), ("south", [2, -2.5])
    document = {
        "format": 1,
        "drone": {"position": [-6, 0], "max_speed": 1.5, "max_acceleration": 1.2},
        "adversary": {"position": [5, 0], "max_speed": 0.6, "max_acceleration": 0.6},
        "landing": {"distance": 0.15, "speed": 0.15, "time": time},
        "types": [{"name": name, "target": target, "radius": 0.5} for name, target in pads],
    }
    return parse_game(document)


def grid_with(low, high, **changes):
    """Twenty metres square, unknown but for one box. Also gives the box as its cells make it."""
    cells = np.full((400, 400), -1, np.int8)
    (left, bottom), (right, top) = (
        np.round((np.add(c, 10)) / CELL).astype(int) for c in (low, high)
    )
    cells[bottom:top, left:right] = 100
    message = GridMessage("map", 400, 400, CELL, (-10.0, -10.0), (0, 0, 0, 1), cells.ravel())
    return lambda: message._replace(**changes)


def distance_to(low, high, path):
    return np.linalg.norm(path[:, :2] - np.clip(path[:, :2], low, high), axis=1).min()


class SlowAside:
    """What is built beside the cycle takes a quarter of a second, and is then handed over."""

    def __init__(self):
        self.jobs, self.day = [], None

    def __call__(self, work):
        self.jobs.append((self.day.harness.now + 0.25, Future(), work()))
        return self.jobs[-1][1]

    def deliver(self, *_):
        for due, future, result in self.jobs:
            if due <= self.day.harness.now and not future.done():
                future.set_result(result)


def day_of(game, pad="north", **planner):
    aside, entries = SlowAside(), []
    day = aside.day = Day(
        game, hovering=True, planner={"true_type": pad} | planner, runtime=Runtime(aside=aside)
    )

    def log(kind, player, content):
        aside.deliver()
        topic = f"/{PLAYERS[player]}/{'odom' if kind == 'odom' else 'cmd_vel'}"
        if kind == "event":
            topic = "/record/game" if content["event"] == "start" else "/record/steps"
        entries.append(Entry(topic, day.harness.now, content))

    day.harness.log, day.entries = log, entries
    return day


def divert(day, pad):
    day.drone.reconfigure(replace(day.drone.settings, true_type=pad))


def replayed(lq_game, day):
    bag = write_bag(Path("bag"), day.entries)
    code, found, err = lq_game("replay", bag, "--json", "--report", "report.html")
    assert code == 0, err
    (game,) = found["games"]
    return game


@pytest.mark.parametrize(("time", "wait"), [("free", 0.5), ("fixed", None)])
def test_a_drone_that_is_diverted_after_its_reveal_ends_on_the_new_pad(lq_game, time, wait):
    day = day_of(field(time))
    day.start()
    day.until(Phase.PLAYING)
    while not day.harness.steps or day.harness.steps[-1]["belief"][1] > 0:
        day.run(PERIOD)
    # With no wait, it comes in the game's last step.
    day.run(wait or (day.drone.game.steps - day.drone.step) * 0.1)
    divert(day, "south")
    day.until(Phase.IDLE)
    assert math.dist(day.path[-1, :2], (2, -2.5)) < 0.3
    assert "promise no longer holds; ended on its pad" in day.message
    assert "stopped" not in day.adversary.health(day.harness.now).message
    game = replayed(lq_game, day)
    assert (game["true_type"], game["verdict"]["on_pad"]) == ("south", True)
    assert [change["kind"] for change in game["changes"]] == ["divert"]
    assert game["discrepancies"] == []
    assert "on its pad" in day.play()
    assert day.harness.events[-1]["step"] <= field(time).steps


def test_a_divert_to_an_unknown_or_unreachable_pad_is_refused_and_the_flight_goes_on():
    day = day_of(field(), geofence_min=(-9, -9, -1), geofence_max=(9, 9, 9))
    day.start()
    day.until(Phase.PLAYING)
    day.drone.on_obstacle_map(grid_with((1, -3.5), (3, -1.5)))
    day.run(1.0)
    for pad, cause in (("east", "no type is named"), ("south", "no way to 'south'")):
        with pytest.raises(InputError, match=cause):
            divert(day, pad)
    day.until(Phase.IDLE)
    assert "type north" in day.message
    assert "on its pad" in day.message


@pytest.mark.parametrize("game", [field(), field("fixed"), load_game("quadrotor_landing")])
def test_a_van_that_appears_ahead_is_passed_on_the_way_to_the_pad(lq_game, game):
    day = day_of(game)
    day.start()
    day.until(Phase.PLAYING)
    day.run(1.5 if game.limits else 0.5)
    x, y, _ = day.path[-1]
    low, high = (round(x + 2.4, 1), round(y - 0.9, 1)), (round(x + 3.2, 1), round(y + 0.6, 1))
    day.drone.on_obstacle_map(grid_with(low, high))
    day.until(Phase.IDLE)
    assert "on its pad" in day.message
    assert distance_to(low, high, day.path) >= 0.28
    playing = day.path[np.array(day.phases) == Phase.PLAYING]
    passing = playing[(x < playing[:, 0]) & (playing[:, 0] < high[0])]
    assert np.linalg.norm(np.diff(passing, axis=0), axis=1).min() / PERIOD > 0.2
    found = replayed(lq_game, day)
    assert found["least_clearance"] == pytest.approx(
        distance_to(low, high, playing) - 0.3, abs=0.02
    )
    assert [change["kind"] for change in found["changes"]] == ["obstacle_map"]
    assert "on its pad" in day.play()  # The way back, and the next game, go round it too.
    assert distance_to(low, high, day.path) >= 0.28


@pytest.mark.parametrize("phase", [Phase.APPROACH, Phase.PLAYING, Phase.LANDING])
def test_a_drone_whose_pad_is_blocked_holds_clear_and_says_why(phase):
    day = day_of(field(), land=True)
    day.plants[0].wind = (0.3, 0.2, 0.0)
    day.start()
    day.until(phase)
    low, high = (2.1, 2.0), (3.5, 3.0)
    day.drone.on_obstacle_map(grid_with(low, high))
    day.until(Phase.IDLE)
    assert "obstacle_map covers the drone's pad" in day.message
    day.run(5.0)
    held = day.path[-1]
    day.run(5.0)
    assert math.dist(day.path[-1], held) < 0.1
    assert distance_to(low, high, day.path[-1:]) > 0.25
    assert not day.plants[0].stands


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"frame": "odom"}, "its frame is 'odom'"), ({"rows": 399}, "its size is 400 × 399")],
)
def test_a_map_that_cannot_be_placed_is_ignored_with_one_warning(change, cause):
    day = day_of(field())
    day.start()
    for _ in range(2):
        day.drone.on_obstacle_map(grid_with((1, 1), (3, 3), **change))
        day.run(0.5)
    day.until(Phase.IDLE)
    assert "on its pad" in day.message
    assert [cause in text for text in day.harness.warnings] == [True]


def test_a_map_that_comes_as_the_game_ends_does_not_prolong_it():
    game = load_game("contested_pads")
    harness = Harness(game)
    harness.start()
    while len(harness.steps) < game.steps:
        harness.tick()
    harness.drone.on_obstacle_map(grid_with((8, 8), (9, 9)))
    assert harness.finish()["step"] == game.steps
