"""The two sides of a duel: the built-in strategies, and a user's own, which are checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.violations import TOLERANCE
from lq_game_planner.strategy.feints import landing_excess
from lq_game_planner.strategy.policies import Policy, within_limits
from lq_game_planner.strategy.replanner import Replanner
from lq_game_planner.support.errors import InputError

_LARGEST = 1e9  # as in a game file


class Move(NamedTuple):
    """A drone's acceleration, and the belief that it announces with it, true or not."""

    acceleration: ArrayLike
    belief: ArrayLike


# Each is called once a game, and returns what is called once a step with the step and the state.
DroneStrategy = Callable[[Game, int, Generator], Callable[[int, Floats], ArrayLike | Move]]
AdversaryStrategy = Callable[[Game, Generator], Callable[[int, Floats], ArrayLike]]


class Announcement(NamedTuple):
    """What the drone announces, as ``Policy.control`` takes it."""

    tree: Tree
    branch: int | None = None
    answer: Floats | None = None
    is_last: bool = False  # With a free time, the drone lands in this step.


DroneLaw = Callable[[int, Floats], tuple[Floats, Announcement]]
AdversaryLaw = Callable[[int, Floats, Announcement], Floats]


class Drone(Protocol):
    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw: ...


class Adversary(Protocol):
    def starts(self, game: Game, random: Generator) -> list[tuple[float, AdversaryLaw]]:
        """Each way in which it may play a game, with its probability."""


@dataclass(frozen=True, eq=False)
class Planner:
    """The nodes' decision cycle."""

    initial_tree: Tree

    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw:
        replanner = Replanner(fast_solver(game), self.initial_tree)

        def fly(step: int, state: Floats) -> tuple[Floats, Announcement]:
            plan = replanner.replan(step, state)
            # Drawing only where there is a choice lets the duel see that a game had no chance.
            odds = sorted(branch.probability * branch.belief[kind] for branch in plan.branches)
            uniform = random.random() if sum(odds[:-1]) > 1e-9 * odds[-1] else 0.5
            _, choice, branch = replanner.decide(plan, kind, uniform)
            is_last = replanner.inherited.lands_after(step)
            told = Announcement(plan.tree, choice, branch.adversary_control, is_last)
            return branch.drone_control, told

        return fly


@dataclass(frozen=True, eq=False)
class Scripted:
    """For each type, fixed controls and the belief that it announces."""

    controls: Sequence[Floats]  # for each type, (steps, axes)
    claims: Floats  # (types, types)

    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw:
        announce, controls = _announcer(game), self.controls[kind]

        def fly(step: int, _: Floats) -> tuple[Floats, Announcement]:
            told = announce(step, self.claims[kind])
            return controls[step], told._replace(is_last=step + 1 == len(controls))

        return fly


@dataclass(frozen=True)
class UserDrone:
    name: str
    strategy: DroneStrategy

    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw:
        who, announce = f"drone {self.name!r}", _announcer(game)
        act = self.strategy(game, kind, random)
        _require_function(who, act)

        def fly(step: int, state: Floats) -> tuple[Floats, Announcement]:
            given, where = act(step, state.copy()), f"{who}, step {step}"
            move = given if isinstance(given, Move) else Move(given, game.prior)
            control = _numbers(where, "an acceleration", move.acceleration, game.B1.shape[1])
            belief = _numbers(where, "a belief", move.belief, len(game.prior))
            if belief.min() < 0 or abs(belief.sum() - 1) > 1e-6:
                raise InputError(f"{where}: expected a belief that adds up to 1, found {belief}")
            control = within_limits(game, 0, state, control)
            excess = landing_excess(game, game.A @ state + game.B1 @ control)[kind]
            is_last = game.limits.is_time_free and bool(excess <= TOLERANCE)
            return control, announce(step, belief)._replace(is_last=is_last)

        return fly


@dataclass(frozen=True)
class BuiltIn:
    name: str

    def starts(self, game: Game, random: Generator) -> list[tuple[float, AdversaryLaw]]:
        name, cases = self.name, [(1.0, game.prior)]
        if name == "guess":  # Weighing every guess leaves none of the variance of drawing one.
            guesses = zip(game.prior.tolist(), np.eye(len(game.prior)), strict=True)
            name, cases = "ignore_belief", [case for case in guesses if case[0] > 0]
        unused = np.random.default_rng(0)
        return [(odds, _as_law(Policy(game, name, belief, unused))) for odds, belief in cases]


@dataclass(frozen=True)
class UserAdversary:
    name: str
    strategy: AdversaryStrategy

    def starts(self, game: Game, random: Generator) -> list[tuple[float, AdversaryLaw]]:
        who, act = f"adversary {self.name!r}", self.strategy(game, random)
        _require_function(who, act)

        def answer(step: int, state: Floats, _: Announcement) -> Floats:
            given, axes = act(step, state.copy()), game.B2.shape[1]
            control = _numbers(f"{who}, step {step}", "an acceleration", given, axes)
            return within_limits(game, 1, state, control)

        return [(1.0, answer)]


@dataclass(frozen=True)
class WithNoisyOdometry:
    """An adversary that sees both vehicles through white noise."""

    adversary: Adversary
    deviations: tuple[float, float]  # m and m/s

    def starts(self, game: Game, random: Generator) -> list[tuple[float, AdversaryLaw]]:
        deviations = np.repeat(self.deviations * 2, game.require_homing().axes)
        errors = random.normal(0, deviations, (game.steps, len(deviations)))

        def blurred(law: AdversaryLaw) -> AdversaryLaw:
            # The answer in the drone's plan is for the true state.
            return lambda step, state, told: law(
                step, state + errors[step], told._replace(answer=None)
            )

        return [(odds, blurred(law)) for odds, law in self.adversary.starts(game, random)]


def _as_law(policy: Policy) -> AdversaryLaw:
    return lambda step, state, told: policy.control(
        step, state, told.tree, told.branch, told.answer
    )


def _announcer(game: Game) -> Callable[[int, Floats], Announcement]:
    """A late adversary starts from the belief before the move, as it does with a plan's tree."""
    before = game.prior

    def announce(step: int, belief: Floats) -> Announcement:
        nonlocal before
        announced, before = before if game.reaction_steps else belief, belief
        return Announcement(Tree.hidden(announced, step))

    return announce


def _require_function(who: str, act: object) -> None:
    if not callable(act):
        raise InputError(f"{who}: must return a function of (step, state), found {act!r:.60}")


def _numbers(where: str, what: str, given: ArrayLike, count: int) -> Floats:
    try:
        vector = np.atleast_1d(given)
    except (TypeError, ValueError):
        vector = np.empty(0)
    is_real = vector.dtype.kind in "fiu" and vector.shape == (count,)
    if not (is_real and np.abs(vector).max() <= _LARGEST):
        raise InputError(
            f"{where}: expected {what} of {count} finite numbers, none above {_LARGEST:g}, "
            f"found {given!r:.60}"
        )
    return vector.astype(np.float64)
