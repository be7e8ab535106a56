"""The value of a tree in a game with limits, on the game's own time steps or on coarser ones.

The players meet only through the belief, so on a fixed tree

    value = the drone's least expected cost − the adversary's + the unlimited game's noise term.

No limit depends on the masses. So ∂value/∂mass[leaf, type] is still what that type pays there.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.geometry.roadmap import Roadmap
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.solver.constrained.budget import Budget
from lq_game_planner.solver.constrained.player import Body, Outcome, Player
from lq_game_planner.solver.constrained.problem import UNLIMITED
from lq_game_planner.solver.tree import Tree

# The first penalty, for a guess that is poor, fair or close.
COLD, FAIR, CLOSE = 2e-3, 3e-2, 0.3
ROUGH = 100.0  # the slack of an evaluation that only decides whether to look closer
TRESPASS = 5e-4  # m; less is rounding
SHORTFALL = 3e-4  # m or m/s, likewise
_LEAST_SWEEPS, _MOST_SWEEPS = 14, 400
_DOUBTFUL_SWEEPS = 150  # A tree that takes more is at the very edge of landing.
_WORK_PER_CALL = 200  # what a call from Python costs, in nodes swept


class Candidate(NamedTuple):
    """A tree with its best routes. Its forks count the grid's steps, from 0."""

    forks: Integers
    mass: Floats
    routes: tuple[Floats, ...]
    costs: Floats  # (leaves, types)
    merit: float  # the value as the multipliers estimate it, which is smoother than ``value``
    value: float  # of exactly the drone's controls, and never too low
    drone_cost: float  # the two players' shares of the merit
    adversary_cost: float
    trespass: float
    shortfall: float
    is_converged: bool

    @property
    def lands(self) -> bool:
        return self.shortfall < SHORTFALL

    @property
    def is_sound(self) -> bool:
        return self.is_converged and self.lands and self.trespass < TRESPASS

    def beats(self, other: "Candidate", margin: float = 0.0) -> bool:
        """No gain in value makes up for a limit that is broken needlessly."""
        if self.is_converged != other.is_converged:
            return self.is_converged
        if abs(self.trespass - other.trespass) > TRESPASS + 0.1 * other.trespass:
            return self.trespass < other.trespass
        return self.merit < other.merit - margin


class Setting:
    """What all solves of one game share."""

    def __init__(self, game: Game) -> None:
        self.game = game = game.centred
        self.bodies = drone, _ = Body(game, 0), Body(game, 1)
        self.roadmap = Roadmap(drone.prisms, drone.low, drone.high)
        scale = max(max(body.weights) * body.reach**2 for body in self.bodies)
        self.tolerance = min(max(3e-5, 1e-10 * scale), 1e-6 * scale)
        # With no pull and no offset, all that is left of a value is the cost of the noise.
        still = replace(game, q=0 * game.q, c=0 * game.c)
        self.noise = ClosedFormSolver(still) if game.noise_covariance.any() else None
        self.is_noise_constant = bool((game.Q[0] == game.Q).all())


