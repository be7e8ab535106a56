"""Games that must land: flown, thrown off, recorded and replayed."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.harness import Harness
from support.minimal_games import bare
from support.recordings import flight, only_odometry, write_bag

from lq_game_planner import GameError, evaluate, load_game, solve
from lq_game_planner.flight import record
from lq_game_planner.flight.preparation import PreparedStep
from lq_game_planner.flight.state_machine import Level, Phase
from lq_game_planner.vehicle.frames import plus
from lq_game_planner.vehicle.obstacles import with_margin

GAME = bare(time_step=0.2)
SOUTH = {"true_type": "south"}


def healths_until_the_end(harness):
    while harness.events[-1]["event"] != "end":
        yield harness.drone.health(harness.now)
        harness.tick()


@pytest.mark.slow
def test_a_breach_within_the_noise_is_listed_but_raises_no_alarm():
    harness, random = Harness(GAME, planner={"true_type": "north"}), np.random.default_rng(0)
    # This is 1 cm inside the box.
    harness.plants[0].motion = harness.plants[0].motion._replace(position=(-6.29, 1.0, 1.5))
    harness.corrupt = lambda _, reading: reading._replace(
        position=tuple(reading.position + random.normal(0, 0.003, 3)),
        velocity=tuple(reading.velocity + random.normal(0, 0.02, 3)),
    )
    harness.start()
    harness.tick()
    seen = {
        (h.level, harness.drone.counters()["violations"]) for h in healths_until_the_end(harness)
    }
    assert {level for level, _ in seen} == {Level.OK}
    assert any(listed.startswith("obstacles[0] by 0.0") for _, listed in seen)
    assert harness.warnings == []


@pytest.mark.slow
def test_a_drone_that_is_too_far_off_to_land_is_refused_its_start():
    harness = Harness(GAME, planner=SOUTH)
    harness.plants[0].motion = harness.plants[0].motion._replace(position=(-25.0, -5.0, 1.5))
    harness.tick()
    assert "cannot land: the plan breaks landing.distance by" in harness.drone.start(harness.now)
    assert not any(any(command.velocity) for _, command in harness.commands)


@pytest.mark.slow
def test_a_drone_that_is_held_back_says_that_it_cannot_land():
    harness = Harness(GAME, planner=SOUTH)
    harness.plants[0].command = lambda _: None
    harness.start()
    harness.tick()
    healths = list(healths_until_the_end(harness))
    assert "landing.distance by" in harness.drone.counters()["violations"]
    assert healths[-1].level is Level.WARN
    assert "the drone can no longer land: the plan breaks landing" in healths[-1].message
    assert harness.events[-1]["finished"]
    assert len(set(harness.warnings)) == len(harness.warnings) > 0


@pytest.mark.slow
@pytest.mark.parametrize("jump", [0.0, 0.3])
def test_steps_are_solved_ahead_unless_the_adversary_is_not_where_it_was_foreseen(
    jump, monkeypatch
):
    harness, afresh, serves = Harness(GAME, planner=SOUTH), [], PreparedStep.serves
    asked = []

    def noting(prepared, replanner, step, *rest):
        asked.append(step)
        is_served = serves(prepared, replanner, step, *rest)
        afresh.extend([step] * (not is_served))
        return is_served

    monkeypatch.setattr(PreparedStep, "serves", noting)
    harness.start()
    while len(harness.steps) < 10:
        harness.tick()
    adversary = harness.plants[1]
    adversary.motion = adversary.motion._replace(
        position=plus(adversary.motion.position, jump, (0, 1, 0))
    )
    end = harness.finish()
    assert asked == list(range(end["step"]))
    assert afresh[:1] == ([10] if jump else [])
    step = harness.steps[10]
    assert step["solved_from"][4:6] == pytest.approx(step["state"][4:6], abs=0.01)
    assert end["verdict"]["on_pad"]


def test_the_opening_plan_is_not_misled_by_a_biased_twist():
    harness = Harness(load_game("race"), {"approach": True, "altitude": 1.5}, SOUTH, period=0.05)
    harness.plants[0].motion = harness.plants[0].motion._replace(position=(-4.0, 3.0, 1.5))
    harness.corrupt = lambda player, reading: reading._replace(
        velocity=plus(reading.velocity, 0.2 * (player == 0), (1, 0, 0))
    )
    harness.start()
    while harness.drone.phase is Phase.APPROACH:
        harness.tick(heartbeat=True)
    assert harness.drone.phase is Phase.ARMED
    assert harness.drone.plan.state[2:4] == pytest.approx(
        harness.plants[0].motion.velocity[:2], abs=0.08
    )


def test_the_pilot_refuses_a_game_that_cannot_land():
    with pytest.raises(GameError, match="steps"):
        Harness(bare(steps=20))


@pytest.mark.slow
def test_a_bare_game_is_replayed_from_its_record_and_from_its_motion(lq_game):
    entries, (end,) = flight(GAME, planner=SOUTH | {"obstacle_margin": 0.1})
    (game,) = lq_game("replay", write_bag(Path("bag"), entries), "--json")[1]["games"]
    assert (game["discrepancies"], game["violations"]) == ([], [])
    assert game["ending"]["distance"] <= 0.201
    assert game["least_clearance"] == pytest.approx(0.1, abs=0.03)
    assert game["cost"] == pytest.approx(end["cost"])
    assert sum(game["cost_gap"].values()) == pytest.approx(game["cost"] - game["value"])
    for part in ("tracking", "adversary", "resolving"):
        assert abs(game["cost_gap"][part]) < 0.01 * abs(game["value"])

    Path("game.json").write_text(json.dumps(GAME.document))
    bag = write_bag(Path("motion"), only_odometry(entries))
    (read,) = lq_game("replay", bag, "--game", "game.json", "--json")[1]["games"]
    assert (read["true_type"], read["ending"]["is_landing"]) == ("south", True)
    Path("game.json").write_text(json.dumps(bare(steps=20).document))
    code, _, err = lq_game("replay", bag, "--game", "game.json")
    assert (code, "too few" in err) == (2, True)


@pytest.mark.slow
def test_a_replay_names_the_landing_that_a_flight_missed(lq_game, monkeypatch):
    # Earlier releases flew with such a profile, and their recordings must still be judged.
    monkeypatch.setattr("lq_game_planner.flight.informed.start_refusal", lambda *_: None)
    entries, (end,) = flight(GAME, planner=SOUTH | {"max_speed": 1.0})
    miss = np.linalg.norm(np.subtract(end["state"][:2], [0, -5])) - 0.2
    out = lq_game("replay", write_bag(Path("bag"), entries))[1]
    assert miss > 1
    assert f"landing.distance by {miss:.2f} m" in out
    assert "agrees with every recorded cycle" in out


def test_a_recorded_sketch_leads_back_to_the_plan_that_was_flown():
    game, random = with_margin(load_game("walled_pads"), 0.25), np.random.default_rng(0)
    for _ in range(13):
        plan = solve(game, state=random.normal(game.state, 0.1))
        again = evaluate(game, record.tree_in(record.plan_fields(plan), game), state=plan.state)
        assert again.value == pytest.approx(plan.value, rel=1e-3)


@pytest.mark.slow
def test_a_record_holds_the_map_and_an_older_one_is_not_held_to_corridors(lq_game):
    entries, _ = flight(load_game("workshop"), planner={"obstacle_margin": 0.15})
    (start,) = (entry.content for entry in entries if entry.topic == "/record/game")
    assert set(start["game"]["map"]) == {"radius", "grid"}
    out = lq_game("replay", write_bag(Path("bag"), entries))[1]
    assert "agrees with every recorded cycle" in out
    assert "kept at least 0.15 m from every obstacle" in out
    entries, _ = flight(GAME, planner=SOUTH)
    for entry in entries:
        if entry.topic == "/record/steps":
            entry.content.pop("corridors", None)
    assert "are not solved again" in lq_game("replay", write_bag(Path("old"), entries))[2]
