"""A cycle's time when the vehicles lag and the odometry is noisy, with no deadline."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.report import Row, use_one_core
from benchmarks.yardstick import yardstick_of
from lq_game_planner import Game, Interceptor, Plan, Tree, evaluate, load_game, solve
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.strategy.replanner import Replanner

LAG = 0.15  # s, of each vehicle's acceleration behind its command
POSITION_NOISE, VELOCITY_NOISE = 0.02, 0.05  # m and m/s, white
_FLIGHTS, _COLD_SOLVES = 12, 20


class Cycle(NamedTuple):
    plan: Plan
    re_solve_ms: float
    interceptor_ms: float


def measure() -> Iterator[Row]:
    use_one_core()
    losses = []
    for name in ("walled_pads", "contested_pads"):
        game = load_game(name)
        yardstick, tree = yardstick_of(game), solve(game).tree
        cycles, yardsticks = list[Cycle](), list[float]()
        for seed in range(_FLIGHTS):
            before = yardstick()
            cycles += fly(game, tree, seed)
            yardsticks += [(before + yardstick()) / 2] * game.steps
        plans, re_solves, readings = zip(*cycles, strict=True)
        for work, times, target in (
            ("re-solve", re_solves, 5),
            ("interceptor's step", readings, 2),
        ):
            median, worst = np.percentile(times, [50, 99])
            usual, least = 1 / np.percentile(np.divide(times, yardsticks), [50, 99])
            yield Row(
                f"{work} as flown, `{name}`, p50 and p99",
                f"{median:.1f} and {worst:.1f} ms, "
                f"{usual:.1f}× and {least:.1f}× the yardstick's speed",
                f"{target}× at p99",
                least >= target,
            )
        losses.append(_share_lost([plan for plan in plans if plan.belief.min() > 0]))
    work = "worth of hiding that those re-solves lose to cold solves"
    yield Row(work, " and ".join(f"{x:.2%}" for x in losses), "at most 1%", max(losses) <= 0.01)


def fly(game: Game, tree: Tree, seed: int) -> Iterator[Cycle]:
    """Both sides get the raw odometry. With no tracking, every cycle is off its plan."""
    random, axes = np.random.default_rng(seed), game.require_homing().axes
    replanner, interceptor = Replanner(fast_solver(game), tree), Interceptor(game)
    deviations = np.repeat([POSITION_NOISE, VELOCITY_NOISE] * 2, axes)
    state, acceleration, kept = game.state, np.zeros(2 * axes), math.exp(-game.time_step / LAG)
    for step in range(game.steps):
        seen, uniform = random.normal(state, deviations), random.random()
        started = time.perf_counter()
        decision = replanner.decide(replanner.replan(step, seen), seed % len(game.prior), uniform)
        decided = time.perf_counter()
        answer = interceptor.act(seen)
        yield Cycle(decision.plan, 1e3 * (decided - started), 1e3 * (time.perf_counter() - decided))
        asked = np.r_[decision.branch.drone_control, answer]
        mean = asked + (acceleration - asked) * (1 - kept) * LAG / game.time_step
        state, acceleration = game.A @ state + game.B @ mean, asked + (acceleration - asked) * kept


def _share_lost(plans: list[Plan]) -> float:
    lost = worth = 0.0
    for plan in plans[:: len(plans) // _COLD_SOLVES]:
        cold = solve(plan.game, step=plan.step, state=plan.state, belief=plan.belief).value
        at_once = evaluate(plan.game, Tree.revealed(plan.belief, plan.step), state=plan.state).value
        lost, worth = lost + plan.value - cold, worth + at_once - cold
    return lost / worth
