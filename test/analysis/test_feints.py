import numpy as np
import pytest
from support.constrained_games import CHASE, FIELD, changed
from support.informed_feints import InformedDrone, seeded_game
from support.minimal_games import bare

from lq_game_planner import InputError, Interceptor, load_game, solve
from lq_game_planner.analysis import duel
from lq_game_planner.analysis.studies.feint_search import search_feints
from lq_game_planner.analysis.studies.match import DuelContext, roll_out
from lq_game_planner.analysis.studies.players import BuiltIn
from lq_game_planner.assessment.violations import position_violation
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver

HEXNER, THREE = load_game("hexner"), load_game("three_zones")
SHORT = {"steps": 20, "time_step": 0.3}
CAPPED = changed(THREE, drone={"max_acceleration": 5}, adversary={"max_acceleration": 4})
CASES = {
    "two types": (HEXNER.reacting_in(1), 120),
    "three types": (THREE.reacting_in(1), 120),
    "three steps late": (THREE.reacting_in(3), 120),
    "limits": (changed(CHASE, **SHORT).reacting_in(1), 40),
    "limits, three types": (CAPPED.reacting_in(1), 40),
    "limits, three steps late": (changed(CHASE, **SHORT).reacting_in(3), 40),
    "obstacles": (changed(FIELD, **SHORT).reacting_in(1), 40),
    "landing": (bare(time_step=0.4).reacting_in(1), 24),
}


@pytest.mark.slow
@pytest.mark.parametrize(("game", "trials"), CASES.values(), ids=CASES)
def test_no_feint_beats_the_guarantee_but_a_lie_beats_best_response(game, trials):
    context, guarantee = DuelContext(solve(game)), Interceptor(game).guarantee
    scale = max(1, abs(guarantee))
    read = game.prior @ search_feints(context, BuiltIn("intercept"), trials, 0).costs
    told = game.prior @ search_feints(context, BuiltIn("best_response"), trials // 2, 0).costs
    assert read >= guarantee - 2e-3 * scale
    assert read <= guarantee + 0.1 * scale, "the search is too weak to try the guarantee"
    assert told < guarantee - 0.5 * scale


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "seed"),
    [("free", seed) for seed in (*range(9), 20, 80)]
    + [("limits", 0), ("limits", 4), ("limits", 6), ("landing", 3), ("landing", 7)],
)
def test_a_drone_that_knows_the_interceptors_moves_gains_nothing(family, seed):
    gain = InformedDrone(Interceptor(seeded_game(family, seed))).gain(flights=1, refinements=2)
    assert gain <= (2e-4 if family == "free" else 2e-3)
    assert gain >= -2e-3, "the search is too weak to try the guarantee"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [60, 74])
def test_no_type_undercuts_its_price_once_the_opening_is_polished(seed, monkeypatch):
    def saving():
        drone = InformedDrone(Interceptor(seeded_game("free", seed)))
        drone.gain(flights=2)
        return drone.savings.max()

    assert saving() < 1e-4
    monkeypatch.setattr(ClosedFormSolver, "polished", lambda _, plan: plan)
    assert saving() > 3e-4


@pytest.mark.slow
def test_the_search_is_seeded_and_refines_its_best():
    context = DuelContext(solve(THREE.reacting_in(1)))
    first, again, other = (search_feints(context, BuiltIn("intercept"), 45, s) for s in (1, 1, 2))
    assert first.history == again.history != other.history
    assert first.history == sorted(first.history, reverse=True)
    assert first.history[-1] < first.history[0]


@pytest.mark.slow
def test_the_search_beats_an_interceptor_that_is_later_than_the_game_says():
    class Late:
        def starts(self, game, random):
            interceptor = Interceptor(late)
            return [(1.0, lambda step, state, announcement: interceptor.act(state))]

    game, late = HEXNER.reacting_in(1), HEXNER.reacting_in(2)
    found = search_feints(DuelContext(solve(game)), Late(), 120, 0)
    assert game.prior @ found.costs < Interceptor(game).guarantee - 0.02


@pytest.mark.slow
def test_the_feints_found_keep_the_limits():
    game = changed(FIELD, **SHORT)
    drone = search_feints(DuelContext(solve(game)), BuiltIn("still"), 40, 0).drone
    for kind in range(2):
        states = roll_out(game, drone.start(game, kind, None), lambda *_: np.zeros(2)).states
        assert np.linalg.norm(drone.controls[kind], axis=1).max() <= 1.6 + 1e-6
        assert np.linalg.norm(states[:, 2:4], axis=1).max() <= 1.8 + 1e-6
        assert position_violation(game, states).max() <= 2e-3
        assert drone.claims[kind, kind] == 0


def test_a_cut_corner_and_a_step_out_of_bounds_are_trespasses():
    places = np.array([[-4, 0], [-3.5, 0], [-1.5, 0], [-1.5, 1.8]])
    assert position_violation(FIELD, places) == pytest.approx([0, 0.5, 0.2])


def test_a_box_is_trespassed_by_its_outline_and_not_by_the_circle_round_it():
    places = np.array([[-6.4, -3], [-6.4, 3], [-6.2, 3], [-6.2, -3]])
    assert position_violation(bare(), places) == pytest.approx([0, 0, 0.1])


@pytest.mark.slow
def test_every_feint_lands_where_the_game_says_so():
    game = bare(time_step=0.4)
    drone = search_feints(DuelContext(solve(game)), BuiltIn("chase"), 24, 0).drone
    for kind, target in enumerate(game.homing.targets):
        states = roll_out(game, drone.start(game, kind, None), lambda *_: np.zeros(2)).states
        assert np.linalg.norm(states[-1, :2] - target) <= 0.202
        assert np.linalg.norm(states[-1, 2:4]) <= 0.202
        assert position_violation(game, states).max() <= 2e-3


@pytest.mark.slow
def test_a_drone_of_ones_own_must_land_too():
    def hover(game, true_type, random):
        return lambda step, state: [0, 0]

    with pytest.raises(InputError, match=r"'hover': it ends 10\.92 m from north.*within 0\.2 m"):
        duel(bare(time_step=1, obstacles=[]), 2, feints=2, drones={"hover": hover})
