"""The default solver, which hands a game to the closed form or to the solver for limits."""

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.compiled import is_cached
from lq_game_planner.solver.limited.solver import LimitedSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree

_COMPILE_SECONDS = {"closed_form": 25, "limited": 12}  # on one desktop core
_settled: set[str] = set()


def compiling_notice(game: Game | None) -> str:
    """What to tell the user before a first solve. It is given once, and only if it is true."""
    needed = {"closed_form", "limited" if game and game.limits else "closed_form"} - _settled
    _settled.update(needed)
    seconds = sum(_COMPILE_SECONDS[package] for package in needed if not is_cached(package))
    return f"compiling the solver; this takes about {seconds} s, once" if seconds else ""


class FastSolver:
    """Searches sparse trees. It keeps no state between solves."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self._solver = LimitedSolver(game) if game.limits else ClosedFormSolver(game)

    def prepare(self) -> None:
        """Compile, or load from the cache, all that a flight will call."""
        self._solver.prepare()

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
        return self._solver.solve(step, state, belief, inherited, deadline, seed)

    def evaluate(self, tree: Tree, state: Floats) -> Plan:
        """The plan that follows ``tree`` as it is, with the best controls for it."""
        return self._solver.evaluate(tree, state)

    def gradient(self, tree: Tree, state: Floats, idle: int = 0) -> Floats:
        """∂value/∂mass, (leaves, types): what each type expects to pay on each path."""
        return self._solver.gradient(tree, state, idle)

    def read(
        self, step: int, state: Floats, prices: Floats, guess: Tree, idle: int, deadline: float
    ) -> Plan:
        """The plan, from any belief, whose types pay least beyond their ``prices``.

        The adversary's part of ``state`` is from ``idle`` steps after ``step``, and so is
        its control.
        """
        return self._solver.read(step, state, prices, guess, idle, deadline)

    def polished(self, plan: Plan) -> Plan:
        """A plan whose gradient is as accurate as its value: no light branch would save much."""
        return self._solver.polished(plan) if isinstance(self._solver, LimitedSolver) else plan
