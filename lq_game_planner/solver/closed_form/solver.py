"""How hard to search, and the plan that comes of it."""

import math
import time
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.closed_form.entry_points import evaluate_tree, search_tree
from lq_game_planner.solver.closed_form.model import Model
from lq_game_planner.solver.closed_form.noise_approximation import approximate_noise
from lq_game_planner.solver.closed_form.polish import polish
from lq_game_planner.solver.closed_form.progress import Progress, new_progress
from lq_game_planner.solver.closed_form.settings import SETTINGS
from lq_game_planner.solver.closed_form.tables import model_of
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.trust import Trust
from lq_game_planner.solver.worker import announce

_POLISH_TOLERANCE, _POLISH_WORK = 1e-3, (1_000_000, 1_000_000)  # See polish.py for why.
_NO_PRICES, _NO_TREE = np.empty(0), Tree(np.empty(0, np.int64), np.empty((0, 0)))
_TABLES: WeakKeyDictionary[Game, tuple[Model, Floats, int, float]] = WeakKeyDictionary()


def _tables_of(game: Game) -> tuple[Model, Floats, int, float]:
    """The last is the scale of the game's costs."""
    model, reach = model_of(game), 1 + float(np.abs(game.centred.state).max())
    scale = np.abs(game.Q).max() * reach**2 + np.abs(game.centred.q).max() * reach
    return model, *approximate_noise(game, model.chains), float(scale) or 1.0


class _Watched:
    def __init__(self, progress: Progress, is_shown: bool) -> None:
        self.progress, self._is_shown = progress, is_shown

    @property
    def best_value(self) -> float:
        return float(self.progress["best"][0]) if self._is_shown else math.inf

    def cancel(self) -> None:
        self.progress["rich_work_limit"] = self.progress["work_limit"] = 0


