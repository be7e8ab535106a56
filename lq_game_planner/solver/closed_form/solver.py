"""How hard to search, and the plan that comes of it."""

import math
import time

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.closed_form.entries import evaluate_tree, search_tree
from lq_game_planner.solver.closed_form.model import model_of
from lq_game_planner.solver.closed_form.progress import new_progress
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.tree import Tree

# Trials in a row that may bring nothing, with two types; more types need more.
_COLD_PATIENCE = 250
_WARM_PATIENCE = 100
# In evaluations of one tabled edge, of which a desktop core does some five million a second.
_COLD_WORK = 20_000_000
_WARM_WORK = 50_000
_FIRST_STRIDE = 70.0  # of a descent, per unit of slope, in a game whose costs have scale 1
_LEAVES_PER_TYPE = 24
_MAX_LEAVES = 160


class ClosedFormSolver:
    """Searches sparse trees in compiled code. It keeps no state between solves."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self._model = model_of(game)
        self._capacity = min(_LEAVES_PER_TYPE * len(game.prior), _MAX_LEAVES)
        self._is_dense = len(self._model.chains.dense_dynamics) > 0
        self._no_tree = Tree(np.empty(0, np.int64), np.empty((0, len(game.prior))))
        # Aim at 1e-4, unless the game's costs are so small or so large that this means nothing.
        reach = 1 + float(np.abs(game.centred.state).max())
        scale = np.abs(game.Q).max() * reach**2 + np.abs(game.centred.q).max() * reach
        self._scale = scale = float(scale) or 1.0
        self._tolerance = min(max(1e-4, 1e-10 * scale), 2e-6 * scale)

    def prepare(self) -> None:
        """Compile, or load from the cache, all that a flight will call."""
        state, belief = np.array(self.game.state), np.array(self.game.prior)
        plan = self.solve(self.game.steps - 1, state, belief, None, 0.0, 0)
        if self.evaluate(plan.tree, state).status is not Status.FAILED:
            plan.trajectories()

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
        started = time.perf_counter()
        if inherited is not None and len(inherited.forks) > self._capacity:
            return self._beat_large_tree(step, state, belief, inherited, deadline, seed)
        steps_left = self.game.steps - step
        is_cold = inherited is None
        progress = new_progress(
            deadline=started + deadline,
            tolerance=self._tolerance,
            inverse_curvature=_FIRST_STRIDE / self._scale,
            patience=self._patience(belief, steps_left, is_cold),
            work_limit=_COLD_WORK if is_cold else _WARM_WORK,
            work_per_leaf=2 + steps_left * self._is_dense,
            seed=seed * self.game.steps + step,
        )
        start = inherited or self._no_tree
        value, forks, mass, moves = search_tree(
            self._model,
            step,
            state - self.game.origin,
            belief,
            start.forks,
            start.mass,
            self._capacity,
            progress,
        )
        _, _, _, _, work, work_limit, *_, late = progress.item()
        if value == math.inf:
            status = Status.FAILED
        elif late:
            status = Status.DEADLINE
        else:
            status = Status.WORK_LIMIT if work >= work_limit else Status.CONVERGED
        solve_ms = 1e3 * (time.perf_counter() - started)
        return Plan(
            self.game, step, state, belief, value, status, solve_ms, Tree(forks, mass), moves
        )

    def evaluate(self, tree: Tree, state: Floats) -> Plan:
        """The plan that follows ``tree`` as it is, with the best controls for it."""
        started = time.perf_counter()
        tree = Tree(tree.forks, tree.mass / tree.mass.sum())
        value, _, moves = evaluate_tree(
            self._model, state - self.game.origin, tree.forks, tree.mass
        )
        status = Status.FAILED if value == math.inf else Status.EVALUATED
        step, belief = int(tree.forks[0]), tree.mass.sum(axis=0)
        solve_ms = 1e3 * (time.perf_counter() - started)
        return Plan(self.game, step, state, belief, value, status, solve_ms, tree, moves)

    def gradient(self, tree: Tree, state: Floats) -> Floats:
        """∂value/∂mass, (leaves, types): what each type expects to pay on each path."""
        return evaluate_tree(self._model, state - self.game.origin, tree.forks, tree.mass)[1]

    def _patience(self, belief: Floats, steps_left: int, is_cold: bool) -> int:
        """Fewer steps leave fewer places for a new branch."""
        rivals = len(belief) - belief.tolist().count(0.0) - 1
        if not is_cold:
            return _WARM_PATIENCE * rivals**2 * min(steps_left + 2, 10) // 10
        if rivals == 1 and not self._is_dense:
            return min(max(10 * steps_left, _WARM_PATIENCE), 2 * _COLD_PATIENCE)
        return _COLD_PATIENCE * rivals**2

    def _beat_large_tree(
        self, step: int, state: Floats, belief: Floats, tree: Tree, deadline: float, seed: int
    ) -> Plan:
        """A tree too large to search from, such as the paper's, still sets the bar."""
        cold = self.solve(step, state, belief, None, deadline, seed)
        kept = self.evaluate(tree.rooted(step, belief), state)
        return cold if cold.value <= kept.value else kept
