"""The lower bound is never too high, and is tight where the value is known."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.oracle import random_tree

from lq_game_planner import GameError, Tree, evaluate, load_game, lower_bound, parse_game, solve
from lq_game_planner.analysis.paper.baselines import hexner_solution
from lq_game_planner.certificate import blocks
from lq_game_planner.certificate.quadratic import QuadraticCosts
from lq_game_planner.game.generator import random_coupled_game, random_homing_game


def random_game(seed):
    types = 2 + seed % 2
    if seed % 3 == 0:
        return random_coupled_game(seed, types, 4)
    return random_homing_game(seed, types, 3).reacting_in(seed % 4 % 3)


def test_it_meets_hexners_closed_form_and_exposes_a_poor_plan():
    game = load_game("hexner")
    bound, best = lower_bound(game), hexner_solution(game)[0]
    assert best - 1e-6 < bound <= best
    assert evaluate(game, Tree.revealed(game.prior, at=4)).value > bound + 1e-3


@pytest.mark.slow
def test_it_is_within_a_thousandth_on_the_papers_game_without_noise(variant):
    game = variant("drone_landing", adversary={"velocity_noise": 0})
    assert lower_bound(game) == pytest.approx(0.060877, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_it_is_below_every_tree_and_above_an_adversary_that_never_learns(seed):
    game, random = random_game(seed), np.random.default_rng(seed)
    bound, best = lower_bound(game), solve(game).value
    trees = [random_tree(game, random, leaves) for leaves in range(1, 9)]
    assert bound <= min(best, *(evaluate(game, tree).value for tree in trees))
    assert best - bound < (best - unlearning_bound(game)) / 2 + 1e-6


def unlearning_bound(game):
    parts = [QuadraticCosts(game.centred, block) for block in blocks.blocks_of(game)]
    return game.prior @ game.c + sum(
        part.least_cost(next(part.simple_adversaries())) for part in parts
    )


@pytest.mark.parametrize("make", [random_coupled_game, random_homing_game])
def test_with_one_type_it_is_the_value_with_noise_too(make):
    for seed in range(4):
        game = make(seed, 1, 5)
        assert lower_bound(game) == pytest.approx(solve(game).value, abs=1e-8)


@pytest.mark.parametrize("lag", [1, 2, 10])
def test_it_knows_what_a_late_adversary_loses(lag):
    game = load_game("hexner").reacting_in(lag)
    assert 0 <= solve(game).value - lower_bound(game) < 1e-4


def test_it_is_the_same_on_a_map_grid():
    game = random_homing_game(1, 2, 3)
    document = json.loads(json.dumps(game.document))
    shift = np.array([5e5, 4e6, 300])[: game.homing.axes]
    for player in ("drone", "adversary"):
        document[player]["position"] += shift
    for entry in document["types"]:
        entry["target"] += shift
    assert lower_bound(parse_game(document)) == pytest.approx(lower_bound(game), abs=1e-5)


def test_axes_too_large_to_join_are_bounded_apart(variant, monkeypatch):
    game = variant("three_zones", steps=3, time_step=1 / 3)
    joined = lower_bound(game)
    monkeypatch.setattr(blocks, "_MAX_ENTRIES", 3000)
    assert len(blocks.blocks_of(game)) == game.homing.axes
    assert unlearning_bound(game) < lower_bound(game) < joined - 1e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_it_holds_where_only_feedback_keeps_a_player_in_check(sign):
    """Against a rival who did not react, one player would gain without end."""
    strong, weak = [[0.1]], [[0.5]]
    efforts = {"R": strong, "S": weak} if sign > 0 else {"R": weak, "S": strong}
    game = parse_game(
        {
            "format": 1,
            "time_step": 0.2,
            "steps": 5,
            "state": [0.3],
            "dynamics": {"A": [[0]], "B1": [[1]], "B2": [[1]]},
            "types": [
                {"name": name, "prior": 0.5, "Q": [[sign]], "q": [pull], **efforts}
                for name, pull in (("left", 1), ("right", -1))
            ],
        }
    )
    assert -np.inf < unlearning_bound(game) <= lower_bound(game) <= solve(game).value


@pytest.mark.parametrize("size", [0.01, 1, 1e3, 1e200, np.nan, np.inf, None])
def test_it_survives_a_solver_that_returns_rubbish(size, monkeypatch):
    random = np.random.default_rng(0)

    def solver(_, objective, *__):
        if size is None:
            raise BaseException("a panic")
        answer = SimpleNamespace(x=size * random.normal(size=len(objective)), obj_val=-1e9)
        return SimpleNamespace(solve=lambda: answer)

    monkeypatch.setattr("clarabel.DefaultSolver", solver)
    for game in map(random_game, range(3)):
        assert unlearning_bound(game) - 1e-9 <= lower_bound(game) <= solve(game).value


def test_gains_on_the_future_are_ignored():
    game = load_game("hexner")
    costs = QuadraticCosts(game, blocks.blocks_of(game)[-1])
    gains = next(costs.simple_adversaries())
    assert costs.least_cost(gains + 0.1 * ~costs.is_seen) == costs.least_cost(gains)


def test_the_command_gives_the_gap(lq_game):
    code, text, _ = lq_game("solve", "hexner", "--certify")
    assert code == 0
    assert "bound -0.330607, so no plan is better by more than 0.000001" in text
    result = lq_game("solve", "hexner", "--certify", "--json")[1]
    assert 0 <= result["value"] - result["lower_bound"] < 1e-6


def test_the_command_refuses_before_it_solves(lq_game, variant, monkeypatch):
    monkeypatch.setattr("lq_game_planner.cli.solve.solve", None)
    monkeypatch.setitem(sys.modules, "clarabel", None)
    Path("long.json").write_text(json.dumps(variant("hexner", steps=10_000).document))
    for game, why in (
        ("contested_pads", "controls to be free"),
        ("walled_pads", "controls to be free"),
        ("long.json", "the limit is 41, found 10000"),
        ("hexner", 'pip install ".[certify]"'),
    ):
        code, _, error = lq_game("solve", game, "--certify")
        assert code == 2
        assert why in error
    with pytest.raises(GameError, match="cannot be certified"):
        lower_bound(load_game("contested_pads"))
