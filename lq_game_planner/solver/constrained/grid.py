"""The value of a tree in a game with limits, on the game's own time steps or on coarser ones.

The players meet only through the belief, so on a fixed tree

    value = the drone's least expected cost − the adversary's + the unlimited game's noise term.

No limit depends on the masses. So ∂value/∂mass[leaf, type] is still what that type pays there.
"""

import math
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.solver.constrained.budget import Budget
from lq_game_planner.solver.constrained.player import (
    CLOSE,
    FAIR,
    MAX_ITERATIONS,
    Accuracy,
    Player,
    PlayerSolution,
)
from lq_game_planner.solver.constrained.problem import POSITION, UNLIMITED, VELOCITY
from lq_game_planner.solver.constrained.settings import ConstrainedSettings
from lq_game_planner.solver.constrained.shared_model import SharedModel
from lq_game_planner.solver.constrained.topology import grafted
from lq_game_planner.solver.tree import Tree

ROUNDING = 3e-4  # m or m/s, by which a tree may leave its cells or miss its landing
_CALL_WORK = 150  # what a call from Python costs


class Candidate(NamedTuple):
    """A tree with its best routes. Its forks and ends count the grid's steps, from 0."""

    tree: Tree
    costs: Floats  # (leaves, types)
    merit: float  # the value with the price of a miss
    value: float  # of exactly the drone's controls, and never too low
    flown_cost: float  # the drone's part of the value
    drone_cost: float  # the same with the price of all that it breaks
    adversary_cost: float
    violation: float
    shortfall: float
    is_converged: bool
    misses: Floats  # (leaves,): each one's shortfall

    @property
    def lands(self) -> bool:
        return self.shortfall < ROUNDING

    @property
    def is_sound(self) -> bool:
        return self.is_converged and self.lands and self.violation < ROUNDING

    def beats(self, other: "Candidate", margin: float = 0.0) -> bool:
        """No gain in value makes up for a limit that is broken needlessly."""
        if self.is_converged != other.is_converged:
            return self.is_converged
        if abs(self.violation - other.violation) > ROUNDING + 0.1 * other.violation:
            return self.violation < other.violation
        return self.lands if self.lands != other.lands else self.merit < other.merit - margin