class ClosedFormSolver:
    """Searches sparse trees in compiled code. It keeps no state between solves."""

    def __init__(self, game: Game, is_shown: bool = True) -> None:
        """A solver that only helps another does not show its value to whoever waits."""
        self.game, self._is_shown = game, is_shown
        if game not in _TABLES:
            _TABLES[game] = _tables_of(game)
        self._model, self._approximate_noise, self._approximate_from, self._scale = _TABLES[game]
        self._lag, self._is_dense = game.reaction_steps, len(self._model.chains.dense_dynamics) > 0
        self._capacity = min(SETTINGS.leaves_per_type * len(game.prior), SETTINGS.max_leaves)
        # Aim at 1e-4, unless the game's costs are so small or so large that this means nothing.
        self._tolerance = min(max(1e-4, 1e-10 * self._scale), 2e-6 * self._scale)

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
        if inherited is not None and len(inherited.forks) > self._capacity:
            return self._beat_large_tree(step, state, belief, inherited, deadline, seed)
        return self._search(step, state, belief, _NO_PRICES, inherited, 0, deadline, seed)

    def read(
        self, step: int, state: Floats, prices: Floats, guess: Tree, idle: int, deadline: float
    ) -> Plan:
        return self._search(step, state, self.game.prior.copy(), prices, guess, idle, deadline, 0)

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
        """Without limits the belief is smooth in the state, and holding it back invites feints."""
        return self.read(step, state, prices, guess, idle, deadline)

    def luck(self, tree: Tree, meant: Floats, state: Floats, idle: int) -> Floats:
        return self.gradient(tree, state, idle) - self.gradient(tree, meant, idle)

    def polished(self, plan: Plan) -> Plan:
        step, state, belief = plan.step, plan.state, plan.belief
        return polish(
            plan,
            lambda tree: self._search(step, state, belief, _NO_PRICES, tree, 0, math.inf, 1, True),
            lambda prices, guess, seed: self._search(
                step, state, self.game.prior.copy(), prices, guess, 0, math.inf, seed
            ),
            lambda tree: self.gradient(tree, state),
            self._tolerance,
            self._capacity,
        )

    def evaluate(self, tree: Tree, state: Floats) -> Plan:
        started = time.perf_counter()
        tree = Tree(tree.forks, tree.mass / tree.mass.sum())
        centred = state - self.game.origin
        value, _, moves = evaluate_tree(self._model, self._lag, centred, tree.forks, tree.mass)
        return self._plan(tree, state, 0, value, Status.EVALUATED, moves, started)

    def gradient(self, tree: Tree, state: Floats, idle: int = 0) -> Floats:
        centred = self._centred(state, idle)
        return evaluate_tree(self._model, self._lag - idle, centred, tree.forks, tree.mass)[1]

    def _search(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        prices: Floats,
        inherited: Tree | None,
        idle: int,
        deadline: float,
        seed: int,
        is_polish: bool = False,
    ) -> Plan:
        started, steps_left, is_cold = time.perf_counter(), self.game.steps - step, not inherited
        is_thorough = self._is_dense or len(prices) > 0
        progress = new_progress(
            deadline=started + deadline,
            tolerance=self._tolerance * (_POLISH_TOLERANCE if is_polish else 1),
            inverse_curvature=SETTINGS.first_stride / self._scale,
            patience=self._patience(belief, steps_left, is_cold or is_polish),
            work_limit=SETTINGS.cold_work
            if is_cold
            else _POLISH_WORK
            if is_polish
            else SETTINGS.thorough_work
            if is_thorough
            else SETTINGS.warm_work,
            work_per_leaf=2 + steps_left * self._is_dense,
            seed=seed * self.game.steps + step,
            is_free=len(prices) > 0,
        )
        if is_cold:
            announce(_Watched(progress, self._is_shown))
        start = inherited or _NO_TREE
        value, forks, mass, moves = search_tree(
            self._model,
            self._approximate_noise
            if steps_left >= self._approximate_from
            else self._model.chains.noise,
            step,
            self._lag - idle,
            self._centred(state, idle),
            belief,
            prices,
            start.forks,
            start.mass,
            self._capacity,
            progress,
        )
        if is_cold:
            announce(None)
        record = progress[0]
        status = Status.WORK_LIMIT if record["work"] >= record["work_limit"] else Status.CONVERGED
        status = Status.DEADLINE if record["late"] else status
        belief = mass.sum(axis=0) if len(prices) else belief
        return self._plan(Tree(forks, mass), state, idle, value, status, moves, started, belief)

    def _plan(
        self,
        tree: Tree,
        state: Floats,
        idle: int,
        value: float,
        status: Status,
        moves: Floats,
        started: float,
        belief: Floats | None = None,
    ) -> Plan:
        game, step = self.game, int(tree.forks[0])
        if value == math.inf:
            status = Status.FAILED
        elif self._lag:  # The adversary makes one move, whichever branch the drone takes.
            seen, inputs = tree.delayed(self._lag, step + idle, game.steps)[0], game.B2.shape[1]
            answer = evaluate_tree(self._prompt, 0, state - game.origin, seen.forks, seen.mass)[2]
            moves[:, -inputs:] = answer[0, -inputs:]
        belief = tree.mass.sum(axis=0) if belief is None else belief
        solve_ms = 1e3 * (time.perf_counter() - started)
        return Plan(game, step, state, belief, value, status, solve_ms, tree, moves)

    @cached_property
    def _prompt(self) -> Model:
        return self._model.prompt

    def _centred(self, state: Floats, idle: int) -> Floats:
        """With the adversary where it would have coasted from, ``idle`` steps ago."""
        centred = state - self.game.origin
        if idle:
            position, velocity = centred.reshape(4, -1)[2:]
            position -= idle * self.game.time_step * velocity
        return centred

    def _patience(self, belief: Floats, steps_left: int, is_cold: bool) -> tuple[int, int]:
        """Before a new branch has paid, and after. Fewer steps leave fewer places for one."""
        rivals = len(belief) - belief.tolist().count(0.0) - 1
        if not is_cold:
            return (SETTINGS.warm_patience * rivals**2 * min(steps_left + 2, 10) // 10,) * 2
        if rivals == 1 and not self._is_dense:
            return (
                min(max(10 * steps_left, SETTINGS.warm_patience), 2 * SETTINGS.cold_patience),
            ) * 2
        return SETTINGS.cold_patience * rivals * min(
            rivals, SETTINGS.max_rivals
        ), SETTINGS.cold_patience * rivals**2

    def _beat_large_tree(
        self, step: int, state: Floats, belief: Floats, tree: Tree, deadline: float, seed: int
    ) -> Plan:
        """A tree too large to search from, such as the paper's, still sets the bar."""
        cold = self.solve(step, state, belief, None, deadline, seed)
        kept = self.evaluate(tree.rooted(step, belief), state)
        return cold if cold.value <= kept.value else kept
