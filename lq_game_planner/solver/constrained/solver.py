"""The solver for games with limits: from a request to a plan."""

import math
import time
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.game.game import Floats, Game, Limits
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.constrained import reading
from lq_game_planner.solver.constrained.avoidance import avoiding_route
from lq_game_planner.solver.constrained.branching import grow
from lq_game_planner.solver.constrained.budget import Budget
from lq_game_planner.solver.constrained.dash import dash
from lq_game_planner.solver.constrained.entry_points import descend_lattice
from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.landing import landed, separated
from lq_game_planner.solver.constrained.planning import (
    SETTLING,
    path_work,
    plan_again,
    plan_from_nothing,
)
from lq_game_planner.solver.constrained.player import CLOSE
from lq_game_planner.solver.constrained.problem import COLUMNS, CONTROL
from lq_game_planner.solver.constrained.routing import from_scratch, from_sketch
from lq_game_planner.solver.constrained.settings import ConstrainedSettings
from lq_game_planner.solver.constrained.shared_model import SharedModel
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.trust import Trust
from lq_game_planner.solver.worker import announce

_MODELS: WeakKeyDictionary[Game, SharedModel] = WeakKeyDictionary()
_LUCK_SLACK = 30.0  # times the tolerance
_DEFAULTS = ConstrainedSettings()


