import csv
import json
import math
from concurrent.futures import Future
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.recordings import Entry, flight, only_odometry, write_bag

from lq_game_planner import Tree, evaluate, load_game
from lq_game_planner.analysis.replay.output.text import findings
from lq_game_planner.flight import record
from lq_game_planner.flight.worker import INLINE, Runtime, run_inline
from lq_game_planner.vehicle.frames import Reading, world_to_body

HEXNER, LANDING = load_game("hexner"), load_game("drone_landing")
NORTH = {"true_type": "north"}


@pytest.fixture
def replay(lq_game):
    def run(entries, *arguments, **storage):
        bag = write_bag(Path(f"bag{len(list(Path().iterdir()))}"), entries, **storage)
        code, result, errors = lq_game("replay", bag, *arguments, "--json")
        return result["games"] if code == 0 else errors

    return run


@pytest.mark.parametrize("storage", [{}, {"storage": "SQLITE3", "compression": "MESSAGE"}])
def test_several_games_under_a_namespace_cost_what_the_planner_said(replay, storage):
    entries, ends = flight(LANDING, games=3)
    entries = [entry._replace(topic="/arena" + entry.topic) for entry in entries]
    games = replay([Entry("/chatter", 1, "hello"), *entries], **storage)
    assert [game["cost"] for game in games] == pytest.approx([end["cost"] for end in ends])
    for game in games:
        assert game["discrepancies"] == []
        assert sum(game["cost_gap"].values()) == pytest.approx(game["cost"] - game["value"])
        assert game["cost_gap"]["tracking"] == pytest.approx(0, abs=1e-9)


def test_a_restarted_simulation_repeats_its_times(replay):
    flights = [flight(HEXNER, planner={"true_type": name})[0] for name in ("south", "north")]
    entries = flights[0] + flights[1]
    for games in (replay(entries), replay(only_odometry(entries), "--game", "hexner")):
        assert [game["final_belief"] for game in games] == [[1, 0], [0, 1]]
        assert [game["discrepancies"] for game in games] == [[], []]


@pytest.mark.slow
def test_hexners_game_is_analysed_as_its_closed_form_says(replay):
    (game,) = replay(flight(HEXNER, planner=NORTH)[0], "--csv", "steps.csv", "--animation", "a.gif")
    assert game["cost"] == pytest.approx(-0.330606, abs=1e-6)
    assert not game["tracker_has_changed"]
    assert game["worth_of_hiding"] == pytest.approx(0.330606 - 0.161284, abs=1e-6)
    assert game["cost_parts"]["drone_miss"] == pytest.approx(0.130719**2 + 0.377358**2, abs=1e-6)
    assert game["revelations"] == [{"step": 5, "time": 0.5, "belief": [0, 1], "entropy_bits": 0}]
    rows = csv.DictReader(Path("steps.csv").read_text().splitlines())
    assert [float(row["entropy_bits"]) for row in rows] == [1] * 5 + [0] * 6
    assert Image.open("a.gif").n_frames == 11


def test_the_cost_gap_is_laid_at_the_right_door(replay):
    (idle,) = replay(flight(HEXNER, adversary={"policy": "still"})[0])
    (held,) = replay(flight(HEXNER, planner={"max_speed": 1.0})[0])
    for game, part, sign in ((idle, "adversary", -1), (held, "tracking", 1)):
        assert game["cost_gap"][part] == pytest.approx(game["cost"] - game["value"], abs=1e-6)
        assert sign * game["cost_gap"][part] > 0.01
        assert game["discrepancies"] == []
    assert held["interventions"]["max_speed"] > 2
    assert "the adversary did not play: it moved 0.00 m" in findings(idle)["no contest"]
    assert "no contest" not in findings(held)


def change(entries, topic, occurrence, edit):
    place = [n for n, entry in enumerate(entries) if entry.topic == topic][occurrence]
    return [*entries[:place], *edit(entries[place]), *entries[place + 1 :]]


def edited(function):
    return lambda entry: [entry._replace(content=function(entry.content))]


def revealing_at_once(event):
    plan = evaluate(HEXNER, Tree.revealed(HEXNER.prior, event["step"]), state=event["state"])
    return event | record.tree_fields(plan.tree) | {"value": plan.value}


REVEALING = edited(revealing_at_once)


@pytest.mark.parametrize(
    ("topic", "occurrence", "edit", "kind"),
    [
        ("/record/steps", 3, edited(lambda e: e | {"value": e["value"] + 0.01}), "plan"),
        ("/record/steps", 3, REVEALING, "plan"),
        ("/record/steps", 3, edited(lambda e: e | {"control": [0.0, 1.0]}), "command"),
        ("/record/steps", 3, edited(lambda e: e | {"belief": [0.4, 0.6]}), "belief"),
        ("/belief", 3, edited(lambda _: [0.4, 0.6]), "belief"),
        ("/belief", 3, edited(lambda _: [0.0, 1.0]), "belief"),
        ("/drone/cmd_vel", 3, edited(lambda c: (c[0], c[1] + 0.001, 0)), "command"),
        ("/drone/cmd_vel", 3, lambda e: [e._replace(content=(9, 9, 9)), e], "command"),
        ("/drone/cmd_vel", 3, lambda e: [], "command"),
        ("/adversary/odom", 4, edited(lambda r: r._replace(position=(1, 0.01, 1.5))), "state"),
    ],
)
def test_a_doctored_cycle_is_found(replay, topic, occurrence, edit, kind):
    (game,) = replay(change(flight(HEXNER)[0], topic, occurrence, edit))
    flagged = {(entry["step"], entry["kind"]) for entry in game["discrepancies"]}
    # After another tree, the next cycle no longer follows either.
    assert {step for step, _ in flagged} == ({3, 4} if edit is REVEALING else {3})
    assert (3, kind) in flagged


