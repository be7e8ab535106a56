"""The drone's decisions in one game: re-solve, draw a branch, update the public belief."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats
from lq_game_planner.solver.fast import Solver
from lq_game_planner.solver.plan import Branch, Plan, Status
from lq_game_planner.solver.tree import Tree

# The search must not use the secret seed: its results are published.
PUBLIC_SEED = 0


class SolverFailure(RuntimeError):
    """A solve gave no plan to fly."""


class Decision(NamedTuple):
    plan: Plan
    choice: int  # the index of the branch
    branch: Branch


def secret_draws(seed: int, stream: int) -> np.random.Generator:
    """Each node has its own stream of a seed. A negative seed takes the system's entropy."""
    return np.random.default_rng(None if seed < 0 else [stream, seed])


def draw(weights: list[float], uniform: float) -> int:
    """The index that ``uniform`` in [0, 1) selects; never one of weight zero."""
    remaining, chosen = uniform * sum(weights), 0
    for index, weight in enumerate(weights):
        if weight > 0:
            chosen, remaining = index, remaining - weight
            if remaining < 0:
                break
    return chosen


def drawn_from(plan: Plan, true_type: int, uniform: float) -> Decision:
    """Draw the branch from α. Taking the likeliest would make the published belief false."""
    branches = plan.branches
    # In a fixed order, the same draw means much the same move in two plans that are compared.
    order = sorted(range(len(branches)), key=lambda index: branches[index].belief[true_type])
    joint = [branches[index].probability * branches[index].belief[true_type] for index in order]
    choice = order[draw(joint, uniform)]
    return Decision(plan, choice, branches[choice])


class Replanner:
    """All that it holds is public. The true type enters only in ``decide``'s draw."""

    def __init__(self, solver: Solver, tree: Tree) -> None:
        self._solver = solver
        self.inherited = tree
        self.belief: Floats = tree.mass.sum(axis=0) / tree.mass.sum()

    def replan(self, step: int, state: Floats, deadline: float = math.inf) -> Plan:
        plan = self._solver.solve(step, state, self.belief, self.inherited, deadline, PUBLIC_SEED)
        if plan.status is Status.FAILED:
            raise SolverFailure(f"no finite saddle point from step {step}")
        return plan

    def continued(self, last: Plan, step: int, state: Floats) -> Plan:
        """The inherited tree from ``step`` on, without a solve. Its ``value`` is still ``last``'s.

        With limits, its controls are those that were planned, whatever the state is now.
        """
        tree, left = self.inherited.rooted(step, self.belief), last.game.steps - step
        tree = replace(tree, routes=tuple(route[:, -left:] for route in tree.routes))
        plan = replace(last, step=step, state=state, belief=self.belief, tree=tree)
        heads = np.flatnonzero(tree.forks == step)
        joint = np.add.reduceat(tree.mass, heads)
        weight = joint.sum(axis=1, keepdims=True)
        moves = np.c_[weight, joint / (weight + 1e-300), plan.trajectories().controls[heads, 0]]
        return replace(plan, status=Status.DEADLINE, solve_ms=0.0, _moves=moves)

    def adopt(self, plan: Plan, step: int) -> bool:
        """Inherit a late plan, unless it differs on what was signalled before ``step``."""
        is_same = math.dist(plan.belief.tolist(), self.belief.tolist()) < 1e-9
        fits = is_same and min(plan.tree.forks.tolist()[1:], default=step) >= step
        if fits:
            self.inherited = plan.tree
        return fits

    def decide(self, plan: Plan, true_type: int, uniform: float) -> Decision:
        return self.take(drawn_from(plan, true_type, uniform))

    def follow(self, plan: Plan, posterior: Floats) -> Decision:
        """Take the branch that best explains a posterior seen from outside."""
        branches = plan.branches
        index = int(np.argmin([np.abs(branch.belief - posterior).sum() for branch in branches]))
        decision = self.take(Decision(plan, index, branches[index]))
        self.belief = posterior
        return decision

    def take(self, decision: Decision) -> Decision:
        self.inherited = decision.plan.tree.below(decision.choice)
        self.belief = decision.branch.belief
        return decision
