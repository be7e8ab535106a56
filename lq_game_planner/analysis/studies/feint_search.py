"""A seeded search for the feint that costs each type least against one adversary.

A third of the trials are drawn at random. The rest change each type's best so far, in ever smaller
ways. One flight prices all types, since the adversary never knows which it faces.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.studies.match import DuelContext, roll_out
from lq_game_planner.analysis.studies.players import Adversary, BuiltIn, Scripted
from lq_game_planner.game.game import Floats
from lq_game_planner.strategy.feints import Feint, landing_excess

_GRAZE = 1e-3  # m
_FIRST_SIZE, _LAST_SIZE = 0.4, 0.02


class FeintSearchResult(NamedTuple):
    drone: Scripted
    costs: Floats  # (types,), without noise
    history: list[float]  # the mean of those under the prior, after each round


def scripted(context: DuelContext, feints: list[Feint]) -> Scripted:
    controls = [context.repertoire.controls(feint) for feint in feints]
    return Scripted(controls, np.array([feint.claim for feint in feints]))


def search_feints(
    context: DuelContext,
    adversary: Adversary,
    trials: int,
    seed: int,
    executor: Executor | None = None,
    progress: Callable[[int], object] = lambda _: None,
) -> FeintSearchResult:
    """Fly ``trials`` feints, or at least one for each type."""
    prior, repertoire = context.plan.game.prior, context.repertoire
    types, random = len(prior), np.random.default_rng(seed)
    batch = [replace(repertoire.straight(i), claim=repertoire.decoy(i)) for i in range(types)]
    best, least, history = batch.copy(), np.full(types, math.inf), []
    for turn in range(types, trials // 3 + 1):
        make = repertoire.drawn if turn // types % 2 == 0 else repertoire.jinked
        batch.append(make(turn % types, random))
    price, done = partial(_feint_costs, context, adversary, seed), 0
    while batch:
        priced = (executor.map if executor else map)(price, batch)
        for feint, costs in zip(batch, priced, strict=True):
            for kind in np.flatnonzero(costs < least):
                best[kind], least[kind] = feint, costs[kind]
            progress(1)
        history.append(float(prior[prior > 0] @ least[prior > 0]))
        done += len(batch)
        size = _FIRST_SIZE * (_LAST_SIZE / _FIRST_SIZE) ** (done / max(trials, 1))
        batch = [repertoire.varied(feint, size, random) for feint in best[: max(0, trials - done)]]
    if adversary != BuiltIn("best_response"):  # No other listens, so the search left it to chance.
        best = [replace(feint, claim=repertoire.decoy(kind)) for kind, feint in enumerate(best)]
    return FeintSearchResult(scripted(context, best), least, history)


def _feint_costs(context: DuelContext, adversary: Adversary, seed: int, feint: Feint) -> Floats:
    """What each type pays; infinity if it leaves the bounds, meets an obstacle or fails to land."""
    game, drone = context.plan.game, scripted(context, [feint])
    random, costs = np.random.default_rng(seed), np.zeros(len(game.prior))
    alone = roll_out(game, drone.start(game, 0, random), lambda *_: np.zeros(game.B2.shape[1]))
    costs[landing_excess(game, alone.states[-1]) > _GRAZE] = math.inf
    if context.violation(alone.states).max() > _GRAZE or np.isinf(costs).all():
        return costs + math.inf
    for odds, adversary_law in adversary.starts(game, random):
        costs += odds * roll_out(game, drone.start(game, 0, random), adversary_law).costs
    return costs
