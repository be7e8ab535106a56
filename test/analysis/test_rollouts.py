"""Rollouts, wrong models and sweeps, against the game's own equations."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.own_strategies import homer, hunter, sprinter

from lq_game_planner import InputError, load_game, parse_game, solve
from lq_game_planner.analysis import Conditions, duel, rollout, study, sweep
from lq_game_planner.analysis.studies.sweeps import with_value
from lq_game_planner.cli.main import main

FIELD = {
    "format": 1,
    "time_step": 0.2,
    "steps": 30,
    "drone": {"position": [0, 0], "max_speed": 2, "max_acceleration": 2},
    "adversary": {
        "position": [9, 0],
        "max_speed": 0.8,
        "max_acceleration": 2,
        "velocity_weight": 0,
        "capture_radius": 0.5,
    },
    "types": [{"name": "left", "target": [4, 2]}, {"name": "right", "target": [4, -2]}],
    "landing": {"distance": 0.15, "speed": 0.2, "time": "free"},
}
OPEN = parse_game(FIELD)
BLOCKED = parse_game(FIELD | {"obstacles": [{"centre": [2, 1], "radius": 0.4}]})
HOMER = "support.own_strategies:homer"


def speeds(flown, player):
    return np.linalg.norm(flown.states.reshape(-1, 4, 2)[:, 2 * player + 1], axis=1)


def test_a_thousand_rollouts_agree_with_the_promised_value():
    game = load_game("drone_landing")
    kinds = np.random.default_rng(0).choice(len(game.prior), 1000, p=game.prior)
    costs = [rollout(game, true_type=kind, seed=seed).cost for seed, kind in enumerate(kinds)]
    assert abs(np.mean(costs) - solve(game).value) < 1.96 * np.std(costs) / 1000**0.5
    assert rollout(game, true_type=kinds[7], seed=7).cost == costs[7]


@pytest.mark.parametrize("drone", ["planner", "offline", "dash", "straight", homer, HOMER])
def test_the_states_and_the_cost_follow_from_the_controls(drone):
    flown, homing = rollout(OPEN, true_type="right", drone=drone, adversary=hunter), OPEN.homing
    places, velocities = flown.states.reshape(-1, 2, 2, 2).transpose(2, 0, 1, 3)
    pushes = flown.controls.reshape(-1, 2, 2)
    assert np.diff(velocities, axis=0) == pytest.approx(0.2 * pushes)
    assert np.diff(places, axis=0) == pytest.approx(0.1 * (velocities[1:] + velocities[:-1]))
    own = 0.2 * (homing.effort * pushes**2).sum(axis=(0, 2))
    own += (homing.position_weight[1] * (places[-1] - [4, -2]) ** 2).sum(axis=1)
    own += (homing.velocity_weights[:, 1] * velocities[-1] ** 2).sum(axis=1)
    assert flown.cost == pytest.approx(own[0] - own[1])
    assert flown.lead == pytest.approx(np.linalg.norm(places[-1, 1] - [4, -2]))
    assert (flown.landed, flown.captured, flown.collided) == (True, False, False)
    assert len(flown.states) < 30


def test_a_collision_ends_the_game_in_the_obstacle():
    flown = rollout(BLOCKED, true_type=0, drone=homer)
    gaps = np.linalg.norm(flown.states[:, :2] - [2, 1], axis=1) - 0.4
    assert gaps[-1] < 0 < gaps[:-1].min() + 0.01
    assert flown.collided is True
    assert flown.landed is False
    assert rollout(BLOCKED, true_type=0).landed


@pytest.mark.parametrize("adversary", ["best_response", "intercept", "ambush", hunter])
def test_the_actual_adversary_has_the_actual_speed(adversary):
    actual = with_value(OPEN, "adversary.max_speed", 3)
    flown = rollout(OPEN, true_type=0, adversary=adversary, actual=actual)
    assert 1.2 < speeds(flown, 1).max() < 3.001
    assert flown.landed


def test_the_players_are_handed_the_planned_game_and_bound_by_the_actual_one():
    actual = with_value(with_value(OPEN, "drone.max_speed", 1.5), "drone.position", [0, 1])
    handed = []

    def spy(game, *_):
        handed.append(game)
        return sprinter(game)

    flown = rollout(OPEN, true_type=0, drone=spy, adversary=spy, actual=actual)
    assert handed == [OPEN, OPEN]
    assert flown.states[0] == pytest.approx(actual.state)
    assert speeds(flown, 0).max() == pytest.approx(1.5)
    assert speeds(rollout(OPEN, true_type=0, actual=actual), 0).max() < 1.501


def test_a_drone_keeps_to_its_rate_of_climb():
    game = with_value(load_game("quadrotor_landing_3d"), "drone.max_climb", 0.3)
    flown = rollout(game, true_type=0, drone=lambda *_: lambda *_: [0, 0, 9], adversary="still")
    assert flown.states[:, 5].max() == pytest.approx(0.3)


def test_an_adversary_with_another_prior_leans_towards_its_likelier_pad():
    actual = with_value(OPEN, "types.right.prior", 0.9)
    assert actual.prior == pytest.approx([0.1, 0.9])
    fair, leaning = (rollout(OPEN, true_type=0, actual=game) for game in (None, actual))
    assert leaning.states[4, 5] < fair.states[4, 5] - 0.02


def test_with_a_profile_the_drone_lags_in_the_wind_and_still_lands():
    calm, windy = Conditions("px4"), Conditions("px4", (0, 0.5, 0), (0.02, 0.05))
    flown = [rollout(OPEN, true_type=0, conditions=each) for each in (None, calm, windy)]
    assert all(each.landed for each in flown)
    assert flown[2].states[2, 1] > flown[1].states[2, 1] + 0.01
    assert not np.allclose(flown[1].states[:9], flown[0].states[:9], atol=1e-3)


def test_a_sweep_shows_a_faster_adversary_capture_the_pad_on_any_executor(tmp_path):
    arguments = OPEN, "adversary.max_speed", np.array([0.5, 4]), 3
    result = sweep(*arguments, adversary="ambush", drone=homer)
    with ThreadPoolExecutor(1) as executor:
        assert (
            sweep(*arguments, adversary="ambush", drone=HOMER, executor=executor).rows()
            == result.rows()
        )
    slow, slow_dash, _, fast, *_ = result.rows()
    assert (slow["drone"], slow_dash["drone"]) == ("plan", "dash")
    assert (slow["landed_share"], slow["captured_share"], fast["captured_share"]) == (1, 0, 1)
    assert slow["captured_share_ci95"] == pytest.approx([0, 1 - 0.025 ** (1 / 3)])
    assert slow["lead"] > 3
    assert sweep(OPEN, "time_step", [0.25], 2).is_known
    result.save_picture(tmp_path / "sweep.svg")
    assert (tmp_path / "sweep.svg").stat().st_size > 5000


def test_a_study_keeps_the_rollouts_behind_its_figures():
    result = study(BLOCKED, 6, drone=homer, adversary=hunter, keep_rollouts=True)
    assert list(result.rollouts) == ["resolving", "offline", "dash", "own"]
    for name, flown in result.rollouts.items():
        assert [each.cost for each in flown] == result.costs[name].tolist()
    assert result.collided["own"].tolist() == (result.true_types == 0).tolist()
    assert 0 == result.summary()["collided_share"] < result.summary()["own_collided_share"]


def test_a_duel_plays_the_chosen_pairings_and_counts_collisions():
    own = {"drones": {"mine": homer}, "pairings": [("mine", "still"), ("planner", "chase")]}
    with pytest.raises(InputError, match="enters an obstacle"):
        duel(BLOCKED, 2, **own)
    table = duel(BLOCKED, 2, count_collisions=True, keep_rollouts=True, **own)
    assert set(table.costs) == set(own["pairings"])
    assert table.collisions == {("mine", "still"): 0.5}
    assert "mine against still collides in 50%" in str(table)
    alone = [rollout(BLOCKED, true_type=k, drone=homer, adversary="still").cost for k in (0, 1)]
    assert [each.cost for each in table.rollouts["mine", "still"][0]] == pytest.approx(alone)
    assert table.cell("mine", "still").mean == pytest.approx(np.mean(alone))


def test_the_commands_take_a_file_and_write_the_states(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "field.json").write_text(json.dumps(FIELD))
    (tmp_path / "drifter.py").write_text("def drift(game, random):\n    return lambda *_: [0, 1]\n")
    own = "drifter.py:drift"
    outputs = "--rollouts", "states.csv", "--draw", "1", "--picture", "run.png", "--overwrite"
    for command in (("study", "--adversary", own), ("duel", "--pair", HOMER, own)):
        assert main([command[0], "field.json", "--runs", "2", *command[1:], *outputs]) == 0
        with open("states.csv") as file:
            assert float(list(csv.DictReader(file))[-1]["adversary_vy"]) == pytest.approx(0.8)
    capsys.readouterr()
    swept = "--sweep", "adversary.position", "[9,0]", "[9,1]", "--wind", "0.2", "0", "0"
    assert main(["study", "field.json", "--runs", "2", *swept, "--json", "--csv", "rows.csv"]) == 0
    assert [row["value"] for row in json.loads(capsys.readouterr().out)["rows"]][::2] == [
        [9, 0],
        [9, 1],
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"true_type": 2}, "true_type: expected a name, or 0 to 1"),
        ({"seed": -1}, "seed: expected"),
        ({"drone": "plan"}, "drone: expected one of planner"),
        ({"adversary": "no_such_module:f"}, "cannot be imported"),
        ({"adversary": "json:f"}, "json has no function f"),
        ({"adversary": "absent.py:f"}, "no such file"),
        ({"actual": load_game("drone_landing")}, "actual: expected the game's own time_step"),
        ({"conditions": Conditions(wind=(99, 0, 0))}, "wind: expected"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        rollout(OPEN, **{"true_type": 0} | arguments)


@pytest.mark.parametrize("key", ["adversary.max_sped", "types.middle.prior", "steps.1", "a.b"])
def test_a_sweep_refuses_a_key_that_the_game_cannot_have(key):
    with pytest.raises(InputError, match=key.split(".")[0]):
        sweep(OPEN, key, [1], 2)
