"""The solver for games with limits: from a request to a plan."""

import math
import random
import time
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.game.game import Floats, Game, Limits
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.constrained.budget import Budget
from lq_game_planner.solver.constrained.cold_start import cold_start, grow
from lq_game_planner.solver.constrained.evaluation import CLOSE, Candidate, Grid, SharedModel
from lq_game_planner.solver.constrained.initial_guess import from_scratch, from_sketch
from lq_game_planner.solver.constrained.landing_search import cold_start_landing, landed, separated
from lq_game_planner.solver.constrained.noisy_reading import follow
from lq_game_planner.solver.constrained.problem import CONTROL, POSITION
from lq_game_planner.solver.constrained.search import Search
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.constrained.warm_start import (
    fine_search,
    warm_start,
    warm_start_reading,
)
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.trust import Trust
from lq_game_planner.solver.worker import announce

_MODELS: WeakKeyDictionary[Game, SharedModel] = WeakKeyDictionary()


class ConstrainedSolver:
    """It keeps no state between solves; what a re-solve needs travels with the tree."""

    def __init__(self, game: Game) -> None:
        if game not in _MODELS:
            # A copy, or the entry would keep its own key alive.
            _MODELS[game] = SharedModel(replace(game))
        self.game, self._model = game, _MODELS[game]
        types = len(game.prior)
        most = min(SETTINGS.max_leaves, SETTINGS.max_nodes // game.steps)
        self._capacity = max(types + 2, min(SETTINGS.leaves_per_type * types, most))

    def prepare(self) -> None:
        self._unlimited.prepare()
        self.evaluate(Tree.hidden(self.game.prior, self.game.steps - 1), self.game.state)

    def solve(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        inherited: Tree | None,
        deadline: float,
        seed: int,
    ) -> Plan:
        started, steps_left = time.perf_counter(), self.game.steps - step
        chance = random.Random(seed * self.game.steps + step)
        rivals = min(max(int(np.count_nonzero(belief)) - 1, 1), SETTINGS.max_rivals)
        budget = Budget(
            started + deadline,
            rivals * SETTINGS.cold_work * max(steps_left, SETTINGS.shortest_path),
        )
        grid, nodes = self._grid(step, state, budget), steps_left * int(np.count_nonzero(belief))
        if inherited is None and nodes >= SETTINGS.large_tree:
            budget.deadline -= SETTINGS.hurried_sweeps * nodes * SETTINGS.seconds_per_node
        if inherited is None and self.game.limits.landing:
            announce(budget)
            best = cold_start_landing(grid, belief, self._capacity)
            announce(None)
            status = budget.status
        elif inherited is None and budget.sweeps_in_time(nodes) < 0:
            best, status = _never_revealed(grid, belief), Status.DEADLINE
        elif inherited is None:
            free = self._unlimited.solve(step, state, belief, None, deadline / 4, seed).tree
            announce(budget)
            unlimited = Tree(free.forks - step, free.mass)
            best = cold_start(grid, belief, unlimited, self._capacity, chance)
            in_time = budget.sweeps_in_time(len(best.forks) * steps_left)
            if not best.is_converged and in_time < SETTINGS.useful_sweeps:
                best = _never_revealed(grid, belief)
            announce(None)
            status = budget.status
        else:
            start = self._load(grid, inherited.rooted(step, belief), may_repair=True)
            search = Search(grid, start, 10 * grid.tolerance)
            best = warm_start(search, self._fits(grid, inherited), step, self._capacity, chance)
            status = Status.DEADLINE if budget.is_late else Status.CONVERGED
        return self._plan(self._checked(grid, best), step, state, status, started)

    def evaluate(self, tree: Tree, state: Floats) -> Plan:
        started, step = time.perf_counter(), int(tree.forks[0])
        grid = self._grid(step, state, Budget(math.inf, math.inf))
        found = self._load(grid, Tree(tree.forks, tree.mass / tree.mass.sum(), tree.routes))
        return self._plan(self._checked(grid, found), step, state, Status.EVALUATED, started)

    def read(
        self, step: int, state: Floats, prices: Floats, guess: Tree, idle: int, deadline: float
    ) -> Plan:
        started = time.perf_counter()
        grid = self._grid(step, state, Budget(started + deadline, math.inf), idle=idle)
        start = self._load(grid, guess.rooted(step, guess.mass.sum(axis=0)))
        search = fine_search(grid, start, prices)
        best = warm_start_reading(
            search, self._fits(grid, guess), self._capacity, random.Random(step)
        )
        return self._plan(self._checked(grid, best), step, state, grid.budget.status, started, idle)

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
        grid = self._grid(step, state, Budget(started + deadline, math.inf), idle=idle)
        routes = self._fits(grid, guess) or self._load(grid, guess).trajectories
        forks, mass = guess.forks - step, guess.mass
        if self.game.limits.landing:
            forks, mass, routes = separated(grid, forks, mass, routes)
        grid.budget.work_per_trajectory = SETTINGS.noisy_sweeps * self.game.steps
        best = follow(grid, forks, mass, routes, prices, trust, step)
        if not math.isfinite(best.value):
            best = from_scratch(grid, best.forks, best.mass)
        return self._plan(best, step, state, grid.budget.status, started, idle)

    def luck(self, tree: Tree, meant: Floats, state: Floats, idle: int) -> Floats:
        """The drone's share is the same in both, so only the adversary is solved."""
        step, budget = int(tree.forks[0]), Budget(math.inf, math.inf)
        grids = [self._grid(step, start, budget, idle) for start in (meant, state)]
        guess = (self._fits(grids[0], tree) or grids[0].braking(len(tree.forks)))[1].copy()
        before, after = (
            grid.adversary_costs(tree.forks - step, tree.mass, guess) for grid in grids
        )
        return before - after

    def polished(self, plan: Plan) -> Plan:
        started, steps_left = time.perf_counter(), self.game.steps - plan.step
        budget = Budget(math.inf, SETTINGS.cold_work * max(steps_left, SETTINGS.shortest_path))
        grid = self._grid(plan.step, plan.state, budget)
        search = fine_search(grid, self._load(grid, plan.tree, may_repair=True), None)
        search.settle()
        grow(
            search,
            SETTINGS.polish_patience * (len(search.live_types) - 1),
            self._capacity,
            random.Random(0),
        )
        search.settle()
        return self._plan(search.best, plan.step, plan.state, plan.status, started)

    def gradient(self, tree: Tree, state: Floats, idle: int = 0) -> Floats:
        grid = self._grid(int(tree.forks[0]), state, Budget(math.inf, math.inf), idle=idle)
        return self._checked(grid, self._load(grid, tree)).costs

    @cached_property
    def _unlimited(self) -> ClosedFormSolver:
        return ClosedFormSolver(self.game.limited_by(Limits()), is_shown=False)

    def _grid(self, step: int, state: Floats, budget: Budget, idle: int = 0) -> Grid:
        steps = self.game.steps - step
        return Grid(self._model, step, state - self.game.origin, steps, budget, idle)

    def _fits(self, grid: Grid, tree: Tree) -> tuple[Floats, ...]:
        """The tree's routes for the steps that are left, unless they are from another game."""
        guess = tuple(trajectory[:, -grid.steps :] for trajectory in tree.routes)
        shapes = [(len(tree.forks), grid.steps, player.model.columns) for player in grid.players]
        return guess if [trajectory.shape for trajectory in guess] == shapes else ()

    def _load(self, grid: Grid, tree: Tree, may_repair: bool = False) -> Candidate:
        forks, guess = tree.forks - tree.forks[0], self._fits(grid, tree)
        if may_repair and self.game.limits.landing:
            return landed(grid, forks, tree.mass, guess or self._load(grid, tree).trajectories)
        if guess:
            return grid.evaluate(forks, tree.mass, guess, CLOSE)
        if len(tree.routes) == 1 and len(grid.players[0].model.obstacles):
            return from_sketch(grid, forks, tree.mass, tree.routes[0] - self.game.origin[:2])
        return from_scratch(grid, forks, tree.mass)

    def _checked(self, grid: Grid, best: Candidate) -> Candidate:
        """Start afresh if the guess led the evaluator astray, and violate no more than needed."""
        grid.must_land &= best.lands
        grid.budget.may_hurry = False
        if not best.is_converged or self._is_stuck(grid, best):
            again = from_scratch(grid, best.forks, best.mass)
            best = again if again.beats(best) else best
        if best.violation < SETTINGS.violation_tolerance:
            return best
        grid.players[0].harden_obstacles()
        grid.budget.work_per_trajectory = SETTINGS.strict_sweeps * len(best.forks) * grid.steps
        stricter = grid.evaluate(best.forks, best.mass, best.trajectories, CLOSE)
        is_better = (
            stricter.is_converged
            and stricter.violation < best.violation - SETTINGS.violation_tolerance
        )
        return stricter if is_better else best

    def _is_stuck(self, grid: Grid, tree: Candidate) -> bool:
        """In an obstacle, and for longer than it takes to brake and back out."""
        drone = grid.players[0]
        if tree.violation < SETTINGS.violation_tolerance or not len(drone.model.obstacles):
            return False
        seconds = 1.5 + 2 * math.hypot(*drone.start[3:]) / drone.model.max_acceleration
        later = tree.trajectories[0][:, int(seconds / drone.time_step) :, POSITION : POSITION + 2]
        return not self._model.roadmap.is_free(later).all()

    def _plan(
        self,
        best: Candidate,
        step: int,
        state: Floats,
        status: Status,
        started: float,
        idle: int = 0,
    ) -> Plan:
        heads, axes = np.flatnonzero(best.forks == 0), self._model.players[0].axes
        joint = np.add.reduceat(best.mass, heads)
        weight = joint.sum(axis=1, keepdims=True)
        moments = zip(best.trajectories, (0, idle), strict=True)
        controls = [trajectory[heads, at, CONTROL : CONTROL + axes] for trajectory, at in moments]
        moves = np.concatenate([weight, joint / (weight + 1e-300), *controls], axis=1)
        value = best.value
        if not math.isfinite(value):
            value, status, moves = math.inf, Status.FAILED, moves[:0]
        tree = Tree(best.forks + step, best.mass, best.trajectories)
        solve_ms = 1e3 * (time.perf_counter() - started)
        return Plan(self.game, step, state, joint.sum(axis=0), value, status, solve_ms, tree, moves)


def _never_revealed(grid: Grid, belief: Floats) -> Candidate:
    """The smallest tree, for when there is no time to finish any other."""
    return from_scratch(grid, np.zeros(1, np.int64), belief[None])