class ConstrainedSolver:
    """It keeps no state between solves; what a re-solve needs travels with the tree."""

    def __init__(self, game: Game, settings: ConstrainedSettings = _DEFAULTS) -> None:
        if game not in _MODELS:
            # A copy, or the entry would keep its own key alive.
            _MODELS[game] = SharedModel(replace(game))
        self.game, self._model, self._settings = game, _MODELS[game], settings

    def prepare(self) -> None:
        self._unlimited.prepare()
        for field in (self.game.limits.field, self.game.limits.adversary_field):
            field.prepare()
        self.evaluate(Tree.hidden(self.game.prior, self.game.steps - 1), self.game.state)
        descend_lattice(np.zeros(1), np.zeros((1, 1)), 0, 0, 0, 0.0, np.zeros(0), 0)

    def solve(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        inherited: Tree | None,
        deadline: float,
        seed: int,
    ) -> Plan:
        started, seed = time.perf_counter(), seed * self.game.steps + step
        if inherited is None and (step == 0 or deadline == math.inf):
            self._model.prepare_ways(state if deadline == math.inf else None)
        grid = self.grid(step, state, started + deadline)
        if inherited is not None:
            tree = self._on(grid, inherited.rooted(step, belief))
            if grid.is_time_free and tree.ends is None:
                tree = replace(tree, ends=grid.ends_of(tree))
            is_guided = self._is_guided(tree)
            best = plan_again(
                grid, tree if is_guided else self._load(grid, tree).tree, is_guided, seed
            )
            status = Status.DEADLINE if grid.budget.is_late else Status.CONVERGED
            return self._plan(grid, best, status, started, tree)
        unlimited = None
        if not grid.must_land:
            free = self._unlimited.solve(step, state, belief, None, deadline / 4, seed).tree
            unlimited = Tree(free.forks - step, free.mass)
        announce(grid.budget)
        best = plan_from_nothing(grid, belief, unlimited, seed)
        announce(None)
        return self._plan(grid, best, grid.budget.status, started)

    def evaluate(self, tree: Tree, state: Floats) -> Plan:
        self._model.prepare_ways()
        started, grid = time.perf_counter(), self.grid(int(tree.forks[0]), state)
        tree = self._on(grid, replace(tree, mass=tree.mass / tree.mass.sum()))
        return self._plan(grid, self._load(grid, tree), Status.EVALUATED, started, tree)

    def dash(self, step: int, state: Floats, belief: Floats) -> Plan:
        """Each path ends as soon as it can land, even if the game's landing time is fixed."""
        self._model.prepare_ways(state)
        started, grid = time.perf_counter(), self.grid(step, state)
        return self._plan(grid, dash(grid, belief), Status.EVALUATED, started)

    def read(
        self, step: int, state: Floats, prices: Floats, guess: Tree, idle: int, deadline: float
    ) -> Plan:
        started = time.perf_counter()
        grid = self.grid(step, state, started + deadline, idle)
        tree = self._on(grid, guess.rooted(step, guess.mass.sum(axis=0)))
        start = self._load(grid, tree)
        best = reading.read(grid, start, tree if self._is_guided(tree) else start.tree, prices)
        return self._plan(grid, best, grid.budget.status, started, tree)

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
        started = time.perf_counter()
        grid = self.grid(step, state, started + deadline, idle)
        tree = self._on(grid, guess)
        tree = separated(grid, tree if self._is_guided(tree) else self._load(grid, tree).tree)
        best = reading.follow(grid, tree, prices, trust)
        return self._plan(grid, best, grid.budget.status, started, tree)

    def luck(self, tree: Tree, meant: Floats, state: Floats, idle: int) -> Floats:
        """The drone's share is the same in both, so only the adversary is solved."""
        grids = [self.grid(int(tree.forks[0]), start, idle=idle) for start in (meant, state)]
        tree = self._on(grids[0], tree)
        guess = (
            tree.routes[1].copy()
            if self._is_guided(tree)
            else grids[0].adversary.braking(len(tree.forks))
        )
        before, after = (grid.adversary_costs(tree, guess, _LUCK_SLACK).paths for grid in grids)
        return before - after

    def polished(self, plan: Plan) -> Plan:
        started, grid = time.perf_counter(), self.grid(plan.step, plan.state)
        grid.budget.allow(self._settings.cold_work * path_work(grid, plan.belief) / 4)
        search = reading.fine_search(grid, landed(grid, self._on(grid, plan.tree), CLOSE), None)
        search.patience = self._settings.patience // 2
        search.run(SETTLING if grid.must_land else [*SETTLING, grow], cycles=4)
        return self._plan(grid, search.best, plan.status, started)

    def gradient(self, tree: Tree, state: Floats, idle: int = 0) -> Floats:
        grid = self.grid(int(tree.forks[0]), state, idle=idle)
        return self._load(grid, self._on(grid, tree)).costs

    def grid(self, step: int, state: Floats, deadline: float = math.inf, idle: int = 0) -> Grid:
        start, steps = (step, state - self.game.origin), self.game.steps - step
        return Grid(self._model, self._settings, Budget(deadline), start, steps, idle)

    @cached_property
    def _unlimited(self) -> ClosedFormSolver:
        return ClosedFormSolver(self.game.limited_by(Limits()), is_shown=False)

    def _on(self, grid: Grid, tree: Tree) -> Tree:
        """Counted from the grid's step. Routes that are from another game are dropped."""
        routes = tree.routes
        if len(routes) > 1:
            routes = tuple(route[:, -grid.steps :] for route in routes)
            routes *= all(r.shape == (len(tree.forks), grid.steps, COLUMNS) for r in routes)
        # A game that is still on has not ended, whatever the tree had meant.
        ends = None if tree.ends is None else np.maximum(tree.ends - grid.step, grid.idle + 1)
        return Tree(tree.forks - grid.step, tree.mass, routes, ends)

    @staticmethod
    def _is_guided(tree: Tree) -> bool:
        return len(tree.routes) > 1

    def _load(self, grid: Grid, tree: Tree) -> Candidate:
        if self._is_guided(tree):
            found = grid.evaluate(tree, CLOSE)
            is_astray = grid.has_solids and found.violation > self._settings.upset / 2
            again = from_scratch(grid, tree) if is_astray or not found.is_converged else found
            return again if again.beats(found) else found
        if tree.routes and grid.has_solids:
            sketch = tree.routes[0]
            return from_sketch(grid, tree, sketch - grid.drone.model.origin[: sketch.shape[2]])
        return from_scratch(grid, tree)

    def _plan(
        self, grid: Grid, best: Candidate, status: Status, started: float, last: Tree | None = None
    ) -> Plan:
        """``last`` is the tree that it began from."""
        if not best.is_converged:
            best = max(best, from_scratch(grid, best.tree), key=lambda found: found.is_converged)
        tree, axes, routes = best.tree, grid.drone.model.axes, best.tree.routes
        if self._model.avoider.has_cells:
            routes += (avoiding_route(grid, tree, last),)
        moves, value = _first_moves(tree, routes[-1][:, grid.idle], axes), best.value
        if not math.isfinite(value):
            value, status, moves = math.inf, Status.FAILED, moves[:0]
        ends = None if tree.ends is None else tree.ends + grid.step
        tree, state = (
            Tree(tree.forks + grid.step, tree.mass, routes, ends),
            grid.state + self.game.origin,
        )
        solve_ms = 1e3 * (time.perf_counter() - started)
        belief = tree.mass.sum(axis=0)
        return Plan(self.game, grid.step, state, belief, value, status, solve_ms, tree, moves)


def _first_moves(tree: Tree, responses: Floats, axes: int) -> Floats:
    """A plan's row for each branch at the root. Lists are quicker than arrays this small."""
    heads = [leaf for leaf, fork in enumerate(tree.forks.tolist()) if fork == 0]
    rows, control, masses = [], slice(CONTROL, CONTROL + axes), tree.mass.tolist()
    for head, end in pairwise([*heads, len(masses)]):
        joint = [sum(column) for column in zip(*masses[head:end], strict=True)]
        weight, ours, theirs = (
            sum(joint),
            tree.routes[0][head, 0, control],
            responses[head, control],
        )
        posterior = [mass / (weight + 1e-300) for mass in joint]
        rows.append([weight, *posterior, *ours.tolist(), *theirs.tolist()])
    return np.array(rows)
