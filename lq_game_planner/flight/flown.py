"""One game as it was flown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.cost import Cost, flown_cost, interval_efforts
from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import evaluate
from lq_game_planner.solver.tree import Tree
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

    @property
    def field(self) -> Game:
        """The game with its obstacles at their true size."""
        return self.written or self.game

    @property
    def clearance(self) -> float | None:
        """The drone's least distance from an obstacle; negative if it entered one."""
        path = self.states[:, : self.game.require_homing().axes]
        return least_clearance(self.field.limits.obstacles, path)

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
    def efforts(self) -> Floats:
        """(samples − 1, 2): what each player spent from one sample to the next."""
        return interval_efforts(self.game, self.steps, self.states, self.ages)

    @property
    def spent(self) -> Floats:
        """(samples, 2): each player's effort before each sample."""
        return np.vstack([[0, 0], self.efforts.cumsum(axis=0)])

    @property
    def cost(self) -> Cost:
        return flown_cost(self.game, self.type_weights, self.efforts, self.states[-1])


def flown_from_events(written: Game, events: Sequence[record.Event], margin: float = 0.0) -> Flown:
    """From one game's step events and, if it has one, its end. ``margin`` is the planner's."""
    game = with_margin(written, margin)
    steps = [event for event in events if event["event"] == "step"]
    ends = [event for event in events if event["event"] == "end" and event["finished"]]
    samples = steps + ends[:1]
    beliefs = [event["belief"] for event in steps + steps[-1:]]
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
    )
