"""One game between any drone and any adversary, on the game's own dynamics."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from lq_game_planner.analysis.studies.contestants import Answering, Flying
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.feints import Repertoire, trespass

_LATEST: dict[str, "Ring"] = {}


class Bout(NamedTuple):
    costs: Floats  # (types,): what each type would pay for this flight
    states: Floats  # (K + 1, n)


def fly_bout(game: Game, drone: Flying, adversary: Answering, noise: Floats | None = None) -> Bout:
    states, controls, inputs = [game.state.copy()], [], game.B
    for step in range(game.steps):
        state = states[-1]
        control, word = drone(step, state)
        controls.append(np.concatenate([control, adversary(step, state, word)]))
        kick = 0.0 if noise is None else noise[step]
        states.append(game.A @ state + inputs @ controls[-1] + kick)
    flown = np.array(controls)
    efforts = np.sum(flown @ game.signed_effort * flown, axis=(1, 2)) / 2
    return Bout(efforts + game.final_costs(states[-1]), np.array(states))


@dataclass(frozen=True, eq=False)
class Ring:
    """What all bouts of a duel share. A worker keeps one copy, so its solvers' tables last."""

    plan: Plan
    token: str = field(default_factory=lambda: uuid4().hex)

    def __reduce__(self) -> tuple[Any, ...]:
        return _kept, (self.plan, self.token)

    @cached_property
    def repertoire(self) -> Repertoire:
        return Repertoire(self.plan)

    def trespass(self, states: Floats) -> Floats:
        """At each step, beyond what the game's start forces on the plan itself."""
        return np.asarray(trespass(self.plan.game, states) - self._forced)

    @cached_property
    def _forced(self) -> Floats:
        paths = self.plan.trajectories().states
        return np.asarray(np.max([trespass(self.plan.game, path) for path in paths], axis=0))


def _kept(plan: Plan, token: str) -> Ring:
    ring = _LATEST.get(token) or Ring(plan, token)
    _LATEST.clear()
    _LATEST[token] = ring
    return ring
