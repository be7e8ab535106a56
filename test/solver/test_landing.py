"""Games that must land, against Clarabel and against the constraints themselves."""

from itertools import permutations

import numpy as np
import pytest
from support import cone_solver
from support.constrained_games import changed, worst_breach
from support.independent_geometry import distance
from support.minimal_games import bare

from lq_game_planner import GameError, Interceptor, Status, Tree, evaluate, load_game, solve
from lq_game_planner.game.generator import random_landing_game

OPEN = bare(obstacles=[])
WALL = {"corners": [[-5, -9], [-5, 7]]}


def assert_lands(plan):
    homing, ends = plan.game.homing, plan.trajectories().states[:, -1]
    positions, velocities = np.split(ends, 4, axis=-1)[:2]
    for leaf, kind in zip(*np.nonzero(plan.tree.mass), strict=True):
        miss = np.linalg.norm(positions[leaf] - homing.targets[kind])
        assert miss < homing.limits.landing.distance + 1e-3
        assert np.linalg.norm(velocities[leaf]) < homing.limits.landing.speed + 1e-3
    assert worst_breach(plan) < 1e-3
    assert plan.violations == []


def clarabels_value(game, paths):
    return cone_solver.least_cost(game, paths, 0) - cone_solver.least_cost(game, paths, 1)


def single_reveal(game, step):
    masses = enumerate(np.diag(game.prior))
    return [([0] * step + [leaf] * (game.steps - step), mass) for leaf, mass in masses]


