"""The interceptor on samples that are noisy, of vehicles that may lag."""

import math

import numpy as np
import pytest
from support.constrained_games import changed
from support.interceptor_robustness import flown, noisy_odometry

from lq_game_planner import InputError, Interceptor, load_game, solve
from lq_game_planner.analysis import duel
from lq_game_planner.analysis.studies.feint_search import search_feints
from lq_game_planner.analysis.studies.match import DuelContext
from lq_game_planner.analysis.studies.players import BuiltIn, WithNoisyOdometry
from lq_game_planner.strategy.odometry_filter import NoiseMeter, OdometryFilter

TAU, NOISE = 0.05, np.repeat([0.02, 0.05], 2)


def flight(commands, lag=1e-9, tau=TAU):
    """One vehicle's states from rest, with an acceleration that lags the commands."""
    states, acceleration, kept = [np.zeros(4)], np.zeros(2), math.exp(-tau / lag)
    for asked in commands:
        mean = asked + (acceleration - asked) * (1 - kept) * lag / tau
        acceleration, (p, v) = asked + (acceleration - asked) * kept, np.split(states[-1], 2)
        states.append(np.r_[p + tau * v + tau**2 / 2 * mean, v + tau * mean])
    return np.array(states)


def metered(samples):
    meter = NoiseMeter(TAU)
    for step, sample in enumerate(samples):
        meter.add(step, sample)
    return meter


def test_no_manoeuvre_passes_for_noise():
    assert not metered(flight(np.random.default_rng(0).normal(0, 100, (100, 2)))).is_noisy


@pytest.mark.parametrize("deviations", [(0.02, 0.05), (0.002, 0.1), (0.3, 0.02)])
def test_the_noise_is_estimated_from_the_samples(deviations):
    states = flight(np.repeat([[1, 0], [-1, 1], [0, -1], [1, 1]], 25, axis=0))
    meter = metered(np.random.default_rng(0).normal(states, np.repeat(deviations, 2)))
    assert meter.is_noisy
    assert np.sqrt(meter.variances) == pytest.approx(deviations, rel=0.35)


@pytest.mark.parametrize("lag", [1e-9, 0.15])
def test_known_commands_remove_most_of_the_noise(lag):
    commands = np.repeat([[1.0, 0], [-1, 1], [0, -1], [1, 1]], 25, axis=0)
    states = flight(commands, lag)
    samples, variances = np.random.default_rng(0).normal(states, NOISE), NOISE[::2] ** 2
    estimator, errors = OdometryFilter(states[0], variances, 1.0, np.zeros(2), 0.02), []
    for command, sample, state in zip(commands, samples[1:], states[1:], strict=True):
        estimator.update(sample, variances, TAU, command[None], np.ones(1))
        errors.append(estimator.state - state)
    assert (np.sqrt(np.mean(np.square(errors), axis=0)) < 0.4 * NOISE).all()


def test_the_evidence_for_a_move_is_the_gaussian_likelihood_ratio():
    moves, odds = np.array([[0, 0.3], [0, -0.3]]), []
    for deviation in (0.05, 0.1):
        estimator = OdometryFilter(np.zeros(4), np.zeros(2), 1e-9, np.zeros(2), 1.0)
        estimator._odds = np.eye(4)[0]  # It is known not to lag.
        variances, sample = np.array([1.0, deviation**2]), flight(moves[:1])[1]
        likely, other = estimator.update(sample, variances, TAU, moves, np.full(2, 0.5)).likelihoods
        odds.append(math.log(likely / other))
    assert odds == pytest.approx((0.6 * TAU / np.array([0.05, 0.1])) ** 2 / 2, rel=0.03)


def test_a_feint_that_dashes_at_the_last_moment_gains_nothing_from_the_noise():
    game = load_game("hexner").reacting_in(1)
    context = DuelContext(solve(game))
    adversary = WithNoisyOdometry(BuiltIn("intercept"), (0.02, 0.05))
    assert game.prior @ search_feints(context, adversary, 30, 0).costs > context.plan.value - 0.3


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("hexner", 0.1), ("walled_pads", 5)])
def test_ordinary_noise_costs_little(name, most):
    assert noisy_odometry(load_game(name).reacting_in(1), 1, 0.02, 0.05).mean() < most


