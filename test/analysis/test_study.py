import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from lq_game_planner import Tree, load_game, solve
from lq_game_planner.analysis import study
from lq_game_planner.game.generator import random_coupled_game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.strategy.replanner import Replanner

LANDING = load_game("drone_landing")


@pytest.mark.slow
@pytest.mark.parametrize("game", [LANDING, random_coupled_game(1, 3, 5)], ids=repr)
def test_the_offline_plan_costs_its_value_on_average(game):
    result = study(game, 500)
    assert stats.ttest_1samp(result.costs["offline"], result.plan.value).pvalue > 0.005


@pytest.mark.slow
@pytest.mark.parametrize("adversary", POLICIES)
def test_no_adversary_makes_the_drone_pay_more_than_promised(variant, adversary):
    result = study(
        variant("drone_landing", adversary={"capture_radius": 0.3}), 400, adversary=adversary
    )
    for costs in result.costs.values():
        assert stats.ttest_1samp(costs, result.plan.value, alternative="greater").pvalue > 0.01
        if adversary != "best_response":
            assert costs.mean() < result.plan.value


def test_without_noise_resolving_changes_nothing(variant):
    result = study(variant("drone_landing", adversary={"velocity_noise": 0}), 50)
    np.testing.assert_allclose(result.costs["resolving"], result.costs["offline"], atol=1e-9)


def test_branches_are_drawn_so_that_the_published_belief_is_true():
    plan, uniforms = solve(LANDING), (np.arange(2000) + 0.5) / 2000
    replanner = Replanner(fast_solver(LANDING), plan.tree)
    choices = [[replanner.decide(plan, kind, u).choice for u in uniforms] for kind in range(2)]
    joint = np.array([np.bincount(row, minlength=2) / 2000 for row in choices]).T * LANDING.prior
    expected = [branch.probability * branch.belief for branch in plan.branches]
    np.testing.assert_allclose(joint, expected, atol=5e-4)


def test_the_summary_has_students_interval():
    result = study(LANDING, 60, learned=Tree.hidden(LANDING.prior))
    summary = result.summary()
    for key, other in (("delta_cost", "offline"), ("learned_delta_cost", "learned")):
        paired = stats.ttest_rel(result.costs["resolving"], result.costs[other])
        assert summary[f"{key}_ci95"] == pytest.approx(paired.confidence_interval())


@pytest.mark.slow
def test_results_do_not_depend_on_the_executor():
    alone = study(LANDING, 250, seed=7).costs
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pooled = study(LANDING, 250, seed=7, executor=pool).costs
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        Client(cluster) as dask,
    ):
        clustered = study(LANDING, 250, seed=7, executor=dask.get_executor()).costs
    np.testing.assert_equal(pooled, alone)
    np.testing.assert_equal(clustered, alone)
    assert not np.array_equal(study(LANDING, 250, seed=8).costs["offline"], alone["offline"])
