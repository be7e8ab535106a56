"""Plans on sites of any shape, against an independent geometry and against Clarabel."""

import re

import clarabel
import numpy as np
import pytest
from scipy import sparse
from support import cone_solver, sites
from support.constrained_games import changed, worst_breach
from support.episodes import fly_episode
from support.independent_geometry import clearance, curves
from support.minimal_games import bare

from lq_game_planner import GameError, Tree, evaluate, load_game, parse_game, solve
from lq_game_planner.analysis.studies.match import Scenario
from lq_game_planner.geometry.prism import in_space
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.fast import fast_solver


def site(start, limits, pads, obstacles, adversary=(8, 0, 0.75, 0.5), ball=0.2, **more):
    document = {"format": 1, "landing": {"distance": ball, "speed": ball}, "obstacles": obstacles}
    document["types"] = [{"name": name, "target": pad} for name, pad in pads.items()]
    for name, (*position, speed, push) in (("drone", (*start, *limits)), ("adversary", adversary)):
        document[name] = {"position": position, "max_speed": speed, "max_acceleration": push}
    return changed(parse_game(document), **more) if more else parse_game(document)


def walls(radius, *lines):
    return [{"corners": line, "radius": radius} for line in lines]


def pocket(half):
    return walls(0.25, *([[0, y], [-3, y]] for y in (-half, half)), [[0, -half], [0, half]])


def assert_sound(plan):
    assert plan.violations == []
    assert worst_breach(plan) < 1e-3


NORTH_SOUTH = {"north": [-0.5, 3], "south": [-0.5, -3]}
THIN_WALL = site((-2.7, -1), (1.5, 1.2), NORTH_SOUTH, walls(0, [[-2.4, -3], [-2.4, 0.7]]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", sites.SITES)
def test_a_seeded_site_is_landed_on_and_kept_clear_of(kind, seed):
    assert_sound(solve(kind(seed), deadline=0.3))


@pytest.mark.slow
def test_two_thousand_obstacles_are_passed():
    game = sites.forest(1, trees=2000)
    assert len(game.limits.prisms) > 2000
    assert_sound(solve(game, deadline=0))


@pytest.mark.slow
def test_a_dead_end_is_left_whatever_the_order_of_its_walls():
    pads = {"far": [9, 3], "near": [4, -1]}
    plans = [solve(site((-1.5, 0), (1.5, 1), pads, pocket(1.5)[::way])) for way in (1, -1)]
    assert_sound(plans[0])
    assert plans[0].value == plans[1].value == pytest.approx(-92.79, abs=0.02)


@pytest.mark.slow
def test_a_refusal_asks_for_no_more_steps_than_stopping_at_each_corner_and_is_cured_by_them():
    game = site((-1, -1), (1.5, 2), {"far": [9, 6], "near": [2, -1]}, pocket(2), steps=60)
    with pytest.raises(GameError, match="too few") as refusal:
        solve(game)
    fewest = int(re.search(r"would do are (\d+)", str(refusal.value))[1])
    assert fewest < 138
    assert_sound(solve(changed(game, steps=fewest), deadline=0))


@pytest.mark.parametrize("push", [5, 10, 1000])
def test_a_more_agile_drone_still_passes_a_door_in_long_steps(push):
    door = walls(0.3, [[-2.4, -5], [-2.4, 0.7]], [[-2.4, 1.8], [-2.4, 5]])
    bounds = {"min": [-5, -4], "max": [5, 4]}
    game = site((-4, 0), (1.5, push), NORTH_SOUTH, door, bounds=bounds, time_step=0.5, steps=13)
    assert_sound(solve(game))


def test_without_a_limit_on_acceleration_a_path_is_clear_between_its_steps():
    document = dict(load_game("walled_pads").document, time_step=0.5, steps=16)
    document["drone"] = {"position": [-4, 0], "effort": 0.01, "max_speed": 1.5}
    document["bounds"] = {"min": [-4.1, -3], "max": [0, 3]}
    assert_sound(solve(parse_game(document)))


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.1, 100])
def test_the_fields_scale_does_not_matter(scale):
    pads = {"far": [9 * scale, 3 * scale], "near": [4 * scale, -scale]}
    parts = walls(0.25 * scale, *(scale * np.array(part["corners"]) for part in pocket(1.5)))
    adversary = 8 * scale, 0, 0.75 * scale, 0.5 * scale
    plan = solve(site((-1.5 * scale, 0), (1.5 * scale, scale), pads, parts, adversary, 0.2 * scale))
    assert_sound(plan)
    assert plan.value == pytest.approx(-92.79 * scale**2, rel=1e-3)


