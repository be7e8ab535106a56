"""One game in progress, step by step. Rollouts, studies, duels and environments all play on it."""

import math
import time
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.analysis.studies.players import AdversaryLaw, Announcement, DroneLaw
from lq_game_planner.analysis.studies.vehicles import FlownPair
from lq_game_planner.assessment.landing import ending_at, is_well_on_pad
from lq_game_planner.assessment.outcome import outcome_at
from lq_game_planner.assessment.race import is_captured
from lq_game_planner.assessment.violations import position_violation
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import solve
from lq_game_planner.strategy.feints import FeintGenerator
from lq_game_planner.strategy.policies import within_limits
from lq_game_planner.strategy.replanner import draw
from lq_game_planner.support.errors import import_extra

GRAZE = 0.01  # m

_LATEST: dict[str, "DuelContext"] = {}
_FORCED: WeakKeyDictionary[Game, Floats] = WeakKeyDictionary()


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


@dataclass(frozen=True, eq=False)
class Rollout:
    """One game as it was played. A game in matrix form has no pads to land on or capture."""

    game: Game  # the one that was really played
    true_type: int
    states: Floats  # (steps flown + 1, n)
    controls: Floats  # (steps flown, m1 + m2): the drone's accelerations, then the adversary's
    cost: float  # what the drone paid
    landed: bool
    captured: bool  # never, without ``capture_radius``
    collided: bool  # The drone entered an obstacle or left the bounds, which ended the game.
    lead: float  # the adversary's distance from the true pad at the end, in m

    def save_picture(self, path: str | PathLike[str]) -> None:
        """Draw both paths on the field. It needs the extra ``analysis``."""
        figures = import_extra("lq_game_planner.analysis.studies.figures", "analysis")
        figures.save_rollouts({"": self}, Path(path))


class Match:
    """With ``kind``, a collision ends it. ``is_foreign`` says that the players have another game
    in mind, so that their controls must be cut to this one's limits.
    """

    def __init__(
        self,
        game: Game,
        noise: Floats | None = None,
        kind: int | None = None,
        is_foreign: bool = False,
        vehicles: FlownPair | None = None,
    ) -> None:
        self.game, self._noise, self._kind, self._vehicles = game, noise, kind, vehicles
        self._is_foreign, self._inputs = is_foreign, game.B
        self._states, self._controls = [game.state.copy()], list[Floats]()
        self._forced = _forced_by_start(game) if kind is not None and game.limits.field else None
        self.announcements: list[Announcement] = []
        self.cycle_ms: list[float] = []  # the drone's time for each step
        self.has_collided = self.has_landed = False

    @property
    def step(self) -> int:
        return len(self._controls)

    @property
    def is_over(self) -> bool:
        return self.has_collided or self.has_landed or self.step == self.game.steps

    @property
    def states(self) -> Floats:
        return np.array(self._states)

    @property
    def costs(self) -> Floats:
        """What each type would pay for this flight."""
        flown = np.array(self._controls)
        efforts = np.sum(flown @ self.game.signed_effort * flown, axis=(1, 2)) / 2
        return np.asarray(efforts + self.game.final_costs(self._states[-1]))

    def seen_by(self, player: int) -> Floats:
        return self._vehicles.seen_by(player) if self._vehicles else self._states[-1]

    def play(self, drone: DroneLaw, adversary: AdversaryLaw) -> "Match":
        while not self.is_over:
            self.advance(drone, adversary)
        return self

    def advance(self, drone: DroneLaw, adversary: AdversaryLaw) -> float:
        """Play one step. Returns what it cost the true type, with the miss if it was the last."""
        game, step, seen = self.game, self.step, [self.seen_by(0), self.seen_by(1)]
        started = time.perf_counter()
        control, told = drone(step, seen[0])
        self.cycle_ms.append(1e3 * (time.perf_counter() - started))
        self.announcements.append(told)
        # The plan's own answer is for the state that the drone saw.
        answer = adversary(step, seen[1], told._replace(answer=None) if self._vehicles else told)
        if self._is_foreign:
            control = within_limits(game, 0, seen[0], control)
            answer = within_limits(game, 1, seen[1], answer)
        self._controls.append(joint := np.concatenate([control, answer]))
        self._states.append(state := self._moved(control, answer, joint))
        if self._forced is not None:
            depth = position_violation(game, np.array(self._states[-2:]))[0]
            self.has_collided = bool(depth - self._forced[step] > GRAZE)
        kind = self._kind or 0
        # As on the nodes, a drone that is behind its plan plays on.
        is_off_plan = self._is_foreign or self._vehicles is not None
        self.has_landed = told.is_last and (not is_off_plan or is_well_on_pad(game, kind, state))
        miss = game.final_costs(state)[kind] if self.is_over else 0.0
        return float(joint @ self._effort @ joint / 2 + miss)

    def rollout(self, kind: int) -> Rollout:
        game, final = self.game, self._states[-1]
        is_clear = game.homing is not None and not self.has_collided
        return Rollout(
            game,
            kind,
            self.states,
            np.array(self._controls),
            float(self.costs[kind]),
            landed=is_clear and ending_at(game, kind, final).is_landing,
            captured=is_clear and bool(is_captured(game, kind, final)),
            collided=self.has_collided,
            lead=outcome_at(game, kind, final, None).adversary_distance
            if game.homing
            else math.nan,
        )

    @cached_property
    def _effort(self) -> Floats:
        return np.asarray(self.game.signed_effort[self._kind or 0])

    def _moved(self, control: Floats, answer: Floats, joint: Floats) -> Floats:
        game, state = self.game, self._states[-1]
        kick = np.zeros_like(state) if self._noise is None else self._noise[self.step - 1]
        if self._vehicles:  # A vehicle cannot jump in velocity, so it flies its kick.
            return self._vehicles.fly((control, answer + kick[-len(answer) :] / game.time_step))
        return np.asarray(game.A @ state + self._inputs @ joint + kick)


def roll_out(
    game: Game, drone: DroneLaw, adversary: AdversaryLaw, noise: Floats | None = None
) -> Match:
    """For all types at once, and through any obstacle."""
    return Match(game, noise).play(drone, adversary)


def _violations(plan: Plan) -> Floats:
    paths = plan.trajectories().states
    return np.asarray(np.max([position_violation(plan.game, path) for path in paths], axis=0))


def _forced_by_start(game: Game) -> Floats:
    """At each step, how far even the plan is out of bounds, if it starts there or cannot brake."""
    if game not in _FORCED:
        is_moving = game.state.reshape(4, -1)[1].any()
        forced = np.zeros(game.steps)
        if is_moving or position_violation(game, np.array([game.state] * 2))[0] > 0:
            found = _violations(solve(game))
            forced[: len(found)] = np.maximum(found, 0)
        _FORCED[game] = forced
    return _FORCED[game]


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
        return _violations(self.plan)


def _cached_context(plan: Plan, token: str) -> DuelContext:
    context = _LATEST.get(token) or DuelContext(plan, token)
    _LATEST.clear()
    _LATEST[token] = context
    return context
