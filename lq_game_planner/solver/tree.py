"""A belief tree, stored by its leaves."""

from dataclasses import dataclass, field, replace

import numpy as np

from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.support.errors import InputError


@dataclass(frozen=True, eq=False, slots=True)
class Tree:
    """When the drone's paths part, and how each type's probability divides among them.

    ``mass[leaf, i]`` is the probability of type i and that leaf. ``forks[leaf]`` is the step at
    which the leaf's path parts from the previous leaf's; ``forks[0]`` is the step at the root.

    In a game with limits, a plan's tree also carries each player's ``routes``: on which side its
    paths pass the obstacles, and where the limits bind. A re-solve starts from those. A tree from a
    record has at most one array there, a sketch of the drone's (x, y) along each path.

    With a free landing time, ``ends[leaf]`` is the number of steps after which that path lands.
    Without ``ends``, every path lasts to the game's last step.

    ``planned_on`` is the digest of the field that ``solve`` searched, or empty if that is unknown.
    """

    forks: Integers  # (leaves,)
    mass: Floats  # (leaves, types)
    routes: tuple[Floats, ...] = field(default=(), repr=False)  # each (leaves, steps, columns)
    ends: Integers | None = None  # (leaves,)
    planned_on: str = field(default="", repr=False, kw_only=True)

    @classmethod
    def hidden(cls, belief: Floats, step: int = 0) -> "Tree":
        """The tree that never reveals anything."""
        return cls(np.array([step], dtype=np.int64), np.array([belief], dtype=np.float64))

    @classmethod
    def revealed(cls, belief: Floats, step: int = 0, at: int | None = None) -> "Tree":
        """The tree that reveals all at step ``at``; by default at once."""
        mass = np.diag(np.asarray(belief, dtype=np.float64))[np.asarray(belief) > 0]
        forks = np.full(len(mass), step if at is None else at, dtype=np.int64)
        forks[0] = step
        return cls(forks, mass)

    @classmethod
    def dense(cls, mass: Floats, step: int, steps: int) -> "Tree":
        """The paper's tree over ``step..steps``, from the masses of its leaves in order."""
        leaves, types = mass.shape
        forks = np.empty(leaves, dtype=np.int64)
        for level in reversed(range(step, steps)):
            forks[:: types ** (steps - 1 - level)] = level
        return cls(forks, np.array(mass, dtype=np.float64, order="C"))

    def checked(self, game: Game) -> "Tree":
        """This tree in the form that the kernels trust, since they check no index themselves."""
        forks = np.array(self.forks, dtype=np.int64)
        mass = np.array(self.mass, dtype=np.float64, order="C")
        if forks.ndim != 1 or len(forks) == 0 or mass.shape != (len(forks), len(game.prior)):
            raise InputError(f"tree: expected one fork and {len(game.prior)} masses for each leaf")
        if not 0 <= forks[0] <= forks.min() <= forks.max() < game.steps:
            raise InputError(f"tree: forks must lie from the root's step to {game.steps - 1}")
        if not (np.isfinite(mass).all() and mass.min() >= 0 and mass.sum() > 0):
            raise InputError("tree: masses must be finite, not negative, and not all zero")
        ends = None if self.ends is None else np.array(self.ends, dtype=np.int64)
        if ends is not None and not (
            ends.shape == forks.shape and forks[0] < ends.min() <= ends.max() <= game.steps
        ):
            raise InputError(f"tree: ends must lie after the root's step, up to {game.steps}")
        return Tree(forks, mass, self.routes, ends, planned_on=self.planned_on)

    def picked(self, rows: Integers | list[int] | slice, forks: Integers, mass: Floats) -> "Tree":
        """A tree whose leaves have the routes and the ends of those ``rows`` of this one."""
        ends = None if self.ends is None else self.ends[rows]
        routes = tuple([route[rows] for route in self.routes])
        return Tree(forks, mass, routes, ends, planned_on=self.planned_on)

    def timed(self, times: Integers) -> "Tree":
        """With other forks, which come first in ``times``, and other ends if it has any."""
        forks, ends = times[: len(self.forks)], times[len(self.forks) :]
        return Tree(forks, self.mass, self.routes, None if self.ends is None else ends)

    def lands_after(self, step: int) -> bool:
        """Whether a free landing time makes ``step`` the last of all its paths."""
        return self.ends is not None and max(self.ends.tolist()) <= step + 1

    def pruned(self, kept: Integers) -> "Tree":
        """With only the ``kept`` leaves."""
        return self.picked(kept, forks_among(self.forks, kept), self.mass[kept])

    def below(self, branch: int, steps_taken: int = 1) -> "Tree":
        """What is left once ``branch`` is taken at the root's step. Masses keep their scale.

        With ``steps_taken=0``, the branch is chosen but its step is still to be flown.
        """
        steps = self.forks.tolist()
        starts = [leaf for leaf, fork in enumerate(steps) if fork == steps[0]] + [len(steps)]
        leaves = slice(starts[branch], starts[branch + 1])
        forks = self.forks[leaves].copy()
        forks[0] += steps_taken
        return self.picked(leaves, forks, self.mass[leaves])

    def rooted(self, step: int, belief: Floats) -> "Tree":
        """The same signalling from a later step or another belief. Overdue splits happen now."""
        forks = np.maximum(self.forks, step)
        forks[0] = step
        mass, totals = self.mass, self.mass.sum(axis=0)
        if 0 in totals.tolist():  # A type that had no mass follows the others.
            mass = np.where(totals > 0, mass, mass.sum(axis=1, keepdims=True))
            totals = mass.sum(axis=0)
        ends = None if self.ends is None else np.maximum(self.ends, step + 1)
        mass = mass / totals * belief
        return Tree(forks, mass, self.routes, ends, planned_on=self.planned_on)

    def conditioned(self, step: int, belief: Floats) -> "Tree":
        """From a later step, and without the paths of types that the ``belief`` rules out."""
        tree = self.rooted(step, belief / belief.sum())
        return tree.pruned(np.flatnonzero(tree.mass.any(axis=1)))

    def delayed(self, lag: int, step: int, steps: int) -> tuple["Tree", Integers]:
        """As it shows from ``step`` on to one who is ``lag`` late, and each leaf's row in that.

        Splits that would show after the game's ``steps`` never do.
        """
        forks = np.maximum(self.forks + lag, step)
        forks[0] = step
        if self.ends is not None:  # Paths that end apart cannot be merged.
            ends = np.maximum(self.ends, step + 1)
            return Tree(forks.clip(max=steps), self.mass, self.routes, ends), np.arange(len(forks))
        shows = forks < steps
        heads = np.flatnonzero(shows)
        return self.picked(
            heads, forks[heads], np.add.reduceat(self.mass, heads)
        ), shows.cumsum() - 1

    def guided_by(self, known: "Tree") -> "Tree":
        """This tree with, for each leaf, the routes of the most alike leaf of a ``known`` one."""
        if not known.routes:
            return self
        new, old = (t.mass / (t.mass.sum(axis=1, keepdims=True) + 1e-300) for t in (self, known))
        places = np.subtract.outer(np.arange(-len(new), 0), np.arange(-len(old), 0))
        nearest = (np.abs(new[:, None] - old).sum(axis=-1) + 1e-6 * np.abs(places)).argmin(axis=1)
        return replace(self, routes=tuple(route[nearest] for route in known.routes))

    def branch_labels(self, steps: int) -> Integers:
        """For each leaf, the branch taken at each step from the root's up to ``steps``."""
        labels = np.zeros((len(self.forks), steps - self.forks[0]), dtype=np.int64)
        for leaf in range(1, len(labels)):
            level = self.forks[leaf] - self.forks[0]
            labels[leaf, : level + 1] = labels[leaf - 1, : level + 1]
            labels[leaf, level] += 1
        return labels

    def beliefs(self, steps: int) -> Floats:
        """(leaves, steps left, types): the posterior on each path, after each step's branch."""
        parted = self.forks[:, None] <= np.arange(self.forks[0], steps)
        nodes = parted.cumsum(axis=0) - 1, np.arange(parted.shape[1])
        joint = np.zeros((*parted.shape, self.mass.shape[1]))
        np.add.at(joint, nodes, self.mass[:, None] + 1e-300)
        return np.asarray(joint[nodes] / joint[nodes].sum(axis=-1, keepdims=True))


def forks_among(forks: Integers, kept: Integers) -> Integers:
    """Of the tree that has only the ``kept`` leaves."""
    return np.minimum.reduceat(forks[: kept[-1] + 1], np.r_[0, kept[:-1] + 1])


def costs_by_type(mass: Floats, costs: Floats) -> Floats:
    """Each type's mean. One that has been ruled out would take its cheapest path."""
    totals = mass.sum(axis=0)
    means = (mass * costs).sum(axis=0) / np.maximum(totals, 1e-300)
    return np.where(totals > 0, means, costs.min(axis=0))
