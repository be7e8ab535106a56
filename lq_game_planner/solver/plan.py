"""What every solver returns."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.closed_form.entry_points import roll_out_tree
from lq_game_planner.solver.closed_form.tables import model_of
from lq_game_planner.solver.constrained.problem import CONTROL, POSITION, VELOCITY, columns_of
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.violations import Violation, violations_of
from lq_game_planner.support.errors import GameError

_SKETCHED_PLACES = 20


class Status(str, Enum):
    """Why a solve ended. Every plan but a failed one is valid, and its value exact."""

    CONVERGED = "converged"
    DEADLINE = "deadline"
    WORK_LIMIT = "work_limit"
    EVALUATED = "evaluated"
    FAILED = "failed"

    def __str__(self) -> str:
        return self.value


class Branch(NamedTuple):
    """One of the moves open to the drone at the plan's first step."""

    probability: float
    belief: Floats  # the posterior of one who sees this move
    drone_control: Floats
    adversary_control: Floats  # the best response


class Path(NamedTuple):
    """A leaf: the branch taken at each step, and per type the probability of type and path."""

    branches: list[int]
    mass: list[float]


class Trajectories(NamedTuple):
    """Each path as flown against the best response, without noise.

    After its end, a path keeps its last state, and its controls are zero.
    """

    states: Floats  # (paths, steps + 1, n)
    controls: Floats  # (paths, steps, m1 + m2)
    beliefs: Floats  # (paths, steps, types): the posterior after each step's branch


@dataclass(frozen=True, eq=False, slots=True)
class Plan:
    """A strategy for the rest of a game, from one step, state and belief.

    ``value`` is the drone's expected cost of exactly this tree against a best response.
    """

    game: Game
    step: int
    state: Floats
    belief: Floats
    value: float
    status: Status
    solve_ms: float
    tree: Tree = field(repr=False)
    _moves: Floats = field(repr=False)  # a row per branch: probability, posterior, u, v

    @property
    def branches(self) -> list[Branch]:
        drone = 1 + len(self.belief)
        adversary = drone + self.game.B1.shape[1]
        return [
            Branch(float(row[0]), row[1:drone], row[drone:adversary], row[adversary:])
            for row in self._moves
        ]

    @property
    def paths(self) -> list[Path]:
        labels = self.tree.branch_labels(self.game.steps).tolist()
        flown = [row[: end - self.step] for row, end in zip(labels, self.ends, strict=True)]
        return list(map(Path, flown, self.tree.mass.tolist()))

    @property
    def ends(self) -> list[int]:
        """The step at which each path ends."""
        ends = self.tree.ends
        return [self.game.steps] * len(self.tree.forks) if ends is None else ends.tolist()

    @property
    def violations(self) -> list[Violation]:
        """Each limit that the plan cannot keep, with the size of its worst breach."""
        if not self.game.limits:
            return []
        return violations_of(self.game, self.trajectories().states, self.tree.mass)

    def trajectories(self) -> Trajectories:
        self.require_valid()
        game, tree, state = self.game, self.tree, self.state - self.game.origin
        if game.limits:
            axes, beliefs = game.require_homing().axes, tree.beliefs(game.steps)
            routes = tree.routes[0], tree.routes[-1]  # A third is the adversary's round obstacles.
            later = columns_of(routes, axes, POSITION, VELOCITY)
            states = np.concatenate([np.tile(state, (len(later), 1, 1)), later], axis=1)
            controls = columns_of(routes, axes, CONTROL)
        else:
            model = model_of(game).prompt
            states, controls, beliefs = roll_out_tree(model, state, tree.forks, tree.mass)
            if game.reaction_steps:
                seen, rows = tree.delayed(game.reaction_steps, self.step, game.steps)
                late = roll_out_tree(model, state, seen.forks, seen.mass)
                for ours, theirs in zip((states, controls), late, strict=False):
                    half = ours.shape[-1] // 2
                    ours[..., half:] = theirs[rows, :, half:]
        return Trajectories(states + game.origin, controls, beliefs)

    def sketch(self) -> Floats:
        """(paths, places, 2): enough of the drone's way to tell how it passes the obstacles.

        Among obstacles with a top or a bottom, a place also has its height.
        """
        trajectory, axes = self.tree.routes[0], 2 if self.game.limits.field.is_flat else 3
        rows = np.linspace(0, trajectory.shape[1], min(trajectory.shape[1], _SKETCHED_PLACES) + 1)
        places = trajectory[:, rows[1:].round().astype(np.int64) - 1, POSITION : POSITION + axes]
        return np.asarray(places + self.game.origin[:axes])

    def require_valid(self) -> "Plan":
        """This plan, or a ``GameError`` if the solve failed."""
        if self.status is Status.FAILED:
            raise GameError(
                f"{self.game.name}: no finite saddle point was found from step {self.step}; "
                "raise the efforts (R, S), or scale the state and weights down"
            )
        return self
