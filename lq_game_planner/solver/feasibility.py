"""Whether the drone can land at all, and if it cannot, what the user must change."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from lq_game_planner.game.duration import time_to_land
from lq_game_planner.game.forms import MAX_STEPS
from lq_game_planner.game.game import Game
from lq_game_planner.geometry.prism import from_above
from lq_game_planner.solver.constrained.budget import Budget
from lq_game_planner.solver.constrained.evaluation import Grid, SharedModel
from lq_game_planner.solver.constrained.initial_guess import from_scratch
from lq_game_planner.support.errors import GameError


def require_landable(game: Game) -> None:
    """Raise a ``GameError`` that names a pad out of reach, or the fewest steps that would do."""
    if not game.limits.landing:
        return
    model = SharedModel(replace(game, noise_covariance=0 * game.noise_covariance))
    late = [k for k in np.flatnonzero(game.prior).tolist() if not _lands(model, k, game.steps)]
    if not late:
        return
    fewest = {kind: _fewest_steps(model, kind) for kind in late}
    last = max(late, key=fewest.__getitem__)
    raise GameError(
        f"{game.name}: steps: {game.steps} are too few to land on {game.type_names[last]!r}; "
        f"the fewest that would do are {fewest[last]}, and more leave time to hide"
    )


def _lands(model: SharedModel, kind: int, steps: int) -> bool:
    """Flying straight for one pad lands if any tree does."""
    game = model.game
    grid = Grid(model, game.steps - steps, game.state, steps, Budget(math.inf, math.inf))
    return from_scratch(grid, np.zeros(1, np.int64), np.eye(len(game.prior))[[kind]]).lands


def _fewest_steps(model: SharedModel, kind: int) -> int:
    game, drone = model.game, model.players[0]
    position, velocity = game.state.reshape(4, -1)[:2]
    pad, refusal = (
        drone.pads[kind],
        f"{game.name}: the drone cannot reach {game.type_names[kind]!r}",
    )
    is_open = (drone.low <= pad).all() and (pad <= drone.high).all()
    if not is_open or model.roadmap.whole_way(from_above(position), pad[:2]) is None:
        walls = (
            "the obstacles and the bounds" if game.limits.bounds is not None else "the obstacles"
        )
        raise GameError(f"{refusal}: {walls} leave no way to it, or only too narrow a gap")
    low = high = game.steps
    if max(game.limits.max_speed[0], game.limits.max_acceleration[0]) < math.inf:
        seconds = time_to_land(game.limits, position, velocity, pad[None, : drone.axes])
        high = max(high, math.ceil(seconds / game.time_step) // 2)
    while not _lands(model, kind, high := min(2 * high, MAX_STEPS)):
        if high == MAX_STEPS:
            raise GameError(
                f"{refusal} within its limits in {MAX_STEPS:,} steps, which is the most that a "
                "game may have; raise its max_speed and max_acceleration, or the time_step"
            )
        low = high
    return bisect_left(range(high), True, low + 1, key=lambda steps: _lands(model, kind, steps))
