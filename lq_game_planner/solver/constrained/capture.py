"""The best chance of capture against a tree, by branch and bound over convex problems.

A *claim* is a leaf and one of its types. A set of claims can be covered if one tree of the
adversary's ends within the radius of each claim's pad. Then so can each of its subsets.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Game, Limits
from lq_game_planner.solver.constrained.grid import ROUNDING
from lq_game_planner.solver.constrained.player import COLD, Accuracy, Player, PlayerModel
from lq_game_planner.solver.constrained.problem import CONTROL, UNLIMITED
from lq_game_planner.solver.tree import Tree, forks_among
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.errors import GameError

MAX_TRIALS = 20_000
Claims = tuple[int, ...]


class Cover(NamedTuple):
    chance: float
    claims: list[tuple[int, int]]  # leaves and types
    control: Floats | None  # the adversary's first, if it can cover any


class CaptureSolver:
    """For an adversary that keeps its limits, and may ignore the obstacles."""

    def __init__(self, game: Game, radius: float) -> None:
        self._game, self._model = game, PlayerModel(game, 1, Limits().field)
        model = self._model
        model.pads, model.landing = model.targets, np.array([radius, UNLIMITED])
        model.final[:, 3:6] = 0  # It need not stop.

    def cover(self, tree: Tree, state: Floats) -> Cover:
        """The ``tree`` is as the adversary sees it: its forks are when they show."""
        mass = tree.mass / tree.mass.sum()
        claims = sorted(
            zip(*map(np.ndarray.tolist, np.nonzero(mass)), strict=True), key=lambda c: -mass[c]
        )
        weights = [float(mass[claim]) for claim in claims]

        @cache
        def flight(chosen: Claims) -> Floats | None:
            if flight.cache_info().currsize > MAX_TRIALS:
                raise GameError(
                    f"{self._game.name}: too many paths for an exact chance of capture; "
                    "add the key landing, or leave out capture_radius"
                )
            shortfall, route = self._nearest(tree, state, [claims[index] for index in chosen])
            return route if shortfall < ROUNDING else None

        def best_beyond(chosen: Claims, rest: list[int], to_beat: float) -> tuple[float, Claims]:
            """Each of ``rest`` can be covered together with all that are ``chosen``."""
            gained = sum(weights[index] for index in chosen)
            best = gained, chosen
            for at, index in enumerate(rest):
                whole = gained + sum(weights[other] for other in rest[at:])
                if whole <= max(to_beat, best[0]) + 1e-12:
                    break
                if flight(everything := (*chosen, *rest[at:])) is not None:
                    return whole, everything
                left = [other for other in rest[at + 1 :] if flight((index, other)) is not None]
                left = [other for other in left if flight((*chosen, index, other)) is not None]
                best = max(best, best_beyond((*chosen, index), left, max(to_beat, best[0])))
            return best

        alone = [index for index in range(len(claims)) if flight((index,)) is not None]
        chance, chosen = best_beyond((), alone, 0.0)
        route = flight(chosen) if chosen else None
        control = None if route is None else route[0, 0, CONTROL : CONTROL + self._model.axes]
        return Cover(min(chance, 1.0), [claims[index] for index in chosen], control)

    def shortfall(self, state: Floats, kind: int, steps: int) -> float:
        """By how much it must miss the radius of that pad after ``steps``, if it goes for it."""
        alone = Tree(
            np.zeros(1, np.int64), np.eye(len(self._game.prior))[[kind]], (), np.array([steps])
        )
        return max(0.0, self._nearest(alone, state, [(0, kind)])[0])

    def _nearest(
        self, tree: Tree, state: Floats, claims: list[tuple[int, int]]
    ) -> tuple[float, Floats]:
        game, step = self._game, int(tree.forks[0])
        leaves = np.unique([leaf for leaf, _ in claims])
        ends = (np.full(len(tree.forks), game.steps) if tree.ends is None else tree.ends)[
            leaves
        ] - step
        mass, forks = np.zeros_like(tree.mass), forks_among(tree.forks, leaves) - step
        mass[tuple(np.transpose(claims))] = 1 / len(claims)
        forks[1:] = forks[1:].clip(max=ends.max())
        player = Player(self._model, state - game.origin, int(ends.max()), game.time_step)
        route, tolerance = (
            player.braking(len(leaves)),
            1e-7 * self._model.weights[1] * self._model.reach**2,
        )
        found = player.solve(forks, ends, mass[leaves], route, Accuracy(tolerance + 1e-7, COLD))
        return found.shortfall, route
