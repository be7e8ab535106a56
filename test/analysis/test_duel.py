import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import interceptor_robustness
from support.constrained_games import FIELD, changed

from lq_game_planner import InputError, Interceptor, load_game
from lq_game_planner.analysis import Move, duel
from lq_game_planner.game.generator import random_coupled_game
from lq_game_planner.settings.parameters import POLICIES

HEXNER = load_game("hexner").reacting_in(1)
LANDING = load_game("drone_landing").reacting_in(1)


def constant(value):
    return lambda *_: lambda step, state: value


def jittery(game, true_type, random):
    return lambda step, state: random.normal(size=2)


def reader(game, random):
    interceptor = Interceptor(game)
    return lambda step, state: interceptor.act(state)


@pytest.fixture(scope="module")
def table():
    return duel(HEXNER, 5, feints=40)


def test_planner_against_intercept_is_a_saddle_of_the_table(table):
    assert set(table.adversaries) == set(POLICIES) - {"ambush"}  # The game has no capture_radius.
    assert table.cell("planner", "intercept").mean == pytest.approx(-0.4491, abs=1e-3)
    assert min(table.cell(d, "intercept").mean for d in table.drones) > -0.4491 - 2e-3
    assert max(table.cell("planner", a).mean for a in table.adversaries) < -0.4491 + 2e-3
    assert table.cell("lie", "best_response").mean < -3
    assert table.cell("feint", "best_response").mean < -2
    assert table.verdict().startswith("Neither side gains")


@pytest.mark.parametrize(
    ("pair", "change", "words"),
    [
        (("straight", "intercept"), -0.1, "The drone gains 0.1 .* for straight"),
        (("planner", "chase"), 0.1, "The adversary gains 0.1 .* for chase"),
        (("planner", "chase"), np.array([1, -1, 1, -1, 0.5]), "Neither .* beyond chance"),
    ],
)
def test_the_verdict_follows_the_table(table, pair, change, words):
    costs = table.costs | {pair: table.costs["planner", "intercept"] + change}
    assert re.match(words, replace(table, costs=costs).verdict())


@pytest.mark.slow
def test_with_noise_and_mixing_the_interval_holds_the_value():
    result = duel(LANDING, 12, feints=8)
    low, high = result.cell("planner", "intercept").ci95
    assert low < result.guarantee < high
    assert result.gains() == []


@pytest.mark.slow
def test_any_executor_gives_the_same_table():
    arguments = {"feints": 8, "drones": {"jittery": jittery}}
    alone = duel(LANDING, 3, **arguments).costs
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pooled = duel(LANDING, 3, executor=pool, **arguments).costs
    assert pooled.keys() == alone.keys()
    for pair, costs in alone.items():
        # Code that numba has just compiled rounds a little differently from its cached copy.
        assert pooled[pair] == pytest.approx(costs, abs=1e-8)
    pair = "planner", "still"
    assert duel(LANDING, 2, feints=2, seed=1).costs[pair][0] != alone[pair][0]


@pytest.mark.slow
def test_own_strategies_meet_all_others():
    own, calls = np.random.default_rng(0), []
    drones = {
        "idle": constant([0, 0]),
        "boast": constant(Move([0, 0], [1, 0])),
        "jittery": jittery,
        "unseeded": lambda game, kind, _: jittery(game, kind, own),
    }
    adversaries = {"mine": reader}
    arguments = {"drones": drones, "adversaries": adversaries}
    result = duel(HEXNER, 3, feints=2, progress=lambda *call: calls.append(call), **arguments)
    assert result.cell("idle", "still").mean == pytest.approx(0)  # The starts are mirror images.
    assert result.cell("boast", "best_response").mean < result.cell("idle", "best_response").mean
    assert all(len(set(result.costs[d, "still"])) == 3 for d in ("jittery", "unseeded"))
    assert "feint_at_mine" in result.drones
    for drone in ("planner", "straight", "jittery"):
        assert result.costs[drone, "mine"] == pytest.approx(result.costs[drone, "intercept"])
    assert calls[-1][0] == calls[-1][1] == len(calls)


@pytest.mark.slow
def test_own_strategies_are_held_to_the_limits():
    game = changed(HEXNER, drone={"max_acceleration": 1}, adversary={"max_acceleration": 1})
    sides = {"most": constant([0, 1]), "more": constant([0, 50])}
    result = duel(game, 2, feints=2, drones=sides, adversaries=sides)
    assert result.costs["more", "still"] == pytest.approx(result.costs["most", "still"])
    assert result.costs["straight", "more"] == pytest.approx(result.costs["straight", "most"])
    with pytest.raises(InputError, match=r"drone 'ram', step \d+: .* enters an obstacle"):
        duel(changed(FIELD, steps=10, time_step=0.5), 2, feints=2, drones={"ram": constant([1, 0])})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(
            ({"adversaries": {"x": constant(bad)}}, "adversary 'x', step 0: expected an accel")
            for bad in (None, [1], [np.nan, 0], ["1", "2"], [1, [2]], [1e200, 0], [1j, 0])
        ),
        ({"drones": {"x": constant(None)}}, "drone 'x', step 0: expected an acceleration of 2"),
        ({"drones": {"x": constant(Move([0, 0], [1, 1]))}}, "a belief that adds up to 1"),
        ({"drones": {"x": lambda *_: [0, 0]}}, "must return a function"),
        ({"drones": {"x": 3}}, "must be a function"),
        ({"drones": [jittery]}, "expected a dictionary"),
        ({"drones": {"planner": jittery}}, "a name other than"),
        ({"runs": 1}, "runs: expected 2"),
        ({"seed": -1}, "seed"),
        ({"game": random_coupled_game(1, 3, 5)}, "homing form"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        duel(**{"game": HEXNER, "runs": 2, "feints": 2} | arguments)


@pytest.mark.slow
def test_the_command_prints_and_draws_the_table(lq_game):
    quick = "duel", "hexner", "--feints", 4
    _, data, _ = lq_game(*quick, "--reaction-steps", 1, "--picture", "duel.png", "--json")
    assert len(data["cells"]) == len(data["drones"]) * len(data["adversaries"])
    assert data["cells"][0]["mean_cost_ci95"] == pytest.approx([data["guarantee"]] * 2, abs=1e-3)
    assert Image.open("duel.png").width > 500
    drawn = Path("duel.png").read_bytes()
    assert "already exists" in lq_game(*quick, "--picture", "duel.png")[2]
    assert Path("duel.png").read_bytes() == drawn
    assert "only with reaction_steps: 1" in lq_game(*quick)[1].splitlines()[-1]
    assert "reaction_steps" in lq_game(*quick, "--reaction-steps", 10**12)[2]


def test_study_takes_intercept(lq_game):
    code, data, _ = lq_game("study", "hexner", "--adversary", "intercept", "--runs", 4, "--json")
    assert code == 0
    assert Interceptor(HEXNER).guarantee - 2e-3 <= data["mean_cost"] <= data["value"] + 2e-3


@pytest.mark.slow
def test_the_disturbances_cost_nothing_when_they_are_nil():
    assert interceptor_robustness.own_noise(HEXNER, 2, 0) == pytest.approx([0, 0], abs=1e-4)
    assert interceptor_robustness.noisy_odometry(HEXNER, 2, 0, 0) == pytest.approx([0, 0], abs=1e-4)
    assert interceptor_robustness.late_odometry(HEXNER, 2, 0) == pytest.approx([0, 0], abs=1e-4)
    assert interceptor_robustness.nonsense(HEXNER, 3).max() < 0