@pytest.mark.parametrize(("samples_per_step", "late", "skipped"), [(5, 3, 0), (1, 0, 3)])
def test_steps_whose_solve_never_came_pass_the_audit(replay, samples_per_step, late, skipped):
    solves = count(-1)  # The opening search comes before step 0.
    runtime = Runtime(lambda work: Future() if next(solves) in (0, 3, 4) else run_inline(work))
    period = LANDING.time_step / samples_per_step
    entries, (end,) = flight(LANDING, period=period, runtimes=(runtime, INLINE))
    assert sum("'late': True" in str(entry) for entry in entries) == late
    (game,) = replay(entries)
    assert game["discrepancies"] == []
    assert (game["finished"], game["steps"]) == (end["finished"], LANDING.steps - skipped)


def test_gaps_deadlines_and_a_stop_are_reported(replay):
    def interrupt(harness):
        def corrupt(player, reading):
            is_silent = 101 < reading.stamp < 101.3 or reading.stamp > 103
            return None if player and is_silent else reading

        harness.corrupt = corrupt

    game = load_game("quadrotor_landing")
    (game,) = replay(flight(game, prepare=interrupt, planner={"solve_budget": 0})[0])
    assert (game["finished"], game["cost"]) == (False, None)
    assert "stale odometry" in game["stopped_by"]
    assert game["missed_deadlines"] == game["steps"] > 50
    assert game["odometry"]["drone"]["gaps"] == game["discrepancies"] == []
    gaps = [gap["duration"] for gap in game["odometry"]["adversary"]["gaps"]]
    assert gaps == pytest.approx([0.35, 0.55], abs=0.06)


@pytest.mark.parametrize("samples_per_step", [1, 5])
def test_odometry_alone_gives_an_estimate_of_the_belief(replay, samples_per_step):
    entries, _ = flight(LANDING, games=3, period=0.1 / samples_per_step)
    recorded, games = replay(entries), replay(only_odometry(entries), "--game", "drone_landing")
    assert all(game["belief_is_estimate"] for game in games)
    for game, truth in zip(games, recorded, strict=True):
        assert game["start_time"] == pytest.approx(truth["start_time"])
        assert game["final_belief"] == pytest.approx(truth["final_belief"], abs=0.03)
        assert game["cost_parts"]["drone_effort"] == pytest.approx(
            truth["cost_parts"]["drone_effort"]
        )


def pilot(topics=("/uav1/odom", "/uav2/odom"), start=2.0):
    """A yawed drone waits, then flies straight to the north zone; its origin is where it waits."""
    yawed = (0.0, 0.0, math.sin(0.6), math.cos(0.6))
    for time in np.arange(0, 11, 0.02):
        phase = np.clip((time - start) / 8, 0, 1) * math.pi
        position = np.array([4, 1.5, 0]) * (1 - math.cos(phase)) / 2
        velocity = world_to_body(yawed, np.array([4, 1.5, 0]) * math.sin(phase) * math.pi / 16)
        yield Entry(topics[0], 50 + time, Reading(50 + time, position, yawed, velocity))
        yield Entry(topics[1], 50 + time, Reading(50 + time, (0, 0, 0), (0, 0, 0, 0), (0, 0, 0)))


@pytest.mark.slow
def test_a_pilot_who_flies_straight_gives_the_zone_away(replay):
    flags = ("--game", "quadrotor_landing", "--drone-topic", "uav1/odom", "--profile", "px4")
    (game,) = replay(list(pilot()), *flags)
    assert game["start_time"] == pytest.approx(52, abs=0.03)
    assert game["final_position"] == pytest.approx([0, 1.5], abs=1e-3)
    assert game["final_belief"][1] > 0.99
    assert game["revelations"][0]["time"] < 7
    assert replay(list(pilot()), *flags, "--start", 1)[0]["start_time"] == pytest.approx(51)


def test_topics_that_are_ambiguous_or_missing_are_listed_with_the_flag(replay):
    assert (
        "--drone-topic and --adversary-topic; the bag's odometry topics: /uav1/odom, /uav2/odom"
        in replay(list(pilot()), "--game", "hexner")
    )
    entries = flight(HEXNER)[0]
    alone = [entry for entry in entries if entry.topic != "/adversary/odom"]
    assert "--adversary-topic; the bag's odometry topics: /drone/odom" in replay(alone)
    assert "/other has no odometry" in replay(entries, "--drone-topic", "/other")
    assert "pass --game" in replay(only_odometry(entries))
    headless = [entry for entry in entries if entry.topic != "/record/game"]
    assert "pass --game" in replay(headless)
    assert replay(headless, "--game", "hexner")[0]["discrepancies"] == []


