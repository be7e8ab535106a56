"""Which pads keep company, and for how long, against trying every tree."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lq_game_planner import Tree, evaluate, solve
from lq_game_planner.game.generator import random_landing_game
from lq_game_planner.solver.constrained.topology import clustered, groups_of, laid_out, neighbours


def partings(forks):
    labels = Tree(forks, np.ones((len(forks), 1))).branch_labels(6)
    return (labels[:, None] == labels).cumprod(axis=-1).sum(axis=-1)


@given(st.lists(st.integers(0, 5), min_size=1, max_size=7), st.randoms(use_true_random=False))
def test_groups_give_the_same_tree_in_any_order_of_its_leaves(forks, random):
    forks = np.array([0, *forks])
    rows = random.sample(range(len(forks)), len(forks))
    shuffled = {
        sum(1 << new for new, old in enumerate(rows) if group >> old & 1): step
        for group, step in groups_of(forks).items()
    }
    again, order = laid_out(shuffled)
    order = np.array(rows)[order]
    assert (partings(again) == partings(forks)[order][:, order]).all()


def test_the_nearest_pads_stay_together_longest():
    places = np.array([0, 10, 1, 13])
    assert clustered(abs(places[:, None] - places)) == {0b0101, 0b1010, 0b1111}
    assert groups_of(np.array([0, 4, 2, 3])) == {0b0011: 4, 0b1100: 3, 0b1111: 2}


@pytest.mark.parametrize(("leaves", "count"), [(2, 1), (3, 3), (4, 15), (5, 105)])
def test_regrafting_reaches_each_binary_tree_and_nothing_else(leaves, count):
    found, before = {clustered(np.ones((leaves, leaves)))}, set()
    while found != before:
        before, found = found, set().union(*map(neighbours, found))
    assert len(found) == count  # (2 n − 3)!!
    assert {len(topology) for topology in found} == {leaves - 1}


def best_of_every_tree(game):
    """With a leaf for each of three types."""
    values = []
    for order in (order for order in permutations(range(3)) if order[1] < order[2]):
        mass, routes = np.diag(game.prior)[list(order)], ()
        for second in range(game.steps):
            for first in range(second + 1):
                plan = evaluate(game, Tree(np.array([0, first, second]), mass, routes))
                if plan.violations:
                    break
                values.append(plan.value)
                routes = plan.tree.routes
    return min(values)


def share_of_worth(game, best):
    plan, at_once = solve(game), evaluate(game, Tree.revealed(game.prior)).value
    assert not plan.violations
    return (at_once - plan.value) / (at_once - best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [515, 501])
def test_no_tree_of_three_leaves_is_better(seed):
    game = random_landing_game(seed, types=3)
    assert share_of_worth(game, best_of_every_tree(game)) > 0.995


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "obstacles", "kinds", "forks"),
    [
        pytest.param(165, 0, [3, 1, 0, 2], [0, 96, 83, 76], id="not the nearest pads first"),
        pytest.param(531, 0, [0, 1, 2, 3], [0, 43, 45, 0], id="one pad given away at once"),
        pytest.param(418, 2, [0, 2, 1], [0, 26, 5], id="one pad given away early"),
        pytest.param(25, 2, [0, 2, 1], [0, 26, 23], id="a pair that outlasts the star"),
    ],
)
def test_it_matches_the_best_tree_of_many_random_starts(seed, obstacles, kinds, forks):
    game = random_landing_game(seed, types=len(kinds) * (seed > 100), obstacles=obstacles)
    known = evaluate(game, Tree(np.array(forks), np.diag(game.prior)[kinds]))
    assert not known.violations
    assert share_of_worth(game, known.value) > 0.99


@pytest.mark.slow
def test_the_trunk_takes_the_side_from_which_all_pads_can_be_kept_open():
    plan = solve(random_landing_game(407, types=3, obstacles=3))
    assert plan.tree.forks[1:].min() > 20
    assert plan.trajectories().states[0, :, 1].min() < -0.5  # south of the first box
