"""What a replay needs of one PX4 vehicle, whether it comes from a ULog or from ``/fmu`` topics."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lq_game_planner.game.game import Floats

# The fields of PX4's vehicle_local_position that are read. Old firmware lacks some.
FIELDS = (
    *("x", "y", "z", "vx", "vy", "vz", "xy_valid", "z_valid"),
    *("ref_lat", "ref_lon", "ref_alt", "xy_global"),
    *("xy_reset_counter", "z_reset_counter"),
)
_FURTHEST = 1e7  # m or m/s


@dataclass(frozen=True, eq=False)
class Px4Log:
    """The valid samples in order of time, in the local frame, but east-north-up."""

    name: str
    times: Floats  # s
    positions: Floats
    velocities: Floats
    references: Floats  # (samples, 3): the frame's latitude, longitude and height, or NaN
    is_reset: np.ndarray  # (samples,): whether the estimate has jumped since the last one
    to_common_clock: float | None = None  # what makes ``times`` UTC, or a bag's time
    touchdowns: Floats = field(default_factory=lambda: np.zeros(0))  # by the land detector
    # Rows of the time, and the velocity to the east and the north that it was told to fly.
    setpoints: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    @classmethod
    def of(cls, name: str, times: Floats, columns: Mapping[str, Any], **rest: Any) -> "Px4Log":
        """``columns`` are named as in vehicle_local_position, and are north-east-down."""

        def table(*keys: str, missing: float = 0.0) -> Floats:
            parts = [columns.get(key, np.full(len(times), missing)) for key in keys]
            with np.errstate(invalid="ignore"):
                return np.array(parts, dtype=np.float64).T

        motion = table("y", "x", "z", "vy", "vx", "vz") * [1, 1, -1, 1, 1, -1]
        is_valid = table("xy_valid", "z_valid", missing=1).all(axis=1)
        is_valid &= (np.abs(motion) < _FURTHEST).all(axis=1) & (times > 0)
        kept = np.flatnonzero(is_valid)
        kept = kept[_in_order(times[kept])]
        references = table("ref_lat", "ref_lon", "ref_alt", missing=np.nan)
        references[table("xy_global")[:, 0] == 0] = np.nan
        # The counters wrap, so only a change counts.
        counters = table("xy_reset_counter", "z_reset_counter")[kept]
        is_reset = np.diff(counters, axis=0, prepend=counters[:1]).any(axis=1)
        positions, velocities = np.hsplit(motion[kept], 2)
        return cls(name, times[kept], positions, velocities, references[kept], is_reset, **rest)

    def __str__(self) -> str:
        if len(self.times) < 2:
            return f"{self.name} has no valid position"
        span = np.ptp(self.positions, axis=0)
        return (
            f"{self.name} has {np.ptp(self.times):.0f} s of positions, which span "
            f"{np.hypot(*span[:2]):.1f} m on the level and {span[2]:.1f} m in height"
        )


def _in_order(times: Floats) -> np.ndarray:
    """Leaves out repeats, and a damaged stamp that would hide all that follows it."""
    is_sane = np.diff(times, append=np.inf) >= 0
    latest = np.maximum.accumulate(np.r_[-np.inf, np.where(is_sane, times, -np.inf)])
    return np.asarray(is_sane & (times > latest[:-1]))
