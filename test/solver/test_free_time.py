"""Paths that end at steps of their own, against a cone solver, the dash and a fixed time."""

import math

import numpy as np
import pytest
from support import cone_solver
from support.races import seeded_race, sprinter

from lq_game_planner import GameError, Status, Tree, evaluate, load_game, parse_game, solve
from lq_game_planner.assessment.race import capture_chance, pad_races
from lq_game_planner.solver.solving import dash


def by_cone_solver(plan):
    drone, adversary = (cone_solver.least_cost(plan.game, plan.paths, side) for side in (0, 1))
    return drone - adversary


@pytest.mark.parametrize(
    ("adversary", "best_known", "dashed"),
    [({}, -69.6608, 5.1160), ({"velocity_weight": 0}, -44.2411, 5.3796)],
)
def test_hiding_halves_the_chance_of_capture_by_a_near_adversary(adversary, best_known, dashed):
    game = sprinter(**adversary)
    plan, straight = solve(game), dash(game)
    assert plan.status is Status.CONVERGED
    assert plan.value == pytest.approx(best_known, abs=0.01)
    assert straight.value == pytest.approx(dashed, abs=0.01)
    assert (capture_chance(plan), capture_chance(straight)) == (0.5, 1.0)
    assert [len(path.branches) for path in plan.paths] == plan.ends
    assert len(set(plan.ends)) == 2


@pytest.mark.parametrize(
    ("seed", "types", "axes", "lag"),
    [(0, 2, 2, 0), (1, 3, 2, 0), (2, 3, 3, 1), (3, 3, 2, 12), (5, 2, 1, 2)],
)
def test_values_and_chances_agree_with_a_cone_solver(seed, types, axes, lag):
    game = seeded_race(seed, types, 0, axes, reaction_steps=lag)
    plan, straight = solve(game), dash(game)
    for each in plan, straight:
        assert not each.violations
        assert each.value == pytest.approx(by_cone_solver(each), rel=1e-4, abs=1e-2)
        assert capture_chance(each) == pytest.approx(cone_solver.capture_chance(game, each.paths))
    assert plan.value <= straight.value + 1e-3


@pytest.mark.parametrize(("seed", "obstacles"), [(4, 0), (6, 2), (7, 2)])
def test_a_free_time_loses_to_neither_the_dash_nor_a_fixed_time(seed, obstacles):
    game = seeded_race(seed, 2, obstacles)
    fixed = parse_game({**game.document, "landing": {"distance": 0.2, "speed": 0.2}})
    plan = solve(game)
    assert not plan.violations
    assert plan.value <= min(dash(game).value, solve(fixed).value) + 1e-3
    assert not solve(game, deadline=0).violations


def test_the_dash_takes_the_time_of_full_thrust_a_cruise_and_full_braking():
    game = sprinter()
    for end, target in zip(dash(game).ends, game.homing.targets, strict=True):
        way = math.dist(target, (-6, 0)) - 0.2
        least = way / 2 + (2**2 + (2 - 0.2) ** 2) / (2 * 2 * 2)
        assert least <= 0.1 * end < least + 0.11


def test_a_re_solve_puts_the_landing_off_only_as_far_as_a_gust_forces():
    game = sprinter(position=[30, 0])
    plan = solve(game)
    assert solve(game, inherited=plan.tree).ends == plan.ends
    blown = game.state - np.eye(8)[0] * 0.4  # two steps' flight
    later = solve(game, state=blown, inherited=plan.tree)
    assert not later.violations
    assert all(0 < new - old <= 4 for new, old in zip(later.ends, plan.ends, strict=True))


def test_a_chance_of_capture_needs_no_landing():
    document = dict(load_game("contested_pads").document)
    document["adversary"] = document["adversary"] | {"capture_radius": 1.0}
    plan = solve(parse_game(document))
    assert capture_chance(plan) == pytest.approx(cone_solver.capture_chance(plan.game, plan.paths))


def test_a_pad_is_within_reach_just_if_a_sprint_gets_there():
    # From rest it covers t − 0.5 m in t seconds, and the dash to north takes 4.3 s.
    for start, is_first in ((4.2, True), (4.4, False)):
        north = pad_races(dash(sprinter(position=[0.5 + start, 2.5])), [2.0, 2.0])[1]
        assert (north.lands_at, north.touches_down_at) == (4.3, 6.3)
        assert (north.can_be_first, north.can_be_first_at_touchdown) == (is_first, True)


@pytest.mark.parametrize(
    ("landing", "adversary", "cause"),
    [
        ({"time": "soon"}, {}, "landing.time: expected fixed or free"),
        ({}, {"velocity_weight": -1}, "adversary.velocity_weight: must not be negative"),
        ({}, {"capture_radius": 0}, "adversary.capture_radius"),
    ],
)
def test_bad_keys_are_named(landing, adversary, cause):
    with pytest.raises(GameError, match=cause):
        sprinter(landing, **adversary)


def test_noise_counts_only_until_each_path_ends():
    calm, noisy = sprinter(), sprinter(velocity_noise=0.05)
    tree = dash(calm).tree
    alone = [
        parse_game({**game.document, "steps": int(end), "landing": {"distance": 9, "speed": 9}})
        for end in tree.ends
        for game in (noisy, calm)
    ]
    values = [evaluate(game, Tree.hidden(game.prior)).value for game in alone]
    added = evaluate(noisy, tree).value - evaluate(calm, tree).value
    assert added == pytest.approx(np.mean(values[::2]) - np.mean(values[1::2]), abs=1e-3)
    assert added < -0.1
