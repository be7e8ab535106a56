"""The value of a tree in a game with limits, on the game's own time steps or on coarser ones.

The players meet only through the belief, so on a fixed tree

    value = the drone's least expected cost − the adversary's + the unlimited game's noise term.

No limit depends on the masses. So ∂value/∂mass[leaf, type] is still what that type pays there.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.geometry.roadmap import Roadmap, along
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.constrained.budget import Budget
from lq_game_planner.solver.constrained.forks import partings_of
from lq_game_planner.solver.constrained.player import Player, PlayerModel, PlayerSolution
from lq_game_planner.solver.constrained.problem import UNLIMITED
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.solver.tree import Tree

# The first penalty, for a guess that is poor, fair or close.
COLD, FAIR, CLOSE = 2e-3, 3e-2, 0.3
_RIGID = 30.0  # for one that is to stay as it is


class Candidate(NamedTuple):
    """A tree with its best trajectories. Its forks count the grid's steps, from 0."""

    forks: Integers
    mass: Floats
    trajectories: tuple[Floats, ...]
    costs: Floats  # (leaves, types)
    merit: float  # the value as the multipliers estimate it, which is smoother than ``value``
    value: float  # of exactly the drone's controls, and never too low
    drone_cost: float  # the two players' shares of the merit
    adversary_cost: float
    violation: float
    shortfall: float
    is_converged: bool
    is_astray: bool = False  # It was dropped with no proof that it cannot land.

    @property
    def lands(self) -> bool:
        return self.shortfall < SETTINGS.shortfall_tolerance

    @property
    def is_sound(self) -> bool:
        return self.is_converged and self.lands and self.violation < SETTINGS.violation_tolerance

    def beats(self, other: "Candidate", margin: float = 0.0) -> bool:
        """No gain in value makes up for a limit that is broken needlessly."""
        if self.is_converged != other.is_converged:
            return self.is_converged
        if (
            abs(self.violation - other.violation)
            > SETTINGS.violation_tolerance + 0.1 * other.violation
        ):
            return self.violation < other.violation
        return self.merit < other.merit - margin


class SharedModel:
    """What all solves of one game share."""

    def __init__(self, game: Game) -> None:
        self.game = game = game.centred
        self.players = drone, _ = PlayerModel(game, 0), PlayerModel(game, 1)
        self.roadmap = Roadmap(drone.prisms, drone.low, drone.high)
        scale = max(max(model.weights) * model.reach**2 for model in self.players)
        self.tolerance = min(max(3e-5, 1e-10 * scale), 1e-6 * scale)
        # With no pull and no offset, all that is left of a value is the cost of the noise.
        still = replace(game, q=0 * game.q, c=0 * game.c)
        self.noise = ClosedFormSolver(still) if game.noise_covariance.any() else None
        self.is_noise_constant = bool((game.Q[0] == game.Q).all())
        self._middles: dict[tuple[int, int], Floats] = {}

    def between_pads(self, a: int, b: int) -> Floats:
        """Halfway along the shortest way from one type's pad to another's."""
        if (a, b) not in self._middles:
            start, end = self.players[0].pads[[a, b]]
            middle = along(self.roadmap.way(start[:2], end[:2]), 0.5)
            self._middles[a, b] = np.r_[middle, (start[2] + end[2]) / 2]
        return self._middles[a, b]


