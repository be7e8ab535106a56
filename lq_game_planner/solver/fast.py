"""The default solver: the closed form, or for a game with limits, the constrained solver."""

from typing import Protocol

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.constrained.solver import ConstrainedSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.trust import Trust
from lq_game_planner.support.compiled import compiling_notice


def solver_notice(game: Game | None) -> str:
    """What to tell the user before a first solve."""
    limits = game.limits if game else None
    needed = ["constrained"] * bool(limits) + ["geometry"] * bool(limits and limits.field)
    return compiling_notice("closed_form", *needed)


class Solver(Protocol):
    game: Game

    def prepare(self) -> None:
        """Compile, or load from the cache, all that a flight will call."""

    def solve(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        inherited: Tree | None,
        deadline: float,
        seed: int,
    ) -> Plan:
        """See ``lq_game_planner.solve``, which checks the arguments that this trusts."""


class FastSolver(Solver, Protocol):
    """Searches sparse trees. It keeps no state between solves."""

    def evaluate(self, tree: Tree, state: Floats) -> Plan:
        """The plan that follows ``tree`` as it is, with the best controls for it."""

    def gradient(self, tree: Tree, state: Floats, idle: int = 0) -> Floats:
        """∂value/∂mass, (leaves, types): what each type expects to pay on each path."""

    def read(
        self, step: int, state: Floats, prices: Floats, guess: Tree, idle: int, deadline: float
    ) -> Plan:
        """The plan, from any belief, whose types pay least beyond their ``prices``.

        The adversary's part of ``state`` is from ``idle`` steps after ``step``, and so is
        its control.
        """

    def follow(
        self,
        step: int,
        state: Floats,
        prices: Floats,
        guess: Tree,
        idle: int,
        deadline: float,
        trust: Trust,
    ) -> Plan:
        """As ``read``, for a noisy state: with limits, one step from the belief of ``guess``."""

    def luck(self, tree: Tree, meant: Floats, state: Floats, idle: int) -> Floats:
        """How ``gradient`` changes when the adversary is at ``state``, and not at ``meant``."""

    def polished(self, plan: Plan) -> Plan:
        """A plan whose gradient is as accurate as its value: no light branch would save much."""


def fast_solver(game: Game) -> FastSolver:
    return ConstrainedSolver(game) if game.limits else ClosedFormSolver(game)