class Grid:
    """The game from one step and state, cut into ``steps``."""

    def __init__(
        self, setting: Setting, step: int, state: Floats, steps: int, budget: Budget, idle: int = 0
    ) -> None:
        game, self.setting, self.steps, self.budget = setting.game, setting, steps, budget
        self._state, self._step, self._stride = state, step, (game.steps - step) / steps
        time_step = self._stride * game.time_step
        self.players = [Player(body, state, steps, time_step) for body in setting.bodies]
        self.tolerance, self.is_fine = setting.tolerance, self._stride == 1
        self._lag = round(game.reaction_steps / self._stride)
        self._offset, self.idle = game.c, idle
        # Drop a tree as soon as it is known not to land. Otherwise a miss only costs dearly.
        self.must_land = False
        self._misses: dict[tuple[int, ...], list[list[int]]] = {}  # forks, by the leaves' types
        if setting.noise and setting.is_noise_constant:
            self._offset = game.c + self._noise(np.zeros(1, np.int64), game.prior[None])[0]

    def evaluate(
        self,
        forks: Integers,
        mass: Floats,
        guess: tuple[Floats, ...],
        firmness: float = FAIR,
        trunk: tuple[Candidate, int] | None = None,
        slack: float = 1.0,
        ceiling: float = UNLIMITED,
    ) -> Candidate:
        """With a ``trunk``, the tree is a trial that leaves that leaf's path at ``forks[0]``.

        While the tree must land, it is also dropped if it costs the drone more than ``ceiling``.
        """
        if self.must_land and not self.may_land(forks, mass):
            return _rejected(forks, mass, guess)
        routes = guess[0].copy(), guess[1].copy()
        nodes = len(forks) * self.steps - sum(forks.tolist())
        sweeps = int(min(max(self.budget.work_per_route / nodes, _LEAST_SWEEPS), _MOST_SWEEPS))
        sweeps = min(sweeps, _DOUBTFUL_SWEEPS) if self.must_land else sweeps
        accuracy = self.tolerance, slack, firmness, sweeps
        ceiling = ceiling if self.must_land else math.inf
        drone = self.players[0].solve(forks, mass, routes[0], *accuracy, ceiling)
        self.budget.work += nodes * drone.sweeps + _WORK_PER_CALL
        if self.must_land and not (drone.is_converged and drone.shortfall < slack * SHORTFALL):
            return _rejected(forks, mass, routes)
        adversary = self._respond(forks, mass, routes[1], accuracy, trunk is not None)
        offset = self._offset
        if self.setting.noise and not self.setting.is_noise_constant:
            offset = offset + self._noise(forks, mass, trunk)
        rest = float((mass * offset).sum()) - adversary.bound
        unfinished = drone.cost + self.players[0].max_pad_force * drone.shortfall
        merit = rest + (drone.bound if drone.is_converged else unfinished)
        return Candidate(
            forks,
            mass,
            routes,
            drone.paths - adversary.paths + offset,
            merit if math.isfinite(merit) else math.inf,
            rest + drone.cost,
            drone.bound,
            adversary.bound,
            drone.trespass,
            drone.shortfall,
            drone.is_converged and adversary.is_converged,
        )

    def most_gained(self, tree: Candidate, forks: Integers, mass: Floats, route: Floats) -> float:
        """How much more another tree would cost the adversary, whether or not it lands."""
        accuracy = self.tolerance, ROUGH, FAIR, _MOST_SWEEPS
        return self._respond(forks, mass, route.copy(), accuracy, False).bound - tree.adversary_cost

    def _respond(
        self,
        forks: Integers,
        mass: Floats,
        route: Floats,
        accuracy: tuple[float, ...],
        is_trial: bool,
    ) -> Outcome:
        nodes = len(forks) * self.steps - sum(forks.tolist())
        if self._lag:
            forks = forks + self._lag
            forks[0] = forks[0] if is_trial else self.idle
            self.players[1].wait(route, self.idle)
        outcome = self.players[1].solve(forks, mass, route, *accuracy, math.inf)
        self.budget.work += nodes * outcome.sweeps + _WORK_PER_CALL
        return outcome

    def note_miss(self, forks: Integers, mass: Floats) -> None:
        """If a tree does not land, neither does one with other masses or later forks."""
        self._misses.setdefault(tuple(mass.argmax(axis=1).tolist()), []).append(forks.tolist())

    def forget_misses(self) -> None:
        """On other sides of the obstacles, those trees may land after all."""
        self._misses.clear()

    @cached_property
    def latest_partings(self) -> list[list[int]]:
        """For two types: no tree lands if their paths part after that step."""
        needed = np.ceil(self.players[0].body.parting_times / self.players[0].time_step - 1e-6)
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
        misses = self._misses.get(tuple(kinds), ())
        return not any(all(map(int.__le__, miss, steps)) for miss in misses if miss[0] == steps[0])

    def resized(self, steps: int) -> "Grid":
        idle = round(self.idle * steps / self.steps)
        return Grid(self.setting, self._step, self._state, steps, self.budget, idle)

    def braking(self, leaves: int) -> tuple[Floats, ...]:
        return tuple(player.braking(leaves) for player in self.players)

    def forks_from(self, forks: Integers, steps: int) -> Integers:
        """The nearest on this grid to forks on a grid of ``steps``."""
        return np.minimum(np.rint(forks * self.steps / steps), self.steps - 1).astype(np.int64)

    def _noise(
        self, forks: Integers, mass: Floats, trunk: tuple[Candidate, int] | None = None
    ) -> Floats:
        assert self.setting.noise is not None
        place, count = 0, len(forks)
        if trunk:
            place = graft_place(trunk[0].forks, trunk[1], forks[0])
            forks = inserted(trunk[0].forks, place, forks)
            mass = inserted(trunk[0].mass, place, 1e-9 * mass)
        tree = Tree(self._step + (forks * self._stride + 0.5).astype(np.int64), mass.copy())
        return self.setting.noise.gradient(tree, self.setting.game.origin)[place : place + count]


def _rejected(forks: Integers, mass: Floats, routes: tuple[Floats, ...]) -> Candidate:
    return Candidate(
        forks, mass, routes, 0 * mass, math.inf, math.inf, 0.0, 0.0, 1e30, math.inf, False
    )


def graft_place(forks: Integers, leaf: int, step: int) -> int:
    """The row for a branch that leaves ``leaf``'s path at ``step``."""
    place = leaf + 1
    while place < len(forks) and forks[place] > step:
        place += 1
    return place


def inserted(rows: np.ndarray, place: int, new: np.ndarray) -> np.ndarray:
    return np.concatenate([rows[:place], new, rows[place:]])