def test_an_outline_that_rounding_has_made_concave_is_planned_round():
    corners = [[-2.571, -1.116], [-1.65, -0.726], [-1.911, -0.109], [-2.184, 0.536]]
    corners += [[-2.429, 1.116], [-3.35, 0.726], [-3.042, -0.001]]
    assert_sound(solve(site((-4.5, 0), (1.5, 1.5), NORTH_SOUTH, walls(0.3, corners))))


@pytest.mark.slow
def test_a_drone_that_cannot_brake_is_told_a_speed_at_which_it_can():
    with pytest.raises(GameError, match=r"cannot brake before obstacles\[0\]") as refusal:
        solve(changed(THIN_WALL, drone={"velocity": [1.5, 0]}))
    speed = float(re.search(r"start it at ([\d.]+) m/s", str(refusal.value))[1])
    assert speed == pytest.approx((2 * 1.2 * 0.28) ** 0.5, abs=0.03)
    assert_sound(solve(changed(THIN_WALL, drone={"velocity": [speed, 0]})))


def test_in_flight_it_brakes_as_hard_as_it_can_and_is_not_planned_on_through():
    plan = solve(THIN_WALL, state=THIN_WALL.state + 1.5 * np.eye(8)[2])
    x = plan.trajectories().states[:, :30, 0]
    assert x.max() == pytest.approx(-2.7 + 1.5**2 / 2.4, abs=0.01)
    assert (x[:, -1] < -2.4).all()
    assert "obstacles[0]" in [violation.limit for violation in plan.violations]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_with_lag_and_noise_a_re_solve_stays_by_its_pad(seed):
    pads = {"near": [-2.1, -2], "far": [1, 2]}
    game = site((-4, -1), (1.5, 1.2), pads, THIN_WALL.document["obstacles"], ball=0.1)
    tree, state, random = solve(game).tree, game.state, np.random.default_rng(seed)
    belief, flown = game.prior, np.zeros(2)
    for step in range(game.steps):
        seen = random.normal(state, np.repeat([0.02, 0.05] * 2, 2))
        plan = solve(game, step=step, state=seen, belief=belief, inherited=tree)
        choice = int(np.argmax([branch.belief[0] for branch in plan.branches]))
        (_, belief, asked, _), tree = plan.branches[choice], plan.tree.below(choice)
        flown += 0.6 * (asked - flown)
        state = game.A @ state + game.B1 @ flown
    assert np.linalg.norm(state[:2] - pads["near"]) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("kind", sites.SITES)