@pytest.mark.slow
@pytest.mark.parametrize(("lag", "scale"), [(1e-9, 1), (0.15, 1), (0.15, 0)])
def test_it_is_sure_of_a_pad_only_after_the_reveal_and_never_rules_one_out(lag, scale):
    game = load_game("walled_pads").reacting_in(1)
    plan, interceptor, random = solve(game), Interceptor(game), np.random.default_rng(0)
    reveal, deviations, tau = plan.tree.forks[1], scale * np.tile(NOISE, 2), game.time_step
    for controls, mass in zip(plan.trajectories().controls, plan.tree.mass, strict=True):
        interceptor.reset()
        drone, own = game.state[:4] + flight(controls[:, :2], lag, tau), game.state[4:]
        commands, beliefs = [], []
        for state in drone[:-1]:
            seen = random.normal(np.r_[state, own + flight(commands, lag, tau)[-1]], deviations)
            commands.append(interceptor.act(seen))
            beliefs.append(interceptor.belief[mass.argmax()])
        assert 0.1 < min(beliefs[:reveal]) <= max(beliefs[:reveal]) < 0.9
        assert 0.9 < min(beliefs[reveal + 12 :]) <= max(beliefs) < 1


@pytest.mark.slow
def test_a_drone_that_takes_the_other_way_round_gains_nothing_from_the_noise():
    game = changed(load_game("contested_pads"), steps=40, time_step=0.15).reacting_in(1)
    plan, errors = solve(game), np.random.default_rng(0).normal(0, np.tile(NOISE, 2), (40, 8))
    for kind, certain in enumerate(np.eye(2)):
        dash = solve(game, belief=certain).trajectories().controls[0, :, :2]
        costs = flown(game, dash, see=lambda states: states[-1] + errors[len(states) - 1])
        assert costs[kind] > plan.value


@pytest.mark.slow
def test_a_duel_with_noisy_odometry_blurs_only_what_the_adversary_sees():
    game, seen = load_game("hexner").reacting_in(1), []

    def watcher(game, random):
        return lambda step, state: seen.append(state[4:] - game.state[4:]) or [0, 0]

    options = {"feints": 2, "adversaries": {"watcher": watcher}}
    result = duel(game, 2, odometry_noise=(0.02, 0.05), **options)
    assert np.std(seen, axis=0) == pytest.approx(NOISE, rel=0.25)
    assert np.ptp(result.costs["straight", "intercept"]) > 0
    assert np.ptp(result.costs["straight", "still"]) == 0
    assert result.summary()["odometry_noise"] == [0.02, 0.05]


@pytest.mark.parametrize("noise", [0.02, (0.02,), (-1, 0), (0, math.nan), "ab", None])
def test_bad_noise_is_named(noise):
    with pytest.raises(InputError, match="odometry_noise: expected two deviations"):
        duel(load_game("hexner"), odometry_noise=noise)


def test_with_one_way_to_fly_the_filter_is_a_kalman_filter():
    random, variances, kick = np.random.default_rng(0), np.array([0.02, 0.05]) ** 2, 0.01
    estimator = OdometryFilter(np.zeros(2), variances, 1e-9, np.array([kick]), 1e-200)
    estimator._odds = np.eye(4)[0]
    A, mean, covariance = np.array([[1, TAU], [0, 1]]), np.zeros(2), np.diag(variances)
    for move in random.normal(size=10):
        mean = A @ mean + move * np.array([TAU**2 / 2, TAU])
        covariance = A @ covariance @ A.T + np.diag([0, kick])
        sample = random.normal(mean, variances**0.5)
        gain = covariance @ np.linalg.inv(covariance + np.diag(variances))
        mean, covariance = mean + gain @ (sample - mean), covariance - gain @ covariance
        estimator.update(sample, variances, TAU, np.array([[move]]), np.ones(1))
        assert estimator.state == pytest.approx(mean, abs=1e-6)
