"""What a game leaves out: its adversary may know no obstacles, and its two points may meet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lq_game_planner.assessment.envelope import NEGLIGIBLE_PATH, envelope_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.prism import in_space
from lq_game_planner.solver.plan import Plan

_CONTACT = 0.5  # m between the centres of two small quadrotors
_MAX_NAMED = 5
_ABOVE_ALL = 1e6  # m


def collision_warnings(
    plan: Plan, game: Game, min_separation: float, heights: Sequence[float] | None = None
) -> list[str]:
    """``game`` has the obstacles at their true size. ``heights`` are the drone's and the
    adversary's in a 1D or 2D game, if they are known.
    """
    altitude = heights[1] if heights else None
    return obstacle_warnings(plan, game, altitude) + meeting_warnings(plan, min_separation, heights)


def obstacle_warnings(plan: Plan, game: Game, altitude: float | None) -> list[str]:
    """With no ``altitude``, the adversary of a 1D or 2D game is taken to clear every ``top``."""
    axes, weights = game.require_homing().axes, plan.tree.mass.sum(axis=1)
    states = plan.trajectories().states[weights >= NEGLIGIBLE_PATH * weights.max()]
    paths = in_space(states[..., 2 * axes : 3 * axes])
    if axes < 3:
        paths[..., 2] = _ABOVE_ALL if altitude is None else altitude
    if not (owners := _obstacles_on(game, paths)):
        return []
    prisms = game.limits.prisms
    top = max(prisms[owner].top if owner < len(prisms) else math.inf for owner in owners)
    advice = "move its start" if axes == 3 else f"raise the adversary's altitude to over {top:g}"
    if axes < 3 and top == math.inf:
        advice = "move its start; a height clears only an obstacle that has a top"
    return [
        f"the adversary's planned path crosses {_named(game, owners)}, which it does not avoid; "
        f"give it avoids_obstacles, or {advice}"
    ]


def meeting_warnings(
    plan: Plan, min_separation: float, heights: Sequence[float] | None
) -> list[str]:
    axes = plan.game.require_homing().axes
    if min_separation or (axes < 3 and heights is None):
        return []
    if (closest := envelope_of(plan, heights).closest_approach) >= _CONTACT:
        return []
    higher = ", or raise the adversary's altitude" * (axes < 3)
    return [
        f"the two drones come within {closest:.2f} m of each other, and nothing keeps them "
        f"apart; set min_separation{higher}"
    ]


def approach_warnings(
    game: Game, position: Sequence[float], altitude: float | None = None
) -> list[str]:
    """For an adversary that is about to fly from ``position`` straight to its start."""
    start = np.split(game.state, 4)[2]
    line = np.array([position, np.r_[start, position[len(start) :]]])
    if len(start) < 3:  # It climbs before it sets off.
        line[:, 2] = _ABOVE_ALL if altitude is None else altitude
    if owners := _obstacles_on(game, line):
        return [f"the adversary's approach crosses {_named(game, owners)}, which it does not avoid"]
    return []


def _obstacles_on(game: Game, paths: Floats) -> list[int]:
    """Those that an adversary which does not avoid them would meet. The fence is not solid."""
    field = game.limits.field
    if game.limits.adversary_field or not field.has_solids:
        return []
    if field.is_flat and any(prism.has_heights for prism in field.obstacles):
        field = _in_space(field)
    gaps, _, owners = field.clearance(
        paths[..., :-1, :], paths[..., 1:, :], 1e-9, len(field.obstacles)
    )
    return list(np.unique(owners[gaps <= 0]).tolist())


@lru_cache(maxsize=1)  # Each game of a day asks again.
def _in_space(field: Field) -> Field:
    """In which heights count, though the game's own may be level."""
    return replace(field, places=in_space(field.places), bounds=None)


def _named(game: Game, owners: list[int]) -> str:
    names, rest = map(game.limits.field.name_of, owners[:_MAX_NAMED]), len(owners) - _MAX_NAMED
    return ", ".join(names) + f" and {rest} more" * (rest > 0)
