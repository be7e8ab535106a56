"""Improves one tree on one grid: slides its splits, moves its masses, and prices new branches.

The moves are those of the closed-form search. An evaluation costs a thousand times more here, so
each move spends as few as it can.
"""

import numpy as np

from lq_game_planner.solver.constrained.descent import descend, reduced_cost
from lq_game_planner.solver.constrained.evaluation import (
    CLOSE,
    COLD,
    FAIR,
    Candidate,
    Grid,
    graft_place,
    inserted,
)
from lq_game_planner.solver.constrained.forks import splits_of
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.tree import costs_by_type, forks_among
from lq_game_planner.support.arrays import Floats, Integers


class Search:
    """Keeps each type's mass, or with ``prices``, seeks the belief that pays least beyond them."""

    def __init__(
        self, grid: Grid, start: Candidate, least_gain: float, prices: Floats | None = None
    ) -> None:
        self.grid, self.best, self.least_gain, self._prices = grid, start, least_gain, prices
        self.least_saving = 10 * least_gain  # per unit of mass, for a new branch
        self.slides_grafts = True
        self._belief = start.mass.sum(axis=0)
        self._is_live = (self._belief if prices is None else grid.model.game.prior) > 0
        self._paid = np.zeros_like(self._belief) if prices is None else prices

    @property
    def merit(self) -> float:
        return reduced_cost(self.best, self._paid)

    @property
    def live_types(self) -> Integers:
        return np.flatnonzero(self._is_live)

    @property
    def effort(self) -> float:
        """The work so far. With up to four types, 1 takes about eight of Clarabel's evaluations."""
        grid, types = self.grid, int(self._is_live.sum())
        load = 1 + SETTINGS.work_per_obstacle * len(grid.players[0].model.obstacles)
        paths = types * max(1, (types - 1) / 3)
        return grid.budget.work * load / (SETTINGS.effort_sweeps * grid.steps * paths)

    def settle(self, rounds: int = 10) -> None:
        for _ in range(rounds):
            before = self.merit
            self.descend()
            self.tidy()
            for leaves in splits_of(self.best.forks):
                self.slide(leaves)
            if self.merit > before - 3 * self.least_gain or self.grid.budget.is_spent:
                return

    def descend(self) -> None:
        """A descent in square roots cannot leave zero, so seed each type where it would gain."""
        best = self.best
        saving = self.mean_costs() - best.costs
        weights = best.mass.sum(axis=1, keepdims=True)
        is_wanted = (saving * weights > 3 * self.least_saving) & (best.mass == 0)
        is_wanted &= self._is_live
        if is_wanted.any() and not self.grid.budget.is_spent:
            room = weights if self._prices is not None else np.minimum(weights, self._belief)
            best = self._evaluate(
                best.forks, best.mass + 0.01 * is_wanted * room, best.trajectories, CLOSE
            )
        self.offer(descend(self.grid, best, self.least_gain, self._prices), self.least_gain / 10)

    def slide(self, leaves: list[int], directions: tuple[int, ...] = (-1, 1)) -> None:
        """Move forks in strides that double while the value falls."""
        for direction in directions:
            stride, start = direction, self.best
            while not self.grid.budget.is_spent:
                forks = self.best.forks.copy()
                forks[leaves] += stride
                is_inside = forks.min() >= 0 and forks.max() < self.grid.steps
                initial_penalty = CLOSE if 40 * abs(stride) < self.grid.steps else FAIR
                if is_inside and self._try_forks(forks, initial_penalty):
                    stride *= 2
                elif abs(stride) > 1:
                    stride = direction
                else:
                    break
            if self.best is not start and abs(self.best.forks - start.forks).max() < 3:
                return  # The step back has been seen.

    def tidy(self) -> None:
        """Drop dust, and pour a leaf into a twin if that costs next to nothing."""
        best = self.best
        is_dust = best.mass < SETTINGS.dust * (self._belief if self._prices is None else 0.01)
        if (is_dust & (best.mass > 0)).any() or not best.mass.any(axis=1).all():
            self.offer(self._without_empty_leaves(best.mass * ~is_dust), -self.least_gain)
        for leaf in range(len(self.best.forks) - 1, -1, -1):
            mass = self.best.mass.copy()
            weights = mass.sum(axis=1, keepdims=True) + 1e-300
            if leaf >= len(mass) or self.grid.budget.is_spent:
                continue
            distances = np.abs(mass / weights - mass[leaf] / weights[leaf]).sum(axis=1)
            distances[leaf], distances[weights[:, 0] < weights[leaf]] = np.inf, np.inf
            if distances.min() < SETTINGS.twin_distance:
                mass[distances.argmin()] += mass[leaf]
                mass[leaf] = 0
                self.offer(self._without_empty_leaves(mass), -self.least_gain)

    def commit(self) -> None:
        """With a free belief: try the cheapest branch at the root alone, and the cheapest type.

        The drone may just have taken a branch so light that a descent would be slow to find it.
        """
        best = self.best
        excess = np.where(self._is_live, best.costs - self.mean_costs(), np.inf)
        branch = (best.forks == 0).cumsum()
        paid = (best.mass * np.where(self._is_live, excess, 0)).sum(axis=1)
        means = np.bincount(branch, paid)[1:] / (
            np.bincount(branch, best.mass.sum(axis=1))[1:] + 1e-300
        )
        if means.min() < -self.least_saving:
            is_taken = branch == 1 + means.argmin()
            self.offer(self._without_empty_leaves(best.mass * is_taken[:, None]), 0.0)
        if excess.min() < -self.least_saving:
            leaf, kind = np.unravel_index(excess.argmin(), excess.shape)
            alone = np.eye(excess.shape[1])[[kind]], trajectories_of(best.trajectories, [int(leaf)])
            self.offer(self._evaluate(best.forks[:1], *alone, FAIR), 0.0)

    def try_branch(
        self, leaf: int, forks: Integers, mass: Floats, way: Floats | None = None
    ) -> bool:
        """Price a branch of unit mass that leaves ``leaf``'s path, and graft it if it pays.

        ``way`` is a first guess at the drone's trajectory.
        """
        grid, best, prices = self.grid, self.best, self.mean_costs()
        rows, trunk, needed = [leaf] * len(forks), (best, leaf), -self.least_saving
        guess = trajectories_of(best.trajectories, rows)
        guess = guess if way is None else (way, guess[1])
        trial = grid.evaluate(forks, mass, guess, COLD, trunk, SETTINGS.trial_slack)
        trial = descend(grid, trial, -needed, prices, trunk, lambda hope: hope > needed)
        reduced = reduced_cost(trial, prices)
        if not reduced < needed or best.beats(trial, np.inf):
            return False
        place, weight = graft_place(best.forks, leaf, forks[0]), 0.25
        trajectories = tuple(map(inserted, best.trajectories, (place, place), trial.trajectories))
        while -weight * reduced > self.least_gain and not grid.budget.is_spent:
            mass = inserted(best.mass, place, weight * trial.mass)
            grafted = self._evaluate(inserted(best.forks, place, forks), mass, trajectories, FAIR)
            excess = reduced_cost(grafted, self._paid) - self.merit - weight * reduced
            if excess < -0.9 * weight * reduced:
                search = Search(grid, grafted, self.least_gain, self._prices)
                search.descend()
                if not self.slides_grafts:
                    return self.offer(search.best, 0.0)
                search.tidy()
                for leaves in splits_of(search.best.forks):
                    if search.best.forks[leaves[0]] in forks:
                        search.slide(leaves)
                search.descend()
                return self.offer(search.best, self.least_gain)
            weight *= min(0.5, max(0.1, -0.5 * weight * reduced / excess))
        return False

    def offer(self, found: Candidate, margin: float) -> bool:
        paid = float((found.mass.sum(axis=0) - self.best.mass.sum(axis=0)) @ self._paid)
        if is_better := found.beats(self.best, margin - paid):
            self.best, budget = found, self.grid.budget
            if self.grid.is_fine:
                budget.best_value = min(budget.best_value, found.value)
        return is_better

    def _try_forks(self, forks: Integers, initial_penalty: float) -> bool:
        grid, mass = self.grid, self.best.mass
        rough = grid.evaluate(
            forks, mass, self.best.trajectories, initial_penalty, slack=SETTINGS.screening_slack
        )
        if self.best.beats(rough, SETTINGS.screening_slack * grid.tolerance):
            return False
        return self.offer(
            grid.evaluate(forks, mass, rough.trajectories, CLOSE), self.least_gain / 3
        )

    def mean_costs(self) -> Floats:
        if self._prices is not None:
            return self._prices + self.merit
        return costs_by_type(self.best.mass, self.best.costs)

    def _evaluate(
        self,
        forks: Integers,
        mass: Floats,
        trajectories: tuple[Floats, ...],
        initial_penalty: float,
    ) -> Candidate:
        if self._prices is None:
            mass = mass * (self._belief / (mass.sum(axis=0) + 1e-300))
        return self.grid.evaluate(forks, mass / mass.sum(), trajectories, initial_penalty)

    def _without_empty_leaves(self, mass: Floats) -> Candidate:
        kept = np.flatnonzero(mass.any(axis=1))
        forks = forks_among(self.best.forks, kept)
        return self._evaluate(
            forks, mass[kept], trajectories_of(self.best.trajectories, kept.tolist()), CLOSE
        )


def trajectories_of(trajectories: tuple[Floats, ...], leaves: list[int]) -> tuple[Floats, ...]:
    return trajectories[0][leaves], trajectories[1][leaves]
