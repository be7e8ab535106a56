"""A player's recorded motion. Every bag's odometry becomes one, with or without a record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.estimation.smoothing import smooth_path
from lq_game_planner.vehicle.faults import Cause, Fault

_MIN_SAMPLES = 4
_HELD = 0.25  # s; a shorter repeat of a pose is a slow tracker behind a fast publisher
_STOPPING = 0.05  # s before a game's end, from which a dead stop is that of the end
_LEAD = 0.5  # s
_END_UNCERTAINTY = 0.005  # s by which a game's end may be misplaced


class Anomalies(NamedTuple):
    """What the checks found in one player's odometry, and when each began."""

    faults: Sequence[tuple[float, Fault]] = ()
    outliers: Sequence[float] = ()

    def during(self, start: float, end: float) -> "Anomalies":
        """Those of one game, timed from its start."""
        return Anomalies(
            [
                (time - start, fault)
                for time, fault in self.faults
                if start <= time <= end - _STOPPING * (fault.cause is Cause.FREEZE)
            ],
            [time - start for time in self.outliers if start <= time <= end],
        )

    def summary(self) -> dict[str, Any]:
        faults = [
            {"time": time, "kind": fault.cause.value, "message": fault.message}
            for time, fault in self.faults
        ]
        return {"faults": faults, "outliers": list(self.outliers)}


class Trajectory(NamedTuple):
    """Validated samples in the game's frame, while the clock ran forward."""

    times: Floats
    positions: Floats
    velocities: Floats
    is_estimate: np.ndarray  # for each sample, whether its velocity comes from the positions
    anomalies: Anomalies
    jumps: Floats | None = None  # without a twist: how far jumps have moved each position

    def at(self, times: Floats) -> Floats:
        times = np.clip(times, self.times[0], self.times[-1])
        position = CubicHermiteSpline(self.times, self.positions, self.velocities)(times)
        return np.hstack([position, make_interp_spline(self.times, self.velocities, k=1)(times)])

    def at_steps(self, times: Floats) -> Floats:
        """Poses are fitted only up to the game's end, or the braking after it would leak in."""
        step = times[1] - times[0]
        # The rest before the game shows where, and how slowly, it began.
        lead = int(np.clip((times[0] - self.times[0]) / step + 0.1, 0, _LEAD / step + 1))
        early = times[0] - lead * step
        inside = (early - 1e-6 <= self.times) & (self.times <= times[-1] + 1e-6)
        if inside.sum() > 2 * (lead + len(times)):
            inside &= self.times <= times[-1] - min(_END_UNCERTAINTY, step / 2)
        if self.jumps is None or inside.sum() < _MIN_SAMPLES:
            return self.at(times)
        steady = (self.positions - self.jumps)[inside]
        path = smooth_path(
            self.times[inside], steady, early, times[-1], lead + len(times) - 1, lead
        )
        jumps = self.jumps[np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)]
        return np.hstack([path(times) + jumps, path(times, 1)])

    def projected(self, axes: int) -> "Trajectory":
        """On the game's axes alone."""
        return self._replace(
            positions=self.positions[:, :axes], velocities=self.velocities[:, :axes]
        )

    def differentiated(self, axes: int, time_step: float) -> "Trajectory":
        """Projected, and with the velocities of a smooth path, for odometry without a twist."""
        flat = self.projected(axes)
        times, positions = flat.times, flat.positions
        if len(times) < _MIN_SAMPLES:
            return flat
        jumps = np.zeros_like(positions)
        for time, fault in self.anomalies.faults:
            if fault.cause is Cause.JUMP and (at := int(np.searchsorted(times, time))):
                flown = flat.velocities[at - 1] * (times[at] - times[at - 1])
                jumps[at:] += positions[at] - positions[at - 1] - flown
        if (is_fresh := self._is_fresh()).sum() >= _MIN_SAMPLES:
            times, positions, jumps = times[is_fresh], positions[is_fresh], jumps[is_fresh]
        pieces = int(np.clip(round((times[-1] - times[0]) / time_step), 1, len(times)))
        path = smooth_path(times, positions - jumps, times[0], times[-1], pieces)
        is_estimate = np.ones(len(times), bool)
        return Trajectory(times, positions, path(times, 1), is_estimate, self.anomalies, jumps)

    def _is_fresh(self) -> np.ndarray:
        """False where a pose repeats while the vehicle moves on: briefly, or in a freeze."""
        is_new = np.r_[True, np.diff(self.positions, axis=0).any(axis=1)]
        run, begins = np.cumsum(is_new) - 1, self.times[is_new]
        is_stale = np.diff(begins, append=np.inf) < _HELD
        for time, fault in self.anomalies.faults:
            if fault.cause is Cause.FREEZE:
                is_stale[run[min(np.searchsorted(self.times, time), len(run) - 1)]] = True
        is_stale[[0, -1]] = False
        return np.asarray(is_new | ~is_stale[run])


def common_span(pair: Sequence[Trajectory]) -> tuple[float, float]:
    """The first and last times that both cover."""
    return max(one.times[0] for one in pair), min(one.times[-1] for one in pair)
