"""Whether the drone can land at all, and if it cannot, what the user must change."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from lq_game_planner.game.duration import time_to_land
from lq_game_planner.game.forms import MAX_STEPS
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.constrained.grid import ROUNDING, Candidate
from lq_game_planner.solver.constrained.routing import from_scratch
from lq_game_planner.solver.constrained.solver import ConstrainedSolver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import GameError

_SPEED_HALVINGS = 7


def require_landable(game: Game) -> None:
    """Raise a ``GameError`` that names a pad out of reach, or the fewest steps that would do."""
    if not game.limits.landing:
        return
    solver = ConstrainedSolver(replace(game, noise_covariance=0 * game.noise_covariance))
    kinds = np.flatnonzero(game.prior).tolist()
    for kind in kinds:
        _require_way(game, kind)
    fewest, last = game.steps, None
    for kind in kinds:
        dash = _dash(solver, kind, fewest)
        # After a crash, more steps are no cure. ``require_stoppable`` names that cause.
        if not dash.lands and not (dash.violation > ROUNDING and _crashes(solver, game.state)):
            fewest, last = _fewest_steps(solver, kind, fewest), kind
    if last is not None:
        raise GameError(
            f"{game.name}: steps: {game.steps} are too few to land on {game.type_names[last]!r}; "
            f"the fewest that would do are {fewest}, and more leave time to hide"
        )


def require_stoppable(plan: Plan) -> None:
    """Raise a ``GameError`` if the drone starts too fast to keep out of an obstacle."""
    game, parts = plan.game, plan.state.reshape(4, -1)
    walls = [violation for violation in plan.violations if violation.is_of_a_solid]
    if not walls or not parts[1].any():
        return
    solver, low, high = ConstrainedSolver(game), 0.0, 1.0
    for _ in range(_SPEED_HALVINGS):
        share = (low + high) / 2
        is_too_fast = _crashes(solver, (parts * [[1], [share], [1], [1]]).ravel())
        low, high = (low, share) if is_too_fast else (share, high)
    speed, wall = math.hypot(*parts[1]), max(walls, key=lambda violation: violation.size).limit
    raise GameError(
        f"{game.name}: drone.velocity: at {speed:.3g} m/s the drone cannot brake before {wall}, "
        f"nor steer clear of it; start it at {math.floor(100 * low * speed) / 100:g} m/s or less, "
        "or further away"
    )


def _crashes(solver: ConstrainedSolver, state: Floats) -> bool:
    plan = solver.evaluate(Tree.revealed(solver.game.prior), state)
    return any(violation.is_of_a_solid for violation in plan.violations)


def _require_way(game: Game, kind: int) -> None:
    field, landing, homing = game.limits.field, game.limits.landing, game.require_homing()
    assert landing is not None
    ends = np.array([game.state[: homing.axes], homing.targets[kind]])
    inside = ends if field.bounds is None else np.clip(ends, *field.bounds)
    if field.beyond_bounds(ends[1]) > landing.distance or field.way(*inside) is None:
        parts = {"the obstacles": field.obstacles, "the fence": field.fence, "the map": field.map}
        walls = [name for name, part in parts.items() if part] + ["the bounds"] * (
            field.bounds is not None
        )
        leave = "leaves" if walls in (["the fence"], ["the map"]) else "leave"
        raise GameError(
            f"{game.name}: the drone cannot reach {game.type_names[kind]!r}: "
            f"{' and '.join(walls)} {leave} no way to it, or only too narrow a gap"
        )


def _dash(solver: ConstrainedSolver, kind: int, steps: int) -> Candidate:
    """Flying straight for one pad lands if any tree does."""
    game = solver.game
    return from_scratch(
        solver.grid(game.steps - steps, game.state), Tree.hidden(np.eye(len(game.prior))[kind])
    )


def _fewest_steps(solver: ConstrainedSolver, kind: int, low: int) -> int:
    """``low`` are too few."""
    game, high = solver.game, 2 * low
    lands = cache(lambda steps: _dash(solver, kind, steps).lands)
    if max(game.limits.max_speed[0], game.limits.max_acceleration[0]) < math.inf:
        position, velocity = game.state.reshape(4, -1)[:2]
        seconds = time_to_land(
            game.limits, position, velocity, game.require_homing().targets[[kind]]
        )
        high = max(low + 1, math.ceil(seconds / game.time_step))
    while not lands(high := min(high, MAX_STEPS)):
        if high == MAX_STEPS:
            raise GameError(
                f"{game.name}: the drone cannot reach {game.type_names[kind]!r} within its limits "
                f"in {MAX_STEPS:,} steps, which is the most that a game may have; raise its "
                "max_speed and max_acceleration, or the time_step"
            )
        low, high = high, 2 * high
    return bisect_left(range(high), True, low + 1, key=lands)