def clarabel_lands(game, step):
    try:
        cone_solver.least_cost(game, single_reveal(game, step), 0)
    except AssertionError:
        return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_random_field_lands_and_has_clarabels_value(seed):
    game = random_landing_game(seed, types=1 + seed % 4, axes=1 + seed % 3)
    if seed % 2:
        places = np.vstack([game.homing.targets, game.state[: game.homing.axes]])
        bounds = {"min": places.min(axis=0) - 0.1, "max": places.max(axis=0) + 0.1}
        game = changed(game, bounds=bounds, adversary={"reaction_steps": seed % 3})
    plan = solve(game)
    assert_lands(plan)
    assert plan.status is Status.CONVERGED
    assert plan.value == pytest.approx(clarabels_value(game, plan.paths), rel=2e-4, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("deadline", [0.0, 0.01, None])
@pytest.mark.parametrize("seed", [4, 7, 10, 18, 20])
def test_among_walls_and_boxes_a_plan_lands_however_short_its_deadline(seed, deadline):
    game = random_landing_game(seed, types=2, obstacles=4, axes=2 + seed % 2)
    plan = solve(game, deadline=deadline)
    assert_lands(plan)
    assert plan.value > clarabels_value(game, plan.paths) - 1e-3  # which knows no obstacles


def test_two_pads_are_given_away_at_the_last_step_that_lands():
    plan = solve(OPEN)
    (step,) = plan.tree.forks[1:]
    assert clarabel_lands(OPEN, step)
    assert not clarabel_lands(OPEN, step + 1)


@pytest.mark.slow
def test_three_pads_part_in_turn_in_the_best_order():
    pads = [{"name": str(y), "target": [x, y]} for x, y in ((0, 3), (3, -6), (0, -3.5))]
    game = bare(obstacles=[], types=pads, time_step=0.4)
    found = []
    for order in permutations(range(3)):
        for first in range(game.steps // 3, game.steps):
            for second in range(first, game.steps) if order[1] < order[2] else ():
                tree = Tree(np.array([0, first, second]), np.diag(game.prior)[list(order)])
                if (plan := evaluate(game, tree)).violations:
                    break
                found.append(plan.value)
    assert solve(game).value <= min(found) + 1e-3
    assert len(set(solve(game).tree.forks[1:])) > 1


def test_pads_that_overlap_may_share_a_leaf():
    pads = [{"name": str(y), "target": [0, y]} for y in (0, 0.8)]
    pads[0]["prior"], pads[1]["prior"] = 0.9, 0.1
    game = bare(
        obstacles=[], types=pads, landing={"distance": 0.45}, adversary={"max_acceleration": 9}
    )
    hidden, best = evaluate(game, Tree.hidden(game.prior)), solve(game)
    assert best.value <= hidden.value + 1e-3
    for plan in (hidden, best):
        assert_lands(plan)
        assert plan.value == pytest.approx(clarabels_value(game, plan.paths), abs=2e-4)


def test_a_long_thin_wall_is_flown_round_and_not_jumped():
    plan = solve(bare(obstacles=[WALL], time_step=0.25))
    assert_lands(plan)
    x, y = plan.trajectories().states[..., :2].transpose(2, 0, 1)
    assert (y.max(axis=1) > 7).all()
    assert (x[:, -1] > -5).all()


@pytest.mark.slow
def test_too_few_steps_name_the_fewest_that_clarabel_can_land_in():
    with pytest.raises(GameError, match=r"steps: 20 are too few to land on 'south'") as refusal:
        solve(changed(OPEN, steps=20))
    fewest = int(str(refusal.value).split("would do are ")[1].split(",")[0])
    assert clarabel_lands(changed(OPEN, steps=fewest), 0)
    assert not clarabel_lands(changed(OPEN, steps=fewest - 1), 0)
    assert_lands(solve(changed(OPEN, steps=fewest)))


def test_a_pad_that_is_walled_in_is_named():
    ring = [[-1, 3], [2, 3], [2, 6], [-1, 6], [-1, 3]]
    with pytest.raises(GameError, match="cannot reach 'north': the obstacles leave no way"):
        solve(bare(obstacles=[{"corners": ring[side : side + 2]} for side in range(4)]))


def test_a_drone_that_is_too_late_comes_as_near_as_it_can_and_says_so():
    step, state = OPEN.steps - 20, np.array([0.5, 0, 0, 0, 8, 0, 0, 0])
    plan = solve(OPEN, step=step, state=state, belief=[1, 0])
    # At 2 m/s² for 2 s, and ending at 0.2 m/s, the speed peaks at 2.1 m/s after 1.05 s.
    reach = 2.1 * 1.05 / 2 + (2.1 + 0.2) * 0.95 / 2
    ((limit, size, _),) = plan.violations
    assert (limit, size) == ("landing.distance", pytest.approx(4 - 0.2 - reach, abs=0.01))


@pytest.mark.slow
def test_a_fork_that_is_too_late_to_land_is_pulled_forward_whatever_the_deadline():
    tree = solve(OPEN).tree
    late = Tree(tree.forks + np.array([0, 5]), tree.mass, tree.routes)
    again = solve(OPEN, inherited=late, deadline=0)
    assert 0 < again.tree.forks[1] <= tree.forks[1]
    assert_lands(again)


def test_a_tree_that_cannot_land_is_evaluated_as_a_miss_and_repaired_by_a_solve():
    hidden = Tree.hidden(OPEN.prior)
    assert evaluate(OPEN, hidden).violations[0].limit == "landing.distance"
    assert solve(OPEN, inherited=hidden).value == pytest.approx(solve(OPEN).value, abs=1e-3)


@pytest.mark.slow
def test_the_interceptor_reads_each_pad_once_it_is_given_away():
    game = OPEN.reacting_in(1)
    plan, interceptor = solve(game), Interceptor(game)
    assert interceptor.guarantee == pytest.approx(plan.value, abs=1e-3)
    for states, mass in zip(plan.trajectories().states, plan.tree.mass, strict=True):
        interceptor.reset()
        for step, state in enumerate(states[:-1]):
            interceptor.act(state)
            expected = game.prior if step <= plan.tree.forks[1] else mass / mass.sum()
            assert interceptor.belief == pytest.approx(expected, abs=0.02)


def test_a_graze_that_cannot_be_avoided_does_not_give_the_pad_away():
    game = load_game("walled_pads")
    plan, wall = solve(game), game.limits.prisms[0]
    states = plan.trajectories().states[0]
    step = int(distance(wall, states[:40, :2]).argmin()) - 1
    state = states[step].copy()
    state[:2] -= 0.03 * game.limits.field.clearance(state[:2]).normals[:2]
    again = solve(game, step=step, state=state, inherited=plan.tree)
    assert again.tree.forks[1] >= plan.tree.forks[1] - 1
    ((limit, size, _),) = again.violations
    assert limit == "obstacles[0]"
    assert size == pytest.approx(-distance(wall, state[:2]), abs=0.01)


@pytest.mark.parametrize("gust", [(0, 0.1), (0, -0.2), (-0.2, 0.1), (0.1, -0.1)])
def test_after_a_gust_a_re_solve_lands_if_revealing_at_once_would(gust):
    plan = solve(OPEN)
    step = int(plan.tree.forks[1]) - 4
    state = plan.trajectories().states[0, step] + np.r_[0, 0, gust, np.zeros(4)]
    assert not evaluate(OPEN, Tree.revealed(OPEN.prior, step, step), state=state).violations
    assert not solve(OPEN, step=step, state=state, inherited=plan.tree, deadline=0).violations
