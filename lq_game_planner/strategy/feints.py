"""A drone's feints: a family of flights that mislead, and random changes to one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.constrained.solver import ConstrainedSolver
from lq_game_planner.solver.fast import FastSolver, fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.violations import TOLERANCE
from lq_game_planner.strategy.policies import within_limits

_MAX_LEGS = 4


class FeintLeg(NamedTuple):
    start: int  # the step
    aim: Floats  # (types,): it flies as one who holds this belief and hides it
    push: Floats  # (axes,): added to that, as a share of the plan's usual acceleration


@dataclass(frozen=True, eq=False)
class Feint:
    """Follow one path of the plan, then fly the ``legs``, and announce ``claim`` all along."""

    path: int
    legs: tuple[FeintLeg, ...]
    claim: Floats


class FeintGenerator:
    """The feints about one plan. They need no feedback, since no noise moves the drone."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._game = plan, plan.game
        self._axes = plan.game.require_homing().axes
        self._paths = plan.trajectories().controls[..., : self._axes]
        self._usual = float(np.sqrt(np.mean(self._paths**2)))
        self._certain = np.eye(len(plan.game.prior))
        prompt = plan.game.reacting_in(0)
        self._solver = self._lander = fast_solver(prompt)
        if prompt.limits.landing:  # One who hides a belief to the end lands nowhere.
            self._solver = fast_solver(
                prompt.limited_by(replace(prompt.limits, landing=None, is_time_free=False))
            )

    def straight(self, kind: int) -> Feint:
        """To the zone from the first step, and honest about it."""
        return Feint(0, (self._home(0, kind),), self._certain[kind])

    def decoy(self, kind: int) -> Floats:
        """The belief that is sure of the zone furthest from the true one."""
        targets = self._game.require_homing().targets
        distances = np.linalg.norm(targets - targets[kind], axis=1)
        distances[kind] = -1
        return np.asarray(self._certain[distances.argmax()])

    def drawn(self, kind: int, random: np.random.Generator) -> Feint:
        """A feint at random that ends bound for ``kind``."""
        starts = np.sort(random.integers(self._game.steps, size=random.integers(2, _MAX_LEGS)))
        starts[0] *= random.integers(2)
        legs = [self._detour(start, random) for start in starts[:-1].tolist()]
        path = int(random.integers(len(self._paths)))
        return Feint(path, (*legs, self._home(int(starts[-1]), kind)), self.decoy(kind))

    def jinked(self, kind: int, random: np.random.Generator) -> Feint:
        """A step's detour just as the plan gives something away, when reading is hardest."""
        tree = self._plan.tree
        path = int(random.choice(len(tree.mass), p=_shares(tree.mass[:, kind])))
        start = int(tree.forks[max(path, min(1, len(tree.forks) - 1))])
        legs = self._detour(start, random), self._home(start + 1, kind)
        return Feint(path, legs, self.decoy(kind))

    def varied(self, feint: Feint, size: float, random: np.random.Generator) -> Feint:
        """``feint`` with one thing changed, by about ``size`` of its range."""
        legs, steps = list(feint.legs), self._game.steps
        index, change = int(random.integers(len(legs))), int(random.integers(8))
        leg = legs[index]
        shift = int(random.choice([-1, 1])) * (1 + int(abs(random.normal()) * size * steps / 2))
        if change == 0:
            legs = [each._replace(start=max(0, each.start + shift)) for each in legs]
        elif change == 1:
            legs[index] = leg._replace(start=max(0, leg.start + shift))
        elif change == 2:
            legs[index] = leg._replace(aim=_blurred(leg.aim, size, random))
        elif change == 3:
            push = leg.push * random.integers(2) + size * random.normal(size=self._axes)
            legs[index] = leg._replace(push=push)
        elif change == 4 and len(legs) > 1:
            del legs[int(random.integers(len(legs) - 1))]
        elif change == 5 and len(legs) < _MAX_LEGS:
            legs.append(self._detour(max(0, leg.start - abs(shift)), random))
        else:
            path = int(random.integers(len(self._paths))) if change == 6 else feint.path
            legs[index] = leg._replace(start=max(0, leg.start + int(np.sign(shift))))
            feint = replace(feint, path=path, claim=_blurred(feint.claim, size, random))
        return replace(feint, legs=tuple(sorted(legs, key=lambda each: each.start)))

    def controls(self, feint: Feint) -> Floats:
        """(steps, axes), within the drone's speed and acceleration.

        Where the game has a landing, the last leg lands on the zone that it favours, and begins
        earlier if it must. With a free time it is a dash, and the controls end with it.
        """
        game, path = self._game, self._paths[feint.path]
        if not game.limits.landing:
            return self._fly(path, feint.legs, self._solver)[0]
        *detours, last = feint.legs
        kind, start, retreat = int(last.aim.argmax()), min(last.start, game.steps - 1), 1
        path = self._fly(path, detours, self._solver)[0]
        while True:
            controls, end = self._fly(path, [self._home(start, kind)], self._lander)
            if not start or landing_excess(game, end)[kind] <= TOLERANCE:
                return controls
            start, retreat = max(0, start - retreat), 3 * retreat

    def _fly(
        self, path: Floats, legs: Sequence[FeintLeg], solver: FastSolver
    ) -> tuple[Floats, Floats]:
        """The controls of ``path`` and then of the ``legs``, and the state that they lead to."""
        game, starting = self._game, {leg.start: leg for leg in legs}
        controls, state, end = path.copy(), game.state.copy(), game.steps
        for step in range(game.steps):
            if step == end:
                break
            if leg := starting.get(step):
                if solver.game.limits.is_time_free:
                    plan = ConstrainedSolver(solver.game).dash(step, state, leg.aim)
                else:
                    plan = solver.evaluate(Tree.hidden(leg.aim, step), state)
                planned, end = plan.trajectories().controls[0, :, : self._axes], plan.ends[0]
                controls[step:] = planned + self._usual * leg.push
            controls[step] = within_limits(game, 0, state, controls[step])
            state = game.A @ state + game.B1 @ controls[step]
        return controls[:end], state

    def _home(self, start: int, kind: int) -> FeintLeg:
        return FeintLeg(start, self._certain[kind], np.zeros(self._axes))

    def _detour(self, start: int, random: np.random.Generator) -> FeintLeg:
        aim = random.dirichlet(np.full(len(self._certain), 0.5))
        return FeintLeg(start, aim, 0.3 * random.integers(2) * random.normal(size=self._axes))


def _shares(weights: Floats) -> Floats:
    weights = np.maximum(weights, 0) + 1e-12
    return np.asarray(weights / weights.sum())


def _blurred(belief: Floats, size: float, random: np.random.Generator) -> Floats:
    return _shares(belief + size * random.normal(size=len(belief)))


def landing_excess(game: Game, state: Floats) -> Floats:
    """(types,): by how much the final ``state`` is too far or too fast for the game's landing."""
    if (landing := game.limits.landing) is None:
        return np.zeros(len(game.prior))
    position, velocity = state.reshape(4, -1)[:2]
    distances = np.linalg.norm(game.require_homing().targets - position, axis=1)
    return np.maximum(distances - landing.distance, math.hypot(*velocity) - landing.speed)
