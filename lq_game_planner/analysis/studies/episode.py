"""One game on the game's own dynamics, with the nodes' decision cycle and no ROS."""

import time
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import Solver
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.policies import Policy
from lq_game_planner.strategy.strategist import Strategist, draw


class Luck(NamedTuple):
    """All of a run's chance, so that several strategies can meet the same."""

    true_type: int
    draws: Floats  # (K,) uniform
    noise: Floats  # (K, n)
    adversary_seed: int

    @classmethod
    def of(cls, game: Game, seed: int, run: int) -> "Luck":
        random = np.random.default_rng([seed, run])
        variances, axes = np.linalg.eigh(game.noise_covariance)
        deviations = np.sqrt(np.maximum(variances, 0))
        return cls(
            true_type=draw(game.prior.tolist(), random.random()),
            draws=random.random(game.steps),
            noise=random.normal(size=(game.steps, len(axes))) * deviations @ axes.T,
            adversary_seed=int(random.integers(2**63)),
        )


class Episode(NamedTuple):
    cost: float
    states: Floats  # (K + 1, n)
    plans: list[Plan]
    cycle_ms: Floats  # (K,): the re-solve, the draw and the belief's update


class Follower:
    """In place of a solver: keeps to the tree that it inherits, with its feedback."""

    def __init__(self, game: Game) -> None:
        self.game, self._solver = game, FastSolver(game)

    def prepare(self) -> None:
        self._solver.prepare()

    def solve(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        inherited: Tree | None,
        deadline: float,
        seed: int,
    ) -> Plan:
        return self._solver.evaluate(inherited or Tree.hidden(belief, step), state)


def fly_episode(solver: Solver, opening: Tree, policy: str, luck: Luck) -> Episode:
    game, kind = solver.game, luck.true_type
    strategist = Strategist(solver, opening)
    adversary = Policy(game, policy, game.prior, np.random.default_rng(luck.adversary_seed))
    states, controls, plans, seconds = [game.state.copy()], [], [], []
    dynamics = np.hstack([game.A, game.B])
    for step, uniform in enumerate(luck.draws.tolist()):
        state = states[-1]
        started = time.perf_counter()
        plan, choice, branch = strategist.decide(strategist.replan(step, state), kind, uniform)
        seconds.append(time.perf_counter() - started)
        answer = adversary.control(step, state, plan.tree, choice, branch.adversary_control)
        joint = np.concatenate([state, branch.drone_control, answer])
        states.append(dynamics @ joint + luck.noise[step])
        controls.append(joint[len(state) :])
        plans.append(plan)
    inputs, final = np.array(controls), states[-1]
    effort = np.sum(inputs @ game.signed_effort[kind] * inputs) / 2
    miss = game.final_costs(final)[kind]
    return Episode(float(effort + miss), np.array(states), plans, 1e3 * np.array(seconds))