class Grid:
    """The game from one step and state, cut into ``steps``.

    The adversary's part of the state is from ``idle`` steps later than the drone's.
    """

    def __init__(
        self,
        model: SharedModel,
        settings: ConstrainedSettings,
        budget: Budget,
        start: tuple[int, Floats],
        steps: int,
        idle: int = 0,
    ) -> None:
        game, self.model, self.settings, self.budget = model.game, model, settings, budget
        (self.step, self.state), self.steps, self.idle = start, steps, idle
        self._stride = (game.steps - self.step) / steps
        self.time_step, self.is_fine = self._stride * game.time_step, self._stride == 1
        self.drone, self.adversary = (
            Player(player, self.state, steps, self.time_step) for player in model.players
        )
        self.tolerance, self.lag = model.tolerance, round(game.reaction_steps / self._stride)
        self.must_land, self.has_solids = (
            len(self.drone.model.pads) > 0,
            self.drone.model.field.has_solids,
        )
        self.is_time_free = self.must_land and game.limits.is_time_free
        self._offset, self.max_rounds = game.c, settings.final_rounds
        if model.noise and model.is_noise_constant:
            self._offset = game.c + self._noise(Tree.hidden(game.prior))[0]

    def evaluate(
        self,
        tree: Tree,
        barrier: float = FAIR,
        *,
        slack: float = 1.0,
        rounds: int = 0,
        is_trial: bool = False,
        or_nothing: bool = False,
        trunk: tuple[Tree, int] | None = None,
    ) -> Candidate:
        """The tree's routes are the guess, for which ``barrier`` says how near it is.

        A trial that the drone cannot fly is left at that, and counts as a miss. With
        ``or_nothing``, a miss is dropped as soon as it shows. With a ``trunk``, the tree is a
        branch that leaves that leaf's path at ``forks[0]``.
        """
        accuracy = self.accuracy(barrier, slack, rounds)
        if or_nothing and not (self.has_solids and barrier > FAIR):
            accuracy = accuracy._replace(ceiling=self._landing_ceiling(tree))
        tree, drone = self.fly(tree, accuracy, is_trial or or_nothing)
        if or_nothing and (drone.shortfall > ROUNDING or drone.bound > accuracy.ceiling):
            inf = math.inf
            return Candidate(
                tree, drone.paths, inf, inf, inf, inf, inf, inf, inf, False, drone.misses
            )
        return self.valued(tree, drone, accuracy, trunk)

    def nudged(self, best: Candidate, times: Integers, slack: float) -> Candidate | None:
        """A quick look at the same tree, with times that are a step or so from its own.

        None if it is plainly no better, or if it is slow to show that it lands.
        """
        tree, accuracy = best.tree.timed(times), self.accuracy(FAIR, slack, 1)
        ceiling = self._landing_ceiling(tree) if self.must_land and best.lands else UNLIMITED
        most = MAX_ITERATIONS if ceiling == UNLIMITED else self.settings.trial_iterations
        tree, drone = self.fly(
            tree, accuracy._replace(ceiling=ceiling, iterations=most, is_near=True)
        )
        is_sound = drone.is_converged and drone.shortfall < best.shortfall + ROUNDING
        return self.valued(tree, drone, accuracy) if is_sound else None

    def accuracy(self, barrier: float, slack: float = 1.0, rounds: int = 0) -> Accuracy:
        """``slack`` times the tolerance."""
        tolerance, rounds = slack * self.tolerance / 3, rounds or self.settings.rounds
        return Accuracy(
            tolerance, barrier, min(rounds, self.max_rounds), 10 * tolerance, False, slack
        )

    def fly(
        self, tree: Tree, accuracy: Accuracy, is_trial: bool = False
    ) -> tuple[Tree, PlayerSolution]:
        """The drone's side, and the tree with its new route."""
        route, is_relaxed = tree.routes[0].copy(), self.has_solids and accuracy.barrier > FAIR
        problem = tree.forks, self.ends_of(tree), tree.mass, route
        drone = self.drone.solve(
            *problem, accuracy._replace(is_relaxed=True) if is_relaxed else accuracy
        )
        work = drone.work
        if is_relaxed and not is_trial and max(drone.shortfall, drone.violation) > ROUNDING:
            drone = self.drone.solve(*problem, accuracy._replace(barrier=1.0))
            work += drone.work
        self.budget.spend(work + _CALL_WORK)
        self.budget.iterations += drone.iterations
        return Tree(tree.forks, tree.mass, (route, tree.routes[1]), tree.ends), drone

    def valued(
        self,
        tree: Tree,
        drone: PlayerSolution,
        accuracy: Accuracy,
        trunk: tuple[Tree, int] | None = None,
    ) -> Candidate:
        """What ``fly`` gave, against the adversary's best response."""
        routes, tolerance = (tree.routes[0], tree.routes[1].copy()), accuracy.tolerance
        adversary = self.respond(
            tree,
            routes[1],
            Accuracy(tolerance, accuracy.barrier, slack=accuracy.slack),
            trunk is not None,
        )
        self.budget.spend(adversary.work + _CALL_WORK, is_same_evaluation=True)
        self.budget.iterations += adversary.iterations
        offset = self._offset
        if self.model.noise and tree.ends is not None:
            spans = (tree.ends * self._stride + 0.5).astype(np.int64).tolist()
            offset = self.model.game.c + np.array([self.model.noise_over(span) for span in spans])
        elif self.model.noise and not self.model.is_noise_constant:
            offset = offset + self._noise(tree, trunk)
        rest = math.fsum((tree.mass * offset).ravel().tolist()) - adversary.cost
        doubt = tolerance if adversary.is_converged else adversary.cost - adversary.bound
        merit = rest + drone.priced
        return Candidate(
            Tree(tree.forks, tree.mass, routes, tree.ends),
            drone.paths - adversary.paths + offset,
            merit if math.isfinite(merit) else math.inf,
            rest + drone.cost + doubt,
            drone.cost,
            drone.bound,
            adversary.cost,
            drone.violation,
            drone.shortfall,
            drone.is_converged and adversary.is_converged,
            drone.misses,
        )

    def respond(
        self,
        tree: Tree,
        trajectory: Floats,
        accuracy: Accuracy,
        is_branch: bool = False,
        player: Player | None = None,
    ) -> PlayerSolution:
        """The adversary's side. ``trajectory`` is the guess, and becomes its best response."""
        forks, player = tree.forks, player or self.adversary
        if self.lag:
            forks = forks + self.lag
            forks[0] = forks[0] if is_branch else self.idle
            trajectory[:, : self.idle] = 0
            trajectory[:, : self.idle, POSITION : VELOCITY + 3] = player.start
        return player.solve(forks, self.ends_of(tree), tree.mass, trajectory, accuracy)

    def adversary_costs(self, tree: Tree, guess: Floats, slack: float = 1.0) -> PlayerSolution:
        """Whether or not the tree lands. ``guess`` becomes the best response."""
        found = self.respond(tree, guess, self.accuracy(CLOSE, slack))
        self.budget.spend(found.work + _CALL_WORK)
        return found

    def least_drone_cost(self, tree: Tree) -> float:
        """That of a drone which is on each pad at no effort."""
        return math.fsum(tree.mass.dot(self.drone.model.least_costs).tolist())

    def ends_of(self, tree: Tree) -> Integers:
        return np.array([self.steps] * len(tree.forks)) if tree.ends is None else tree.ends

    def times_of(self, tree: Tree) -> Integers:
        return np.concatenate([tree.forks, self.ends_of(tree)])

    @property
    def parting_steps(self) -> Integers:
        """For two types: no tree lands if their paths part fewer steps before they end."""
        return self.drone.model.parting_steps(self.time_step)

    @property
    def run_up(self) -> float:
        """The steps that the drone takes to reach its full speed."""
        return float(
            self.drone.model.max_speed / self.drone.model.max_acceleration / self.time_step
        )

    def resized(self, steps: int) -> "Grid":
        start, idle = (self.step, self.state), round(self.idle * steps / self.steps)
        return Grid(self.model, self.settings, self.budget, start, steps, idle)

    def regridded(self, tree: Tree, steps: int) -> Tree:
        """The nearest on this grid to a tree on a grid of ``steps``."""
        scale, players = self.steps / steps, (self.drone, self.adversary)
        forks = np.minimum(tree.forks * scale + 0.5 * (not self.must_land) + 1e-9, self.steps - 1)
        ends = None if tree.ends is None else np.ceil(tree.ends * scale - 1e-9).astype(np.int64)
        routes = tuple(p.regridded(route) for p, route in zip(players, tree.routes, strict=False))
        return Tree(forks.astype(np.int64), tree.mass, routes, ends)

    def _landing_ceiling(self, tree: Tree) -> float:
        """No tree that lands costs more than full effort, and an end on the rim of each ball."""
        model, (effort, on_position, on_velocity) = self.drone.model, self.drone.model.weights
        most = self.steps * self.time_step * effort * model.max_acceleration**2
        most += on_position * model.landing[0] ** 2 + on_velocity * model.landing[1] ** 2
        return min(self.least_drone_cost(tree) + most / 2 + 1e-3, UNLIMITED)

    def _noise(self, tree: Tree, trunk: tuple[Tree, int] | None = None) -> Floats:
        assert self.model.noise is not None
        place, count = 0, len(tree.forks)
        if trunk:
            branch = Tree(tree.forks, 1e-9 * tree.mass)
            tree, place = grafted(Tree(trunk[0].forks, trunk[0].mass), trunk[1], branch)
        forks = self.step + (tree.forks * self._stride + 0.5).astype(np.int64)
        costs = self.model.noise.gradient(Tree(forks, tree.mass.copy()), self.model.game.origin)
        return costs[place : place + count]
