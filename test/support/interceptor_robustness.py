"""What noise, stale odometry and a senseless drone cost the interceptor.

Run it as ``PYTHONPATH=test python -m support.interceptor_robustness``.

Each figure is the guarantee less the drone's mean cost, so above zero the interceptor loses. The
drone flies every path of its plan, weighed by its mass, and each run has its mirror image in noise.
"""

import argparse
import re
from functools import partial

import numpy as np

from lq_game_planner import Interceptor, Tree, load_game, solve
from lq_game_planner.analysis.studies.match import Scenario, roll_out
from lq_game_planner.analysis.studies.players import Announcement
from lq_game_planner.analysis.studies.study import SampleStatistics
from lq_game_planner.strategy.policies import within_limits
from support.constrained_games import changed

RUNS = {"quadrotor_landing": 3, "contested_pads": 5, "walled_pads": 5, "drone_landing": 200}


def flown(game, controls, see=lambda states: states[-1], noise=None, lag=1e-12):
    """Each type's cost, where the interceptor gets ``see`` of the true states so far.

    Its acceleration follows its commands with a time constant of ``lag`` seconds.
    """
    interceptor, states = Interceptor(game), []
    kept, acceleration = np.exp(-game.time_step / lag), 0.0

    def drone(step, state):
        return within_limits(game, 0, state, controls[step]), Announcement(
            Tree.hidden(game.prior, step)
        )

    def adversary(step, state, _):
        nonlocal acceleration
        states.append(state)
        asked = interceptor.act(see(states))
        gap = acceleration - asked
        acceleration = asked + gap * kept
        return within_limits(game, 1, state, asked + gap * (1 - kept) * lag / game.time_step)

    return roll_out(game, drone, adversary, noise).costs


def on_plan(plan, **disturbance):
    paths = plan.trajectories().controls[..., : plan.game.homing.axes]
    pairs = zip(plan.tree.mass, paths, strict=True)
    return sum(mass @ flown(plan.game, path, **disturbance) for mass, path in pairs)


def own_noise(game, runs, kick):
    game = changed(game, adversary={"velocity_noise": kick})
    plan, noises = solve(game), [Scenario.of(game, 0, run).noise for run in range(runs)]
    costs = [np.mean([on_plan(plan, noise=sign * noise) for sign in (1, -1)]) for noise in noises]
    return Interceptor(game).guarantee - np.array(costs)


def noisy_odometry(game, runs, metres, speed, **lag):
    """White noise on both vehicles' positions and velocities."""
    plan, deviations = solve(game), np.repeat([metres, speed] * 2, game.homing.axes)
    errors = deviations * np.random.default_rng(0).normal(size=(runs, game.steps, len(deviations)))

    def cost(error):
        return on_plan(plan, see=lambda states: states[-1] + error[len(states) - 1], **lag)

    return Interceptor(game).guarantee - np.array([(cost(e) + cost(-e)) / 2 for e in errors])


def late_odometry(game, runs, steps):
    """Carried forward at its velocity, against a drone that knows of the delay and plans for it."""

    def see(states):
        age = min(steps, len(states) - 1)
        return np.linalg.matrix_power(game.A, age) @ states[-1 - age]

    plan = solve(game.reacting_in(1 + steps))
    paths = plan.trajectories().controls[..., : game.homing.axes]
    cost = sum(m @ flown(game, path, see) for m, path in zip(plan.tree.mass, paths, strict=True))
    return np.full(2, Interceptor(game).guarantee - cost)


def nonsense(game, runs):
    """Accelerations at random, each held for ten steps, with no regard for zones or obstacles."""
    draws = np.random.default_rng(0).normal(size=(runs, game.steps, game.homing.axes))
    costs = [game.prior @ flown(game, 0.3 * np.repeat(draw, 10, axis=0)) for draw in draws]
    return Interceptor(game).guarantee - np.array(costs)


DISTURBANCES = {
    "kicks of 0.01 m/s a step": partial(own_noise, kick=0.01),
    "odometry noise of 2 mm and 0.01 m/s": partial(noisy_odometry, metres=0.002, speed=0.01),
    "odometry noise of 2 cm and 0.05 m/s": partial(noisy_odometry, metres=0.02, speed=0.05),
    "that odometry, and a lag of 0.15 s": partial(
        noisy_odometry, metres=0.02, speed=0.05, lag=0.15
    ),
    "odometry 1 step old": partial(late_odometry, steps=1),
    "odometry 4 steps old": partial(late_odometry, steps=4),
    "a drone that flies at random": nonsense,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("games", nargs="*", metavar="GAME", default=list(RUNS))
    parser.add_argument("--only", default="", metavar="PATTERN", help="of the rows' labels")
    options = parser.parse_args()
    for name in options.games:
        game = load_game(name).reacting_in(1)
        print(f"{name}: guarantee {Interceptor(game).guarantee:.3f}", flush=True)
        kick = game.homing.velocity_noise.tolist()
        disturbances = {"the game's own noise": partial(own_noise, kick=kick)}
        for label, measure in (disturbances if any(kick) else DISTURBANCES).items():
            if not re.search(options.only, label):
                continue
            mean, _, (_, high) = SampleStatistics.of(measure(game, RUNS.get(name, 10)))
            print(f"  {label:<40}{mean:+.3f} ± {high - mean:.3f}", flush=True)


if __name__ == "__main__":
    main()
