"""Feints by a drone that holds a copy of the interceptor, and so knows its next moves.

At each step the drone asks which branch pays least beyond its price against those very moves, and
so collects every error in the interceptor's readings. A local search over its raw controls follows.
Run as a module, this measures a row of the table in docs/interceptor.md. The arguments are the
family of games, the first and last seeds, and the flights and refinements for each type.
"""

import copy
import math
import sys

import numpy as np

from lq_game_planner import Interceptor, Tree, parse_game
from lq_game_planner.analysis.studies.match import DuelContext, roll_out
from lq_game_planner.analysis.studies.players import Announcement
from lq_game_planner.game.generator import (
    random_landing_game,
    random_limited_game,
)
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.strategy.feints import landing_excess
from lq_game_planner.strategy.policies import within_limits
from support.constrained_games import changed

_FAVOUR = 3e-3  # of the guarantee, added to one type's price, so that ties go to that type
_GRAZE = 1e-3  # m


def seeded_game(family, seed):
    """Nine seeds in a row cover 2 to 4 zones, each with reaction_steps of 1 to 3."""
    types, steps = 2 + seed % 3, 10
    if family == "free":
        game = _skewed_game(np.random.default_rng(seed), types, seed % 2, seed % 4 == 0)
    elif family == "limits":
        game = random_limited_game(seed, types=types, axes=2, steps=steps)
    else:
        game = random_landing_game(seed, types)
        game = changed(game, steps=steps, time_step=game.steps * game.time_step / steps)
    return game.reacting_in(1 + seed // 3 % 3)


def _skewed_game(random, types, is_alike, ends_at_rest):
    """Rare types and lopsided weights, which make for the trees that are hardest to find."""

    def log_uniform(least, most):
        return np.exp(random.uniform(np.log(least), np.log(most), 2))

    steps, prior = int(random.choice([8, 12, 20])), random.dirichlet([0.7] * types) + 0.003
    weight, document = log_uniform(1, 60), {"format": 1, "time_step": 1 / steps, "steps": steps}
    for name, most in ("drone", 0.1), ("adversary", 0.15):
        document[name] = {"position": random.uniform(-1, 1, 2), "effort": log_uniform(0.02, most)}
    document["types"] = [
        {
            "name": f"zone_{index}",
            "prior": share,
            "target": random.uniform(-1.5, 1.5, 2),
            "position_weight": weight if is_alike else log_uniform(0.5, 60),
            "velocity_weight": log_uniform(0.05, 3) * ends_at_rest,
        }
        for index, share in enumerate(prior / prior.sum())
    ]
    return parse_game(document, "skewed")


class InformedDrone:
    """Keeps the cheapest flight that it has found for each type."""

    def __init__(self, interceptor, seed=0):
        self._interceptor, self._game = interceptor, interceptor.game
        self._solver, self._random = fast_solver(self._game), np.random.default_rng(seed)
        interceptor.reset()
        self._opening, self._scale = interceptor.plan, max(1, abs(interceptor.guarantee))
        tree, self._context = self._opening.tree, DuelContext(self._opening)
        costs = self._solver.gradient(tree, self._opening.state)
        self._prices = (tree.mass * costs).sum(axis=0) / tree.mass.sum(axis=0)
        self._least = np.full(len(self._prices), math.inf)
        self._best = [None] * len(self._prices)

    def gain(self, flights, refinements=0):
        """The guarantee less the mean cost, as a share of the guarantee, or of 1 if that is more.

        Both counts are for each type.
        """
        for kind in range(len(self._prices)):
            for _ in range(flights):
                self._fly(self._informed(kind))
            for size in np.geomspace(0.03, 0.001, refinements) if self._best[kind] else ():
                self._refine(kind, size)
        return self._game.prior @ self.savings

    @property
    def savings(self):
        """Each type's price less its least cost so far, in the same unit."""
        return (self._prices - self._least) / self._scale

    def _informed(self, kind):
        game, tree, lag = self._game, self._opening.tree, self._game.reaction_steps
        certain, half = np.eye(len(self._prices))[kind], len(game.state) // 2
        prices = self._prices + _FAVOUR * self._scale * certain

        def law(step, state, answer):
            nonlocal tree
            if step + lag >= game.steps:  # The interceptor will see no more.
                straight = self._solver.evaluate(Tree.hidden(certain, step), state)
                return straight.branches[0].drone_control
            ahead = game.A @ state + game.B2 @ answer
            twin = self._twin() if lag > 1 else None
            for _ in range(lag - 1):  # Too late to depend on what the drone does now.
                ahead = game.A @ ahead + game.B2 @ twin.act(ahead)
            known = np.r_[state[:half], ahead[half:]]
            plan = self._solver.read(step, known, prices, tree, lag, math.inf)
            # The root favours light branches, where a reading is least sure.
            odds = np.array([b.probability**0.5 * (b.belief[kind] + 1e-9) for b in plan.branches])
            choice = self._random.choice(len(odds), p=odds / odds.sum())
            below = plan.tree.below(choice)
            tree = Tree(below.forks, below.mass / below.mass.sum(), below.routes)
            return plan.branches[choice].drone_control

        return law

    def _twin(self):
        shared = self._game, self._interceptor._solver, self._interceptor.plan, self._opening
        return copy.deepcopy(self._interceptor, {id(part): part for part in shared})

    def _refine(self, kind, size):
        """Push a run of steps one way, and failing that the other."""
        controls = np.array(self._best[kind])
        first, last = np.sort(self._random.integers(len(controls), size=2))
        push, least = np.zeros_like(controls), self._least[kind]
        push[first : last + 1] = size * controls.std() * self._random.normal(size=push.shape[1])
        for tried in controls + push, controls - push:
            if self._least[kind] == least:
                self._fly(lambda step, *_, tried=tried: tried[step])

    def _fly(self, law):
        game, answers, controls = self._game, [], []
        self._interceptor.reset()

        def drone(step, state):
            answers.append(self._interceptor.act(state))
            controls.append(within_limits(game, 0, state, law(step, state, answers[step])))
            return controls[step], Announcement(Tree.hidden(game.prior, step))

        match = roll_out(game, drone, lambda step, *_: answers[step])
        costs, states = match.costs, match.states
        is_legal = landing_excess(game, states[-1]) <= _GRAZE
        is_legal &= self._context.violation(states).max() <= _GRAZE
        for kind in np.flatnonzero(is_legal & (costs < self._least)):
            self._least[kind], self._best[kind] = costs[kind], controls


if __name__ == "__main__":
    family, (first, last, flights, refinements) = sys.argv[1], map(int, sys.argv[2:])
    for seed in range(first, last + 1):
        drone = InformedDrone(Interceptor(seeded_game(family, seed)))
        print(f"{family} {seed}: the drone gains {drone.gain(flights, refinements):+.3%}")
