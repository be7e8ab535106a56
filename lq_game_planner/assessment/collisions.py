"""What a game leaves out: its adversary may know no obstacles, and its two points may meet."""

from collections.abc import Sequence

import numpy as np

from lq_game_planner.assessment.envelope import NEGLIGIBLE_PATH, envelope_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.solver.plan import Plan

_CONTACT = 0.5  # m between the centres of two small quadrotors
_MAX_NAMED = 5


def collision_warnings(
    plan: Plan, game: Game, min_separation: float, heights: Sequence[float] | None = None
) -> list[str]:
    """``game`` has the obstacles at their true size. ``heights`` are the drone's and the
    adversary's in a 1D or 2D game, if they are known.
    """
    found = []
    if (axes := game.require_homing().axes) < 3 and heights is None:
        return []
    above = heights[1] - heights[0] if heights and axes < 3 else 0.0
    higher = "raise the adversary's altitude"
    weights = plan.tree.mass.sum(axis=1)
    states = plan.trajectories().states[weights >= NEGLIGIBLE_PATH * weights.max()]
    if above < _CONTACT and (hit := _obstacles_on(game, states[..., 2 * axes : 3 * axes])):
        advice = higher if axes < 3 else "move its start, or give it avoids_obstacles"
        found.append(
            f"the adversary's planned path crosses {hit}, which it does not avoid; {advice}"
        )
    closest = np.hypot(envelope_of(plan).closest_approach, above)
    if closest < _CONTACT and not min_separation:
        found.append(
            f"the two drones come within {closest:.2f} m of each other, and nothing keeps them "
            f"apart; set min_separation{f', or {higher}' * (axes < 3)}"
        )
    return found


def profile_collisions(
    plan: Plan, game: Game, drone: VehicleSettings, adversary: VehicleSettings
) -> list[str]:
    """Only an approach takes a vehicle to its ``altitude``."""
    heights = (drone.altitude, adversary.altitude) if drone.approach else None
    return collision_warnings(
        plan, game, max(drone.min_separation, adversary.min_separation), heights
    )


def approach_warnings(game: Game, position: Sequence[float]) -> list[str]:
    """For an adversary that is about to fly from ``position`` straight to its start."""
    start = np.split(game.state, 4)[2]
    line = np.array([position, np.r_[start, position[len(start) :]]])
    if hit := _obstacles_on(game, line):
        return [f"the adversary's approach crosses {hit}, which it does not avoid"]
    return []


def _obstacles_on(game: Game, paths: Floats) -> str:
    """Those that an adversary which does not avoid them would meet. The fence is not solid."""
    field = game.limits.field
    if game.limits.adversary_field or not field.has_solids:
        return ""
    paths = paths[..., : max(game.require_homing().axes, 2)]
    gaps, _, owners = field.clearance(
        paths[..., :-1, :], paths[..., 1:, :], 1e-9, len(field.obstacles)
    )
    names = [field.name_of(owner) for owner in np.unique(owners[gaps <= 0]).tolist()]
    return ", ".join(names[:_MAX_NAMED]) + f" and {len(names) - _MAX_NAMED} more" * (
        len(names) > _MAX_NAMED
    )
