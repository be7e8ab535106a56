"""The cost that a flight reports is the game's cost: the adversary's noise is not its effort."""

from dataclasses import replace

import numpy as np
import pytest
from support.harness import Harness

from lq_game_planner import load_game, solve
from lq_game_planner.analysis.replay.estimation.belief import estimate_flight
from lq_game_planner.assessment.cost import efforts_in_motion
from lq_game_planner.flight.record import flown_from_events

LANDING = load_game("drone_landing")


def flights(count, policy="best_response", shares_controls=True, game=LANDING):
    for seed in range(count):
        harness = Harness(game, shared={"seed": seed}, adversary={"policy": policy})
        harness.shares_controls = shares_controls
        if policy == "intercept":
            harness.tick()
            harness.tick()
            assert harness.adversary.start(harness.now) is harness.drone.start(harness.now) is None
            end = harness.finish()
        else:
            end = harness.play()
        yield end, flown_from_events(game, harness.events), harness


@pytest.mark.parametrize("policy", ["best_response", "chase", "still", "intercept"])
def test_the_cost_is_the_games_formula_on_the_true_controls(policy):
    end, flown, harness = next(flights(1, policy))
    inputs = np.hstack([[step["control"] for step in harness.steps], end["adversary_controls"]])
    kind = LANDING.type_index(end["true_type"])
    effort = np.sum(inputs @ LANDING.signed_effort[kind] * inputs) / 2
    assert end["cost"] == pytest.approx(effort + LANDING.final_costs(flown.states[-1])[kind])
    assert flown.cost.total == pytest.approx(end["cost"])
    assert end["cost_is_estimate"] is flown.cost_is_estimate is False
    assert (policy == "still") == (not inputs[:, 2:].any())


@pytest.mark.slow
def test_the_mean_cost_is_near_the_value():
    costs = [end["cost"] for end, _, _ in flights(150)]
    error = np.std(costs) / len(costs) ** 0.5
    assert np.mean(costs) == pytest.approx(solve(LANDING).value, abs=3 * error)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["best_response", "chase", "still"])
def test_without_the_controls_the_cost_is_a_labelled_estimate(policy):
    errors = []
    for (truth, _, _), (end, flown, harness) in zip(
        flights(30, policy), flights(30, policy, shares_controls=False), strict=True
    ):
        assert end["cost_is_estimate"] is flown.cost_is_estimate is True
        assert " (estimated); " in harness.drone.health(harness.now).message
        assert flown.cost.total == pytest.approx(end["cost"])
        errors.append(end["cost"] - truth["cost"])
    assert abs(np.mean(errors)) < (1e-6 if policy == "best_response" else 0.12)


@pytest.mark.slow
def test_bare_motion_gives_the_cost_against_a_best_response():
    for end, flown, _ in flights(5):
        read = estimate_flight(LANDING, flown.states, flown.true_type)
        assert read.cost.total == pytest.approx(end["cost"], rel=0.03)
        assert read.cost_is_estimate


@pytest.mark.slow
def test_a_smoothed_noise_is_subtracted_only_once(variant):
    game = variant("quadrotor_landing", adversary={"velocity_noise": 0.003})
    _, flown, _ = next(flights(1, "chase", game=game))
    estimate = replace(flown, controls=None).cost.adversary_effort
    assert estimate == pytest.approx(flown.cost.adversary_effort, rel=0.15)


def test_an_earlier_record_is_checked_against_the_cost_that_it_meant():
    end, flown, harness = next(flights(1))
    added = ("response", "adversary_controls", "cost_is_estimate")
    events = [{k: v for k, v in event.items() if k not in added} for event in harness.events]
    earlier = flown_from_events(LANDING, events)
    assert earlier.cost.total == pytest.approx(end["cost"])
    with_noise = efforts_in_motion(LANDING, flown.steps, flown.states, None)[:, 1].sum()
    assert earlier.cost_as_reported(events[-1]) == pytest.approx(
        end["cost"] + flown.cost.adversary_effort - with_noise
    )


@pytest.mark.parametrize("controls", ["text", [[1, 2, 3]], [[1e300, 0]] * 10, [{}] * 10])
def test_malformed_controls_count_as_unknown(controls):
    end, _, harness = next(flights(1))
    end["adversary_controls"] = controls
    assert flown_from_events(LANDING, harness.events).cost_is_estimate
