"""A local search over trees: it holds the best so far, and tries moves on it until none gains."""

import random
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from lq_game_planner.solver.constrained.grid import Candidate, Grid
from lq_game_planner.solver.constrained.player import FAIR
from lq_game_planner.solver.tree import Tree, costs_by_type
from lq_game_planner.support.arrays import Floats, Integers

SearchMove = Callable[["Search"], object]


class Search:
    """Keeps each type's mass, or with ``prices``, seeks the belief that pays least beyond them."""

    def __init__(
        self,
        grid: Grid,
        start: Candidate,
        least_gain: float,
        prices: Floats | None = None,
        seed: int = 0,
    ) -> None:
        self.grid, self.best, self.prices = grid, start, prices
        self.settings, self.budget, self._seed = grid.settings, grid.budget, seed
        self.least_gain = least_gain
        self.least_saving = 10 * least_gain  # per unit of mass, for a new branch
        self.patience = grid.settings.fine_patience
        self.tried = set[Hashable]()
        self.belief = start.tree.mass.sum(axis=0)
        self.is_live = (self.belief if prices is None else grid.model.game.prior) > 0
        self._chance: random.Random | None = None

    def run(self, moves: Sequence[SearchMove], cycles: int = 100) -> None:
        """Each move in turn, until a whole cycle gains nothing or the budget is spent."""
        for _ in range(cycles):
            before = self.merit
            for move in moves:
                if self.budget.is_spent:
                    return
                move(self)
            if self.merit > before - 3 * self.least_gain:
                return

    def offer(self, found: Candidate, margin: float = 0.0) -> bool:
        """Keep it if it is better by that margin."""
        paid = found.merit - self.merit_of(found) - (self.best.merit - self.merit)
        if is_better := found.beats(self.best, margin - paid * (self.prices is not None)):
            self.best = found
            if self.grid.is_fine:
                self.budget.best_value = min(self.budget.best_value, found.value)
        return is_better

    def attempt(self, tree: Tree, barrier: float = FAIR, slack: float = 1.0) -> Candidate:
        """A tree on trial, with its masses scaled to the belief."""
        mass = tree.mass
        if self.prices is None:
            mass = mass * (self.belief / (mass.sum(axis=0) + 1e-300))
        tree = replace(tree, mass=mass / mass.sum())
        return self.grid.evaluate(tree, barrier, slack=slack, is_trial=self.best.is_sound)

    def rival(self, start: Candidate) -> "Search":
        """A search of its own, for a tree that may be better once it is settled."""
        return Search(self.grid, start, self.least_gain, self.prices)

    def merit_of(self, found: Candidate) -> float:
        if self.prices is None:
            return found.merit
        return found.merit - float(found.tree.mass.sum(axis=0) @ self.prices)

    def mean_costs(self) -> Floats:
        if self.prices is not None:
            return self.prices + self.merit
        return costs_by_type(self.best.tree.mass, self.best.costs)

    @property
    def merit(self) -> float:
        return self.merit_of(self.best)

    @property
    def live_types(self) -> Integers:
        return np.flatnonzero(self.is_live)

    @property
    def chance(self) -> random.Random:
        self._chance = self._chance or random.Random(self._seed)
        return self._chance

    @property
    def room(self) -> int:
        """How many more leaves the tree may have."""
        settings, types = self.settings, len(self.belief)
        most = min(settings.max_leaves, settings.max_nodes // self.grid.model.game.steps)
        return max(types + 2, min(settings.leaves_per_type * types, most)) - len(
            self.best.tree.forks
        )