def test_in_its_own_corridor_no_drone_does_better_by_clarabel(kind):
    game = kind(4)
    plan = evaluate(game, Tree.hidden(np.eye(len(game.prior))[0]))
    (states,), (controls,), _ = plan.trajectories()
    axes, tau, steps = game.homing.axes, game.time_step, game.steps
    p, v = np.split(states, 4, axis=1)[:2]
    hulls = in_space(np.stack([p[:-1], p[:-1] + tau / 2 * v[:-1], p[1:]], axis=1)).reshape(-1, 9)
    planes, firsts, _ = game.limits.field.corridor(hulls, np.arange(steps) - 1)
    rows, sides = [], []
    for step, cell in enumerate(np.split(planes, firsts[1:-1])):
        for node, lead in [(step, 0)] + [(step - 1, 0), (step - 1, tau / 2)] * (step > 0):
            pick = sparse.coo_matrix(
                ([1, lead], ([0, 0], [steps + node, 2 * steps + node])), (1, 3 * steps)
            )
            rows.append(-sparse.kron(pick, cell[:, :axes]))
            sides.append(-cell[:, 3])
    (P, q, A, b, cones), constant = cone_solver.program(game, plan.paths, 0)
    A, b = sparse.vstack([A, *rows], format="csc"), np.concatenate([b, *sides])
    least = cone_solver.run((P, q, A, b, [*cones, clarabel.NonnegativeConeT(sum(map(len, sides)))]))
    miss = 50 * ((p[-1] - game.homing.targets[0]) ** 2).sum() + 60 * (v[-1] ** 2).sum()
    assert 0.3 * tau * (controls[:, :axes] ** 2).sum() + miss == pytest.approx(
        least + constant, abs=2e-3
    )


@pytest.mark.slow
def test_both_drones_keep_off_a_table_and_a_pillar_and_the_value_ignores_that():
    table = {"corners": [[3, 4.3], [4.6, 4.3], [4.6, 5.1], [3, 5.1]], "radius": 0.15, "top": 0.9}
    pads = {"south": [3.5, 0.9, 0.1], "east": [6.5, 1, 0.1], "table": [3.8, 4.7, 1]}
    parts = [{"centre": [5.5, 3.05], "radius": 0.45}, table]
    game = site((0.7, 3, 1.2), (1.5, 1.5), pads, parts, (7.3, 3, 1.2, 1, 1), 0.1)
    careless = solve(game)
    plan = evaluate(
        changed(game, adversary={"avoids_obstacles": True}),
        Tree(careless.tree.forks, careless.tree.mass),
    )
    assert_sound(plan)
    assert (
        clearance(game.limits.field, curves(careless, 1))
        < 0
        < clearance(game.limits.field, curves(plan, 1))
    )
    assert plan.value == pytest.approx(careless.value, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_flies_round_a_dead_end(policy):
    cup = [[5, -1.5], [3, -1.5], [3, 1.5], [5, 1.5], [5, 1.7], [2.8, 1.7], [2.8, -1.7], [5, -1.7]]
    adversary = {"position": [4.5, 0], "velocity": [-0.6, 0], "avoids_obstacles": True}
    adversary["capture_radius"] = 0.5
    game = bare(
        obstacles=walls(0.1, cup), adversary=adversary | {"max_speed": 3, "max_acceleration": 2}
    )
    path = fly_episode(fast_solver(game), solve(game).tree, policy, Scenario.of(game, 0, 0)).states[
        :, 4:6
    ]
    assert clearance(game.limits.field, np.linspace(path[:-1], path[1:], 4, axis=1)) > 0
    assert path[-1, 0] < 2.5 or policy == "still"


@pytest.mark.slow
def test_a_reveal_that_is_spread_over_many_steps_is_found():
    zones = [
        (0.79, [-2.2, -1.07], [11.65, 24.59], [0.88, 9.11]),
        (0.21, [2.1, 1.01], [28.91, 32.28], [1.55, 9.37]),
    ]
    keys = "prior", "target", "position_weight", "velocity_weight"
    document = {"format": 1, "time_step": 0.068, "steps": 100}
    document["types"] = [
        {"name": str(i), **dict(zip(keys, zone, strict=True))} for i, zone in enumerate(zones)
    ]
    document["drone"] = {
        "position": [-5, -1.24],
        "velocity": [-0.16, -0.13],
        "effort": [0.2, 0.65],
        "max_acceleration": 2.1,
    }
    document["adversary"] = {"position": [2.79, -1.01], "effort": [0.57, 0.75], "max_speed": 2.72}
    plan = solve(game := parse_game(document))
    drone, adversary = (cone_solver.least_cost(game, plan.paths, player) for player in range(2))
    assert drone - adversary == pytest.approx(plan.value, abs=2e-4)
    assert plan.value <= -1.4001
