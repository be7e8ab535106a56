"""One game as it was flown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.cost import Cost, flown_cost
from lq_game_planner.flight.effort import Efforts, efforts_in_motion, flown_efforts
from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import evaluate
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.violations import Violation, violations_of
from lq_game_planner.vehicle.obstacles import least_clearance, with_margin


class Move(NamedTuple):
    tree: Tree  # that a cycle planned
    branch: int  # that it took


@dataclass(frozen=True, eq=False)
class Flown:
    game: Game
    steps: Integers  # (samples,): increasing; a late cycle leaves a gap
    states: Floats  # (samples, n)
    beliefs: Floats  # (samples, types): after that step's move; the last one repeats
    plan: Plan  # the plan at the first step
    moves: list[Move]
    true_type: int | None  # known only to a game that was finished
    is_estimate: bool = False  # the belief is inferred from the motion
    ages: Floats | None = None  # (samples,): of the adversary's odometry in each state
    written: Game | None = None  # the file's game, if ``game`` has a margin round its obstacles
    readings: Mapping[int, Sequence[float]] | None = None  # the adversary's own belief, by step
    controls: Floats | None = None  # (game.steps, axes): the adversary's, with NaN where unknown
    responses: Floats | None = None  # (moves, axes): its best ones; by default, to ``moves``

    @property
    def field(self) -> Game:
        """The game with its obstacles at their true size."""
        return self.written or self.game

    @property
    def clearance(self) -> float | None:
        """The drone's least distance from an obstacle; negative if it entered one."""
        path = self.states[:, : self.game.require_homing().axes]
        return least_clearance(self.field.limits.prisms, path)

    @property
    def violations(self) -> list[Violation]:
        """The limits that the flight broke. Only a finished one is held to the landing."""
        field = self.field
        if self.true_type is None or self.steps[-1] < field.steps:
            field = field.limited_by(replace(field.limits, landing=None))
        is_flight = len(self.states) > 1
        return violations_of(field, self.states[None], self.type_weights[None]) if is_flight else []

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
        return bool(self.steps[0] == 0 and self.steps[-1] == self.game.steps)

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
            solver = FastSolver(self.game)
            plans = map(solver.evaluate, taken, self.states[:-1])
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

    def cost_as_reported(self, end: record.Event | None) -> float:
        """What ``end`` should say. A planner that labels no estimates counted noise as effort."""
        if end is None or "cost_is_estimate" in end:
            return self.cost.total
        efforts = efforts_in_motion(self.game, self.steps, self.states, self.ages)
        return flown_cost(self.game, self.type_weights, efforts, self.states[-1]).total


def flown_from_events(written: Game, events: Sequence[record.Event], margin: float = 0.0) -> Flown:
    """From one game's step events and, if it has one, its end. ``margin`` is the planner's."""
    game = with_margin(written, margin)
    steps = [event for event in events if event["event"] == "step"]
    ends = [event for event in events if event["event"] == "end" and event["finished"]]
    samples = steps + ends[:1]
    beliefs = [event["belief"] for event in steps + steps[-1:]]
    axes = game.require_homing().axes
    controls = ends[0].get("adversary_controls") if ends else None
    responses = _rows([event.get("response") for event in steps], len(steps), axes)
    return Flown(
        game,
        steps=np.array([event["step"] for event in samples], dtype=np.int64),
        states=np.array([event["state"] for event in samples], dtype=np.float64),
        beliefs=np.array(beliefs[: len(samples)], dtype=np.float64),
        plan=evaluate(game, record.tree_in(steps[0], game), state=steps[0]["state"]),
        moves=[Move(record.tree_in(event, game), event["branch"]) for event in steps],
        true_type=game.type_index(ends[0]["true_type"]) if ends else None,
        ages=np.array([event.get("ages", (0, 0))[1] for event in samples], dtype=np.float64),
        written=written,
        controls=_rows(controls, game.steps, axes),
        responses=None if responses is None or np.isnan(responses).any() else responses,
    )


def _rows(listed: Any, count: int, axes: int) -> Floats | None:
    """An optional field of the record, with NaN for a null row. None if absent or malformed."""
    try:
        rows = np.array([[np.nan] * axes if row is None else row for row in listed], np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return rows if rows.shape == (count, axes) and not (np.abs(rows) > 1e30).any() else None
