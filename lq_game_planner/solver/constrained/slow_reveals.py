"""Fills the gaps in a slow reveal, where a little more is given away at every step.

Each such split gains too little to be kept on its own, so all that pay are grafted at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lq_game_planner.solver.constrained.descent import reduced_cost
from lq_game_planner.solver.constrained.evaluation import (
    COLD,
    FAIR,
    Candidate,
    graft_place,
    inserted,
)
from lq_game_planner.solver.constrained.search import Search, trajectories_of
from lq_game_planner.solver.constrained.settings import SETTINGS


class _Twin(NamedTuple):
    """A leaf with the belief of ``model``, which leaves ``parent``'s path."""

    reduced_cost: float
    parent: int
    model: int
    trial: Candidate


def fill_gaps(search: Search, capacity: int) -> None:
    start = search.merit
    while not search.grid.budget.is_spent and (room := capacity - len(search.best.forks)) > 0:
        before = search.merit
        if twins := sorted(_paying_twins(search), key=lambda twin: twin.reduced_cost)[:room]:
            rival = Search(search.grid, _grafted(search, twins), search.least_gain)
            rival.descend()
            rival.tidy()
            search.offer(rival.best, search.least_gain)
        if search.merit > before - 10 * search.least_gain:
            break
    if search.merit < start - 10 * search.least_gain:
        search.settle(rounds=1)


def _gaps(tree: Candidate, steps: int) -> Iterator[tuple[int, int, int]]:
    """The parent, the step and the model of each twin that is missing one step from a leaf."""
    if len(tree.forks) == 1:
        return
    forks, kinds = [-1, *tree.forks[1:].tolist(), -1], tree.mass.argmax(axis=1).tolist()
    last_splits = [max(forks[leaf : leaf + 2]) for leaf in range(len(kinds))]
    seen = set(zip(kinds, last_splits, strict=True))
    for leaf, (kind, last) in enumerate(zip(kinds, last_splits, strict=True)):
        sibling = leaf - 1 if forks[leaf] == last else leaf + 1
        for step in (last - 1, last + 1):
            if 0 <= step < steps and (kind, step) not in seen and tree.mass[leaf].any():
                seen.add((kind, step))
                yield sibling, step, leaf


def _paying_twins(search: Search) -> Iterator[_Twin]:
    grid, best, prices = search.grid, search.best, search.mean_costs()
    for parent, step, model in _gaps(best, grid.steps):
        if grid.budget.is_spent:
            return
        belief = best.mass[[model]] / best.mass[model].sum()
        guess = trajectories_of(best.trajectories, [parent])
        trial = grid.evaluate(
            np.array([step]), belief, guess, COLD, (best, parent), SETTINGS.trial_slack
        )
        twin = _Twin(reduced_cost(trial, prices), parent, model, trial)
        if twin.reduced_cost < -search.least_saving and not best.beats(trial, np.inf):
            yield twin


def _grafted(search: Search, twins: list[_Twin]) -> Candidate:
    forks, mass, trajectories = search.best.forks, search.best.mass.copy(), search.best.trajectories
    rows = np.arange(len(forks))  # where the old leaves are now
    for _, parent, model, trial in twins:
        share = SETTINGS.twin_share * mass[rows[model]]
        mass[rows[model]] -= share
        place = graft_place(forks, rows[parent], trial.forks[0])
        forks, mass = inserted(forks, place, trial.forks), inserted(mass, place, share[None])
        trajectories = tuple(map(inserted, trajectories, (place, place), trial.trajectories))
        rows += rows >= place
    return search.grid.evaluate(forks, mass, trajectories, FAIR)
