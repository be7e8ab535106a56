"""The two sides of a game at the desk: the built-in strategies, and a user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import Solver, fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy import user
from lq_game_planner.strategy.policies import Policy, within_limits
from lq_game_planner.strategy.replanner import Replanner


class Announcement(NamedTuple):
    """What the drone announces, as ``Policy.control`` takes it."""

    tree: Tree
    branch: int | None = None
    answer: Floats | None = None
    is_last: bool = False  # With a free time, the drone lands in this step.
    plan: Plan | None = None


DroneLaw = Callable[[int, Floats], tuple[Floats, Announcement]]
AdversaryLaw = Callable[[int, Floats, Announcement], Floats]


class Drone(Protocol):
    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw: ...


class Adversary(Protocol):
    def starts(self, game: Game, random: Generator) -> list[tuple[float, AdversaryLaw]]:
        """Each way in which it may play a game, with its probability."""


@dataclass(frozen=True, eq=False)
class Planner:
    """The nodes' decision cycle. ``draws`` has a uniform number for each step."""

    initial_tree: Tree
    solver: Solver | None = None
    draws: Floats | None = None

    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw:
        replanner = Replanner(self.solver or fast_solver(game), self.initial_tree)

        def uniform_for(plan: Plan) -> float:
            if self.draws is not None:
                return float(self.draws[plan.step])
            # Drawing only where there is a choice lets the duel see that a game had no chance.
            odds = sorted(branch.probability * branch.belief[kind] for branch in plan.branches)
            return random.random() if sum(odds[:-1]) > 1e-9 * odds[-1] else 0.5

        def fly(step: int, state: Floats) -> tuple[Floats, Announcement]:
            plan = replanner.replan(step, state)
            _, choice, branch = replanner.decide(plan, kind, uniform_for(plan))
            is_last = replanner.inherited.lands_after(step)
            told = Announcement(plan.tree, choice, branch.adversary_control, is_last, plan)
            return branch.drone_control, told

        return fly


@dataclass(frozen=True, eq=False)
class Scripted:
    """For each type, fixed controls and the belief that it announces."""

    controls: Sequence[Floats]  # for each type, (steps, axes)
    claims: Floats  # (types, types)

    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw:
        announce, controls = user.announcer(game), self.controls[kind]

        def fly(step: int, _: Floats) -> tuple[Floats, Announcement]:
            tree, left = announce(step, self.claims[kind]), len(controls) - step
            control = controls[step] if left > 0 else np.zeros_like(controls[0])
            return control, Announcement(tree, is_last=left <= 1)

        return fly


@dataclass(frozen=True)
class UserDrone:
    name: str
    strategy: user.DroneStrategy
    actual: Game | None = None  # whose limits bind it

    def start(self, game: Game, kind: int, random: Generator) -> DroneLaw:
        who, announce, actual = f"drone {self.name!r}", user.announcer(game), self.actual or game
        act = user.checked_law(who, self.strategy(game, kind, random))

        def fly(step: int, state: Floats) -> tuple[Floats, Announcement]:
            move = user.checked_move(f"{who}, step {step}", act(step, state.copy()), game)
            control = within_limits(actual, 0, state, move[0])
            is_last = user.ends_game(actual, kind, state, control)
            return control, Announcement(announce(step, move[1]), is_last=is_last)

        return fly


@dataclass(frozen=True)
class BuiltIn:
    name: str
    actual: Game | None = None  # which it plays, while the drone plans another

    def start(self, game: Game, random: Generator) -> AdversaryLaw:
        actual = self.actual or game
        policy = Policy(actual, self.name, actual.prior, random)
        if actual is game:
            return _as_law(policy)
        # It knows the drone's strategy, and reads it by Bayes' rule from its own prior.
        odds = np.maximum(actual.prior, 1e-9) / np.where(game.prior > 0, game.prior, 1)

        def answer(step: int, state: Floats, told: Announcement) -> Floats:
            mass = told.tree.mass * odds
            ends = told.tree.ends if actual.limits.is_time_free else None
            tree = replace(told.tree, mass=mass / mass.sum(), ends=ends)
            return policy.control(step, state, tree, told.branch)

        return answer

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
    strategy: user.AdversaryStrategy
    actual: Game | None = None  # whose limits bind it

    def start(self, game: Game, random: Generator) -> AdversaryLaw:
        who = f"adversary {self.name!r}"
        act = user.checked_law(who, self.strategy(game, random))

        def answer(step: int, state: Floats, _: Announcement) -> Floats:
            control = user.checked_answer(f"{who}, step {step}", act(step, state.copy()), game)
            return within_limits(self.actual or game, 1, state, control)

        return answer

    def starts(self, game: Game, random: Generator) -> list[tuple[float, AdversaryLaw]]:
        return [(1.0, self.start(game, random))]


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