def test_a_newer_record_is_refused(replay):
    assert "upgrade" in replay([Entry("/record/steps", 1, json.dumps({"lq_game_record": 2}))])


def test_a_format_1_recording_keeps_its_meaning(lq_game):
    _, result, _ = lq_game("replay", Path(__file__).parents[1] / "data" / "record_1.mcap", "--json")
    (game,) = result["games"]
    assert (game["true_type"], game["steps"], game["discrepancies"]) == ("north", 10, [])
    assert game["cost"] == pytest.approx(-0.330606, abs=1e-6)
    assert game["tracker_has_changed"]


def test_not_even_overwrite_puts_an_output_on_the_bag(replay):
    errors = replay(flight(HEXNER)[0], "--csv", "bag0/metadata.yaml", "--overwrite")
    assert "is an input" in errors
    assert "rosbag2_bagfile_information" in Path("bag0/metadata.yaml").read_text()


def retold(entries, edit):
    return [entry._replace(content=edit(entry.content)) for entry in entries]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "noise"), [(0, 0.01), (1, 0.01), (2, 0.03), (3, 0.05)])
def test_noise_does_not_hide_when_a_game_began(replay, seed, noise):
    def hover(harness):
        for _ in range(150):
            harness.tick()

    entries, _ = flight(load_game("quadrotor_landing"), prepare=hover, period=0.02)
    random, flown = np.random.default_rng(seed), only_odometry(entries)
    flown += [Entry(e.topic, e.time + 2, e.content._replace(stamp=e.time + 2)) for e in flown[-2:]]
    noisy = retold(flown, lambda r: r._replace(velocity=random.normal(r.velocity, noise)))
    (game,) = replay(noisy, "--game", "quadrotor_landing")
    assert -0.3 < game["start_time"] - replay(entries)[0]["start_time"] < 0.05


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (lambda r: r._replace(velocity=(0, 0, 0)), "has no twist"),
        (lambda r: r._replace(orientation=(0, 0, 1, 0)), "set drone_twist_frame to world"),
        (lambda r: r._replace(position=np.add(r.position, 3)), "the origins in --profile"),
        (lambda r: r._replace(position=np.add(r.position, 3 * (r.stamp > 100.6))), "jumped 5.2 m"),
        (lambda r: r, None),
    ],
)
def test_odometry_that_does_not_fit_the_game_is_warned_of(lq_game, edit, warning):
    write_bag(Path("bag"), retold(only_odometry(flight(HEXNER)[0]), edit))
    warnings = lq_game("replay", "bag", "--game", "hexner", "--json")[1]["warnings"]
    assert warning in warnings[0] if warning else warnings == []


def test_a_game_that_the_adversary_left_has_an_ending_but_no_cost(replay, lq_game):
    def take_away(harness):
        harness.drone.estimator.other.in_control = False

    (game,) = replay(flight(HEXNER, prepare=take_away)[0])
    assert (game["cost"], game["cost_gap"], game["discrepancies"]) == (None, None, [])
    assert game["ending"]
    assert "none, for the adversary left the game" in lq_game("replay", "bag0")[1]


def test_a_declared_odometry_delay_is_honoured(replay):
    delays = {"drone_odometry_delay": 0.2, "adversary_odometry_delay": 0.2}

    def stamp_late(harness):
        harness.corrupt = lambda _, reading: reading._replace(stamp=reading.stamp + 0.1)

    entries, (end,) = flight(LANDING, prepare=stamp_late, shared=delays)
    assert end["ages"] == pytest.approx([0.1, 0.1], abs=LANDING.time_step / 2)
    (game,) = replay(entries)
    assert game["discrepancies"] == []
    assert game["cost"] == pytest.approx(end["cost"])


@pytest.mark.parametrize("adversary", ["best_response", "intercept"])
def test_games_that_end_at_a_free_time_replay_with_and_without_the_record(replay, adversary):
    settings = {"planner": {"true_type": "north"}, "adversary": {"policy": adversary}}

    def hover(harness):
        harness.tells_start, play = True, harness.play

        def play_and_hover():
            for _ in range(3):  # Or it starts before the jump back to the start is believed.
                harness.tick()
            end = play()
            for _ in range(20):
                harness.tick(True)
            return end

        harness.play = play_and_hover

    entries, ends = flight(load_game("race"), games=2, prepare=hover, **settings)
    recorded, estimated = replay(entries), replay(only_odometry(entries), "--game", "race")
    for end, game, guess in zip(ends, recorded, estimated, strict=True):
        assert end["step"] == game["steps"] < 60
        assert (game["finished"], game["discrepancies"]) == (True, [])
        assert game["cost"] == pytest.approx(end["cost"])
        assert (guess["finished"], guess["true_type"]) == (True, "north")
        assert guess["steps"] == pytest.approx(end["step"], abs=2)
