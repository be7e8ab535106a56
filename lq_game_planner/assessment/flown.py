"""One game as it was flown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.assessment.cost import (
    Cost,
    Efforts,
    efforts_in_motion,
    flown_cost,
    flown_efforts,
)
from lq_game_planner.assessment.landing import ending_at
from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.violations import Violation, violations_of


class ChosenBranch(NamedTuple):
    tree: Tree  # that a cycle planned
    branch: int  # that it took


class Leg(NamedTuple):
    """A part of a flight, from a step on, and the game that was then played."""

    step: int
    written: Game
    planned: Game
    is_divert: bool = False


def unbiased(state: Floats, bias: Sequence[float]) -> Floats:
    """With the drone's velocity corrected. An autopilot's can be off by more than a pad allows."""
    parts = state.reshape(4, -1).copy()
    parts[1] -= bias[: parts.shape[1]]
    return parts.ravel()


@dataclass(frozen=True, eq=False)
class Flown:
    game: Game
    steps: Integers  # (samples,): increasing; a late cycle leaves a gap
    states: Floats  # (samples, n)
    beliefs: Floats  # (samples, types): after that step's move; the last one repeats
    plan: Plan  # the plan at the first step
    moves: list[ChosenBranch]
    true_type: int | None  # known only to a game that was finished
    is_estimate: bool = False  # the belief is inferred from the motion
    ages: Floats | None = None  # (samples,): of the adversary's odometry in each state
    written: Game | None = None  # the file's game, if ``game`` has a margin round its obstacles
    readings: Mapping[int, Sequence[float]] | None = None  # the adversary's own belief, by step
    controls: Floats | None = None  # (game.steps, axes): the adversary's, with NaN where unknown
    responses: Floats | None = None  # (moves, axes): its best ones; by default, to ``moves``
    adversary_left: str | None = None  # the planner's words, if it did; the cost is then void
    velocity_bias: Sequence[float] = (0.0, 0.0, 0.0)  # of the drone's odometry, at the end
    legs: Sequence[Leg] = ()  # if the game was changed in flight; ``game`` is then the last one's

    def game_at(self, step: int) -> Game:
        return next((leg.planned for leg in self.legs[::-1] if leg.step <= step), self.game)

    def _stretches(self) -> list[tuple[Game, Floats]]:
        """Each leg's true field and states, since an obstacle counts only once it is there."""
        states = np.vstack([self.states[:-1], self.final_state])
        firsts = np.searchsorted(self.steps, [leg.step for leg in self.legs]).tolist()
        parts = zip(self.legs, firsts, [*firsts[1:], len(states)], strict=False)
        found = [(leg.written, states[first : last + 1]) for leg, first, last in parts]
        return [entry for entry in found if len(entry[1])] or [(self.field, states)]

    @property
    def field(self) -> Game:
        """The game with its obstacles at their true size."""
        return self.written or self.game

    @property
    def final_state(self) -> Floats:
        """By which the landing is judged."""
        return unbiased(self.states[-1], self.velocity_bias)

    @property
    def clearance(self) -> float | None:
        """The drone's least distance from an obstacle; negative if it entered one."""
        axes = self.game.require_homing().axes
        gaps = (g.limits.field.least_clearance(states[:, :axes]) for g, states in self._stretches())
        return min((gap for gap in gaps if gap is not None), default=None)

    @property
    def violations(self) -> list[Violation]:
        """The limits that the flight broke. Only a finished one is held to the landing."""
        stretches, worst = self._stretches(), dict[str, Violation]()
        for number, (field, states) in enumerate(stretches, 1):
            if self.true_type is None or not self.has_ended or number < len(stretches):
                field = field.limited_by(replace(field.limits, landing=None))
            weights = self.type_weights[None]
            for found in (
                violations_of(field, states[None], weights, False) if len(states) > 1 else ()
            ):
                worst[found.limit] = max(found, worst.get(found.limit, found))
        return list(worst.values())

    @property
    def reading_gap(self) -> float | None:
        """The mean total variation between a reading and the public belief one reaction earlier."""
        if not self.readings:
            return None
        seen = np.array(list(self.readings)) - max(1, self.game.reaction_steps)
        public = np.vstack([self.plan.belief, self.beliefs])
        gaps = public[np.searchsorted(self.steps, seen, "right")] - list(self.readings.values())
        return float(np.abs(gaps).sum(axis=1).mean() / 2)

    @property
    def times(self) -> Floats:
        return self.steps.astype(np.float64) * self.game.time_step

    @property
    def is_complete(self) -> bool:
        return bool(self.steps[0] == 0) and self.has_ended

    @property
    def has_ended(self) -> bool:
        """At its last step, or with a free time, on a pad."""
        game, kind = self.game, self.true_type
        if game.limits.is_time_free and kind is not None and len(self.steps) > len(self.moves):
            is_on_pad = not self.is_estimate or ending_at(game, kind, self.final_state).is_landing
            return is_on_pad or bool(self.steps[-1] == game.steps)
        return bool(self.steps[-1] == game.steps)

    @property
    def type_weights(self) -> Floats:
        """The true type if it is known, or else the final belief."""
        if self.true_type is None:
            return np.asarray(self.beliefs[-1])
        return np.eye(len(self.game.prior))[self.true_type]

    @cached_property
    def _efforts(self) -> Efforts:
        responses = self.responses
        if responses is None and self.game.noise_covariance.any():
            taken = (move.tree.below(move.branch, steps_taken=0) for move in self.moves)
            solvers = (fast_solver(self.game_at(step)) for step in self.steps.tolist())
            plans = (
                s.evaluate(t, x) for s, t, x in zip(solvers, taken, self.states[:-1], strict=False)
            )
            responses = np.array([plan.branches[0].adversary_control for plan in plans])
        return flown_efforts(
            self.game, self.steps, self.states, self.ages, self.controls, responses
        )

    @property
    def efforts(self) -> Floats:
        """(samples − 1, 2): what each player spent from one sample to the next."""
        return self._efforts.intervals

    @property
    def spent(self) -> Floats:
        """(samples, 2): each player's effort before each sample."""
        return np.vstack([[0, 0], self.efforts.cumsum(axis=0)])

    @property
    def cost(self) -> Cost:
        return flown_cost(self.game, self.type_weights, self.efforts, self.states[-1])

    @property
    def cost_is_estimate(self) -> bool:
        return self.is_estimate or self._efforts.is_estimate

    def cost_as_reported(self, end: Mapping[str, Any] | None) -> float:
        """What ``end`` should say. A planner that labels no estimates counted noise as effort."""
        if end is None or "cost_is_estimate" in end:
            return self.cost.total
        efforts = efforts_in_motion(self.game, self.steps, self.states, self.ages)
        return flown_cost(self.game, self.type_weights, efforts, self.states[-1]).total
