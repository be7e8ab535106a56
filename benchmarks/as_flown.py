"""A cycle's time when the vehicles lag and the odometry is noisy, with no deadline."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.games import among_trees, pads_in_a_row
from benchmarks.report import Row, use_one_core
from benchmarks.yardstick import PEERS, yardstick_of
from lq_game_planner import Game, Interceptor, Plan, Tree, load_game, solve
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.solving import revealing
from lq_game_planner.strategy.replanner import Replanner

LAG = 0.15  # s, of each vehicle's acceleration behind its command
POSITION_NOISE, VELOCITY_NOISE = 0.02, 0.05  # m and m/s, white
_FLIGHTS, _COLD_SOLVES = 8, 10


class Cycle(NamedTuple):
    plan: Plan
    re_solve_ms: float
    interceptor_ms: float


def measure() -> Iterator[Row]:
    use_one_core()
    headlines = {f"`{name}`": load_game(name) for name in ("race", "contested_pads")}
    harder = {f"{count} pads": pads_in_a_row(count) for count in (5, 8)}
    harder |= {"a map": load_game("workshop"), "300 obstacles": among_trees(300)}
    for name, game in (headlines | harder).items():
        plan, is_headline = solve(game), name in headlines
        yardsticks = [yardstick_of(game, plan, peer) for peer in PEERS[: 1 + is_headline]]
        cycles, beside = list[Cycle](), list[list[float]]()
        for seed in range(_FLIGHTS):
            before = [yardstick() for yardstick in yardsticks]
            flown = list(fly(game, plan.tree, seed, is_headline))
            beside += [np.add(before, [yardstick() for yardstick in yardsticks]) / 2] * len(flown)
            cycles += flown
        plans, re_solves, readings = zip(*cycles, strict=True)
        for peer, ms in zip(PEERS, np.transpose(beside), strict=False):
            yield _row(f"re-solve, {name}, against {peer}", re_solves, ms, 10 * (peer == PEERS[0]))
        if is_headline:
            ms = np.array(beside)[:, 0]
            yield _row(f"interceptor's step, {name}, against {PEERS[0]}", readings, ms, 5)
            lost = _share_lost([plan for plan in plans if plan.belief.min() > 0])
            work = f"worth of hiding that re-solves of {name} lose to cold solves"
            yield Row(work, f"{lost:.2%}", "at most 1%", lost <= 0.01)


def _row(work: str, times: tuple[float, ...], yardstick: np.ndarray, target: int) -> Row:
    ratio = 1 / np.percentile(times / yardstick, 99)
    measured = f"{ratio:.1f}× faster, at {np.percentile(times, 99):.1f} ms"
    return Row(f"{work}, p99", measured, f"{target}×" * bool(target), ratio >= target)


def fly(game: Game, tree: Tree, seed: int, has_interceptor: bool) -> Iterator[Cycle]:
    """Both sides get the raw odometry. With no tracking, every cycle is off its plan."""
    random, axes = np.random.default_rng(seed), game.require_homing().axes
    replanner, interceptor = (
        Replanner(fast_solver(game), tree),
        Interceptor(game) if has_interceptor else None,
    )
    deviations = np.repeat([POSITION_NOISE, VELOCITY_NOISE] * 2, axes)
    state, acceleration, kept = game.state, np.zeros(2 * axes), math.exp(-game.time_step / LAG)
    for step in range(game.steps):
        seen, uniform = random.normal(state, deviations), random.random()
        started = time.perf_counter()
        decision = replanner.decide(replanner.replan(step, seen), seed % len(game.prior), uniform)
        decided = time.perf_counter()
        answer = interceptor.act(seen) if interceptor else decision.branch.adversary_control
        times = 1e3 * (decided - started), 1e3 * (time.perf_counter() - decided)
        # A node keeps no routes either. Kept, they would make each cycle fetch new pages of memory.
        yield Cycle(replace(decision.plan, tree=replace(decision.plan.tree, routes=())), *times)
        asked = np.r_[decision.branch.drone_control, answer]
        mean = asked + (acceleration - asked) * (1 - kept) * LAG / game.time_step
        state, acceleration = game.A @ state + game.B @ mean, asked + (acceleration - asked) * kept
        if replanner.inherited.lands_after(step):
            return


def _share_lost(plans: list[Plan]) -> float:
    lost = worth = 0.0
    for plan in plans[:: len(plans) // _COLD_SOLVES]:
        cold = solve(plan.game, step=plan.step, state=plan.state, belief=plan.belief).value
        at_once = revealing(plan.game, plan.step, plan.state, plan.belief).value
        lost, worth = lost + plan.value - cold, worth + at_once - cold
    return lost / worth
