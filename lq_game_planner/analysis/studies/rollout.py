"""One game on the game's own dynamics, without ROS: by the nodes' cycle, or by any two players."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from lq_game_planner.analysis.studies.players import AdversaryLaw, DroneLaw
from lq_game_planner.assessment.violations import position_violation
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import Solver, fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.feints import FeintGenerator
from lq_game_planner.strategy.policies import Policy
from lq_game_planner.strategy.replanner import Replanner, draw

_LATEST: dict[str, "DuelContext"] = {}


class Scenario(NamedTuple):
    """A run's random variables, drawn once so that every strategy meets the same."""

    true_type: int
    draws: Floats  # (K,) uniform
    noise: Floats  # (K, n)
    adversary_seed: int

    @classmethod
    def of(cls, game: Game, seed: int, run: int) -> "Scenario":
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


class FixedTreeSolver:
    """In place of a solver: keeps to the tree that it inherits, with its feedback."""

    def __init__(self, game: Game) -> None:
        self.game, self._solver = game, fast_solver(game)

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


def fly_episode(solver: Solver, initial_tree: Tree, policy: str, scenario: Scenario) -> Episode:
    game, kind = solver.game, scenario.true_type
    replanner = Replanner(solver, initial_tree)
    adversary = Policy(game, policy, game.prior, np.random.default_rng(scenario.adversary_seed))
    states, controls, plans, seconds = [game.state.copy()], [], [], []
    dynamics = np.hstack([game.A, game.B])
    for step, uniform in enumerate(scenario.draws.tolist()):
        state = states[-1]
        started = time.perf_counter()
        plan, choice, branch = replanner.decide(replanner.replan(step, state), kind, uniform)
        seconds.append(time.perf_counter() - started)
        answer = adversary.control(step, state, plan.tree, choice, branch.adversary_control)
        joint = np.concatenate([state, branch.drone_control, answer])
        states.append(dynamics @ joint + scenario.noise[step])
        controls.append(joint[len(state) :])
        plans.append(plan)
        if replanner.inherited.lands_after(step):
            break
    inputs, final = np.array(controls), states[-1]
    effort = np.sum(inputs @ game.signed_effort[kind] * inputs) / 2
    miss = game.final_costs(final)[kind]
    return Episode(float(effort + miss), np.array(states), plans, 1e3 * np.array(seconds))


class Rollout(NamedTuple):
    costs: Floats  # (types,): what each type would pay for this flight
    states: Floats  # (K + 1, n)


def roll_out(
    game: Game, drone: DroneLaw, adversary: AdversaryLaw, noise: Floats | None = None
) -> Rollout:
    """With a free time, it ends when the drone says that it lands."""
    states, controls, inputs = [game.state.copy()], [], game.B
    for step in range(game.steps):
        state = states[-1]
        control, announcement = drone(step, state)
        controls.append(np.concatenate([control, adversary(step, state, announcement)]))
        disturbance = 0.0 if noise is None else noise[step]
        states.append(game.A @ state + inputs @ controls[-1] + disturbance)
        if announcement.is_last:
            break
    flown = np.array(controls)
    efforts = np.sum(flown @ game.signed_effort * flown, axis=(1, 2)) / 2
    return Rollout(efforts + game.final_costs(states[-1]), np.array(states))


@dataclass(frozen=True, eq=False)
class DuelContext:
    """What all rollouts of a duel share. A worker keeps one copy, so its solvers' tables last."""

    plan: Plan
    token: str = field(default_factory=lambda: uuid4().hex)

    def __reduce__(self) -> tuple[Any, ...]:
        return _cached_context, (self.plan, self.token)

    @cached_property
    def repertoire(self) -> FeintGenerator:
        return FeintGenerator(self.plan)

    def violation(self, states: Floats) -> Floats:
        """At each step, beyond what the game's start forces on the plan itself."""
        return np.asarray(
            position_violation(self.plan.game, states) - self._forced[: len(states) - 1]
        )

    @cached_property
    def _forced(self) -> Floats:
        paths = self.plan.trajectories().states
        return np.asarray(
            np.max([position_violation(self.plan.game, path) for path in paths], axis=0)
        )


def _cached_context(plan: Plan, token: str) -> DuelContext:
    context = _LATEST.get(token) or DuelContext(plan, token)
    _LATEST.clear()
    _LATEST[token] = context
    return context
