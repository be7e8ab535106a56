"""What a plan asks of the vehicles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lq_game_planner.geometry.prism import closest_approach
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.safety_filter import ROUNDING

# A dense tree keeps traces of mass on paths that will never be flown.
NEGLIGIBLE_PATH = 1e-4


class Envelope(NamedTuple):
    """The extremes over all paths, without noise."""

    peak_speed: float
    peak_acceleration: float
    adversary_peak_speed: float
    adversary_peak_acceleration: float
    closest_approach: float
    lowest: list[float]  # the drone's, per axis
    highest: list[float]
    adversary_lowest: list[float]
    adversary_highest: list[float]

    def __str__(self) -> str:
        return (
            f"peak speed {self.peak_speed:.2f} m/s, "
            f"peak acceleration {self.peak_acceleration:.2f} m/s², "
            f"closest approach {self.closest_approach:.2f} m"
        )

    def warnings(
        self, drone: VehicleSettings, adversary: VehicleSettings | None = None
    ) -> list[str]:
        """Where the plan, or the best response to it, breaks that vehicle's limits."""
        found = []
        for player, prefix, limits in (
            ("drone", "", drone),
            ("adversary", "adversary_", adversary or drone),
        ):
            for what, unit in (("speed", "m/s"), ("acceleration", "m/s²")):
                peak, limit = getattr(self, f"{prefix}peak_{what}"), getattr(limits, f"max_{what}")
                if limit and peak > limit * (1 + ROUNDING):
                    found.append(
                        f"the {player}'s planned {what} of {peak:.2f} {unit} is over "
                        f"max_{what} ({limit:g})"
                    )
            extent = getattr(self, f"{prefix}lowest"), getattr(self, f"{prefix}highest")
            found += [
                f"the {player}'s plan leaves the geofence: {axis} spans {low:.2f} to {high:.2f} m"
                for axis, low, high, floor, ceiling in zip(
                    "xyz", *extent, *limits.geofence, strict=False
                )
                if low < floor or high > ceiling
            ]
        return found


def envelope_of(plan: Plan, heights: Sequence[float] | None = None) -> Envelope:
    """``heights`` are the drone's and the adversary's in a 1D or 2D game, if they are known."""
    axes = plan.game.require_homing().axes
    weights = plan.tree.mass.sum(axis=1)
    flown = weights >= NEGLIGIBLE_PATH * weights.max()
    states, controls, _ = (part[flown] for part in plan.trajectories())
    position, velocity, rival_position, rival_velocity = np.split(states, 4, axis=-1)
    peaks = [
        float(np.linalg.norm(part, axis=-1).max())
        for part in (velocity, controls[..., :axes], rival_velocity, controls[..., axes:])
    ]
    # The drones may pass each other between two steps.
    gap = position - rival_position
    nearest, _ = closest_approach(gap[:, :-1], np.diff(gap, axis=1))
    closest = np.linalg.norm(nearest, axis=-1).min()
    if heights and axes < 3:
        closest = np.hypot(closest, heights[1] - heights[0])
    extent = [
        bound(part, axis=(0, 1)).tolist()
        for part in (position, rival_position)
        for bound in (np.min, np.max)
    ]
    return Envelope(peaks[0], peaks[1], peaks[2], peaks[3], float(closest), *extent)
