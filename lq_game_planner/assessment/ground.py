"""Where a plan or a profile does not fit the ground."""

import numpy as np

from lq_game_planner.assessment.envelope import NEGLIGIBLE_PATH
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN

_LOW = 0.2  # m; an error in height this large puts a skid on the ground
_MOST_TRAVEL = 0.2  # m sideways while that low
_HOVER = 0.5  # m


def ground_warnings(plan: Plan, settings: PlannerSettings) -> list[str]:
    found, ground, floor = [], settings.ground_level, settings.geofence[0][2]
    if plan.game.require_homing().axes == 3:
        found += _skimming(plan, ground)
    if settings.land and floor + BARRIER_MARGIN > ground + 1e-9:
        found.append(
            f"the geofence's floor would hold the descent at z = {floor + BARRIER_MARGIN:.10g} m, "
            f"above ground_level ({ground:g}); lower geofence_min's z to {ground - _HOVER:g}"
        )
    return found


def _skimming(plan: Plan, ground: float) -> list[str]:
    paths = plan.trajectories().states[plan.tree.mass.sum(axis=1) >= NEGLIGIBLE_PATH, :, :3]
    is_low = paths[..., 2] < ground + _LOW
    legs = np.linalg.norm(np.diff(paths[..., :2], axis=1), axis=-1)
    if (travel := (legs * (is_low[:, 1:] | is_low[:, :-1])).sum(axis=1).max()) <= _MOST_TRAVEL:
        return []
    height = f"z = {ground + _HOVER:g}"
    cures = [f"start it at {height} or higher, and set 'approach: true'"] * bool(is_low[0, 0])
    if is_low[:, -1].any():
        cures.append(f"put each target at {height} or higher, and set 'land: true'")
    return [
        f"the drone's plan travels {travel:.1f} m sideways less than {_LOW:g} m above ground_level "
        f"({ground:g}); {'; '.join(cures) or f'give the game bounds whose floor is at {height}'}"
    ]