class Grid:
    """The game from one step and state, cut into ``steps``."""

    def __init__(
        self,
        model: SharedModel,
        step: int,
        state: Floats,
        steps: int,
        budget: Budget,
        idle: int = 0,
    ) -> None:
        game, self.model, self.steps, self.budget = model.game, model, steps, budget
        self._state, self._step, self._stride = state, step, (game.steps - step) / steps
        time_step = self._stride * game.time_step
        self.players = [Player(model, state, steps, time_step) for model in model.players]
        self.tolerance, self.is_fine = model.tolerance, self._stride == 1
        self._lag = round(game.reaction_steps / self._stride)
        self._offset, self.idle = game.c, idle
        # Drop a tree as soon as it is known not to land. Otherwise a miss only costs dearly.
        self.must_land = False
        self.least_drone_cost = -math.inf  # of any tree
        self.misses: list[Integers] = []  # when each two types part, in trees that do not land
        if model.noise and model.is_noise_constant:
            self._offset = game.c + self._noise(np.zeros(1, np.int64), game.prior[None])[0]

    def evaluate(
        self,
        forks: Integers,
        mass: Floats,
        guess: tuple[Floats, ...],
        initial_penalty: float = FAIR,
        trunk: tuple[Candidate, int] | None = None,
        slack: float = 1.0,
        ceiling: float = UNLIMITED,
    ) -> Candidate:
        """With a ``trunk``, the tree is a trial that leaves that leaf's path at ``forks[0]``.

        While the tree must land, it is also dropped if it costs the drone more than ``ceiling``.
        """
        if self.must_land and not self.may_land(forks, mass):
            return _rejected(forks, mass, guess)
        nodes = len(forks) * self.steps - sum(forks.tolist())
        most = SETTINGS.max_landing_sweeps if self.must_land else SETTINGS.max_sweeps
        sweeps = min(max(self.budget.work_per_trajectory / nodes, SETTINGS.min_sweeps), most)
        in_time = self.budget.sweeps_in_time(nodes)
        solve = partial(self._solve, forks, mass, guess, trunk, slack, ceiling)
        if in_time >= min(sweeps, SETTINGS.useful_sweeps):
            found = solve(initial_penalty, int(min(sweeps, in_time)))
            if found.is_converged or in_time >= sweeps:
                return found
        # Out of time, the guess itself will do if it keeps the limits. Its value is never too low.
        self.budget.cancel()
        found = solve(_RIGID, 1)
        is_valid = found.lands and found.violation < SETTINGS.violation_tolerance
        return found._replace(merit=found.value, is_converged=is_valid)

    def _solve(
        self,
        forks: Integers,
        mass: Floats,
        guess: tuple[Floats, ...],
        trunk: tuple[Candidate, int] | None,
        slack: float,
        ceiling: float,
        initial_penalty: float,
        sweeps: int,
    ) -> Candidate:
        trajectories = guess[0].copy(), guess[1].copy()
        nodes = len(forks) * self.steps - sum(forks.tolist())
        accuracy = self.tolerance, slack, initial_penalty, sweeps
        ceiling = ceiling if self.must_land else math.inf
        drone = self.players[0].solve(forks, mass, trajectories[0], *accuracy, ceiling)
        self.budget.work += nodes * drone.sweeps + SETTINGS.work_per_call
        if self.must_land and not (
            drone.is_converged and drone.shortfall < slack * SETTINGS.shortfall_tolerance
        ):
            is_astray = drone.sweeps >= sweeps or drone.violation > SETTINGS.astray_violation
            return _rejected(forks, mass, trajectories)._replace(is_astray=is_astray)
        adversary = self._respond(forks, mass, trajectories[1], accuracy, trunk is not None)
        offset = self._offset
        if self.model.noise and not self.model.is_noise_constant:
            offset = offset + self._noise(forks, mass, trunk)
        rest = float((mass * offset).sum()) - adversary.bound
        unfinished = drone.cost + self.players[0].max_pad_force * drone.shortfall
        merit = rest + (drone.bound if drone.is_converged else unfinished)
        return Candidate(
            forks,
            mass,
            trajectories,
            drone.paths - adversary.paths + offset,
            merit if math.isfinite(merit) else math.inf,
            rest + drone.cost,
            drone.bound,
            adversary.bound,
            drone.violation,
            drone.shortfall,
            drone.is_converged and adversary.is_converged,
        )

    def adversary_cost(self, forks: Integers, mass: Floats, guess: Floats) -> float:
        """Roughly, and whether or not the tree lands. ``guess`` becomes the best response."""
        accuracy = self.tolerance, SETTINGS.bounding_slack, CLOSE, SETTINGS.max_sweeps
        return self._respond(forks, mass, guess, accuracy, False).bound

    def adversary_costs(self, forks: Integers, mass: Floats, trajectory: Floats) -> Floats:
        """(leaves, types). ``trajectory`` is the first guess, and becomes the best response."""
        accuracy = self.tolerance, 1.0, CLOSE, SETTINGS.max_sweeps
        return self._respond(forks, mass, trajectory, accuracy, False).paths

    def _respond(
        self,
        forks: Integers,
        mass: Floats,
        trajectory: Floats,
        accuracy: tuple[float, ...],
        is_trial: bool,
    ) -> PlayerSolution:
        nodes = len(forks) * self.steps - sum(forks.tolist())
        if self._lag:
            forks = forks + self._lag
            forks[0] = forks[0] if is_trial else self.idle
            self.players[1].wait(trajectory, self.idle)
        solution = self.players[1].solve(forks, mass, trajectory, *accuracy, math.inf)
        self.budget.work += nodes * solution.sweeps + SETTINGS.work_per_call
        return solution

    def note_miss(self, forks: Integers, mass: Floats) -> None:
        """If a tree does not land, neither does one with other masses or later forks."""
        kinds = mass.argmax(axis=1)
        if len(set(kinds.tolist())) == np.count_nonzero(mass) == len(mass):
            self.misses.append(np.zeros((mass.shape[1],) * 2, np.int64))
            self.misses[-1][kinds[:, None], kinds] = partings_of(forks, 0)

    @cached_property
    def latest_partings(self) -> list[list[int]]:
        """For two types: no tree lands if their paths part after that step."""
        needed = np.ceil(self.players[0].model.parting_times / self.players[0].time_step - 1e-6)
        return np.clip(self.steps - needed, -1, self.steps).astype(np.int64).tolist()

    def may_land(self, forks: Integers, mass: Floats) -> bool:
        kinds, steps = mass.argmax(axis=1).tolist(), forks.tolist()
        if np.count_nonzero(mass) > len(mass):
            together = (mass > 0).T @ (mass > 0)
            if (np.array(self.latest_partings)[together] < self.steps).any():
                return False
        for leaf, kind in enumerate(kinds):
            latest, parting = self.latest_partings[kind], self.steps
            for other in range(leaf + 1, len(kinds)):
                parting = min(parting, steps[other])
                if parting > latest[kinds[other]]:
                    return False
        return True

    def resized(self, steps: int) -> "Grid":
        idle = round(self.idle * steps / self.steps)
        return Grid(self.model, self._step, self._state, steps, self.budget, idle)

    def braking(self, leaves: int) -> tuple[Floats, ...]:
        return tuple(player.braking(leaves) for player in self.players)

    def forks_from(self, forks: Integers, steps: int) -> Integers:
        """The nearest on this grid to forks on a grid of ``steps``."""
        return np.minimum(np.rint(forks * self.steps / steps), self.steps - 1).astype(np.int64)

    def _noise(
        self, forks: Integers, mass: Floats, trunk: tuple[Candidate, int] | None = None
    ) -> Floats:
        assert self.model.noise is not None
        place, count = 0, len(forks)
        if trunk:
            place = graft_place(trunk[0].forks, trunk[1], forks[0])
            forks = inserted(trunk[0].forks, place, forks)
            mass = inserted(trunk[0].mass, place, 1e-9 * mass)
        tree = Tree(self._step + (forks * self._stride + 0.5).astype(np.int64), mass.copy())
        return self.model.noise.gradient(tree, self.model.game.origin)[place : place + count]


def _rejected(forks: Integers, mass: Floats, trajectories: tuple[Floats, ...]) -> Candidate:
    return Candidate(
        forks, mass, trajectories, 0 * mass, math.inf, math.inf, 0.0, 0.0, 1e30, math.inf, False
    )


def graft_place(forks: Integers, leaf: int, step: int) -> int:
    """The row for a branch that leaves ``leaf``'s path at ``step``."""
    place = leaf + 1
    while place < len(forks) and forks[place] > step:
        place += 1
    return place


def inserted(rows: np.ndarray, place: int, new: np.ndarray) -> np.ndarray:
    return np.concatenate([rows[:place], new, rows[place:]])
