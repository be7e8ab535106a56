"""Where the safety filter would first take a vehicle off its plan, and what would prevent that.

After that cut the flight is no longer the plan, so nothing is said of how often the filter acts.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from lq_game_planner.assessment.envelope import NEGLIGIBLE_PATH
from lq_game_planner.geometry.field import Field
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.frames import ADVERSARY, PLAYERS, Motion, Vector3, padded
from lq_game_planner.vehicle.safety_filter import ROUNDING, SafetyFilter
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_MAX_PATHS, _MAX_STEPS = 16, 400  # that are tried on the filter
_SLIGHT_CUT = 0.05  # m/s; a tracking error can hide a smaller one
_SLACK = 0.1  # m or m/s that a cure adds for the tracking's errors
_HALVINGS, _FURTHEST = 14, 100.0
_FAR, _FASTEST = 1e7, 1000.0  # the most that a geofence and a max_speed may be
# A lagging vehicle catches up by itself after a brief peak, but not while the plan holds it.
# These shares of the plan's acceleration are from flights behind PX4's velocity loop.
_OVER_PEAK, _OVER_HELD, _HOLD = 1.05, 1.25, 0.5  # the last is in s
_ADVISED = 1.2  # times that, with which those flights were never cut


class _Sample(NamedTuple):
    time: float
    wanted: Vector3
    own: Motion
    other: Motion


class _Cut(NamedTuple):
    place: str  # of the first
    change: float  # of the limit, with which there is none


def vehicle_warnings(
    plan: Plan, settings: VehicleSettings, player: int, heights: tuple[float, float] | None = None
) -> list[str]:
    """``heights`` are both vehicles' in a 1D or 2D game, if they are known."""
    return _cut_warnings(plan, settings, player, heights) + _reserve_warnings(
        plan, settings, player
    )


def _cut_warnings(
    plan: Plan, settings: VehicleSettings, player: int, heights: tuple[float, float] | None
) -> list[str]:
    rehearsal, name, found = _Rehearsal(plan, settings, player, heights), PLAYERS[player], []
    axes = plan.game.require_homing().axes

    def tell(cut: _Cut, cause: str) -> None:
        found.append(f"the safety filter would hold the {name} back {cut.place}: {cause}")

    most = settings.max_speed
    if most and (cut := rehearsal.cut(lambda x: {"max_speed": min(most + x, _FASTEST)})):
        cure = f"raise max_speed to {most + cut.change:.1f}"
        tell(cut, f"a command leads the velocity; {cure}")
    for key, sign, walls in zip(("min", "max"), (-1, 1), settings.geofence, strict=True):
        for axis, wall in enumerate(walls[:axes]):
            if math.isfinite(wall) and (cut := rehearsal.cut(_wall(key, sign, axis, wall))):
                cure = f"move geofence_{key}'s {'xyz'[axis]} to {wall + sign * cut.change:.1f}"
                tell(cut, f"the geofence keeps room for a stop to coast in; {cure}")
    if player == ADVERSARY and (least := settings.min_separation) and (heights or axes == 3):
        cures = []
        if cut := rehearsal.cut(lambda x: {"min_separation": max(0.0, least - x)}):
            if least - cut.change > _SLACK / 2:
                cures.append(f"lower min_separation to {least - cut.change:.2f}")
            if axes < 3 and heights:
                sign = 1 if heights[1] >= heights[0] else -1
                moved = rehearsal.cut(lambda _: {"min_separation": least}, sign) or cut
                cures.append(f"set its altitude to {heights[1] + sign * moved.change:.1f}")
            found.append(
                f"the adversary would give way to the drone {cut.place}, to keep min_separation "
                f"({least:g}); for it to play in full, {', or '.join(cures) or 'move its start'}"
            )
    return found


def _reserve_warnings(plan: Plan, settings: VehicleSettings, player: int) -> list[str]:
    """A lagging vehicle needs more than the plan's acceleration to catch up with it."""
    step, most, name = plan.game.time_step, settings.max_acceleration, PLAYERS[player]
    if not most or max(VelocityLoop.of(settings, step).time_constant) <= step:
        return []
    controls = plan.trajectories().controls[plan.tree.mass.sum(axis=1) >= NEGLIGIBLE_PATH]
    sizes = np.linalg.norm(np.split(controls, 2, axis=-1)[player], axis=-1)
    held = minimum_filter1d(sizes, math.ceil(_HOLD / step), mode="constant").max()
    peak = sizes.max()
    if most >= (needed := max(_OVER_PEAK * peak, _OVER_HELD * held)) * (1 - ROUNDING):
        return []
    advised = _ADVISED * needed
    return [
        f"max_acceleration ({most:g}) leaves the lagging {name} too little reserve over its plan's "
        f"{peak:.2f} m/s², so the safety filter would cut its corrections; raise it to "
        f"{advised:.2f}, or give the game's {name} a max_acceleration of "
        f"{most / (_ADVISED * _OVER_HELD):.2f}"
    ]


def _wall(key: str, sign: int, axis: int, place: float) -> Callable[[float], dict[str, Any]]:
    def moved(change: float) -> dict[str, Any]:
        walls = [place + sign * change if own == axis else sign * _FAR for own in range(3)]
        return {f"geofence_{key}": tuple(walls)}

    return moved


class _Rehearsal:
    """One vehicle's planned commands, in the order of their times."""

    def __init__(
        self, plan: Plan, own: VehicleSettings, player: int, heights: tuple[float, float] | None
    ) -> None:
        self._game, self._player = plan.game, player
        self._axes = axes = plan.game.require_homing().axes
        self._open = replace(own, max_speed=0, min_separation=0, geofence_min=(), geofence_max=())
        self._samples: list[_Sample] = []
        loop, weights = VelocityLoop.of(own, plan.game.time_step), plan.tree.mass.sum(axis=1)
        states, controls, _ = plan.trajectories()
        leaves = np.argsort(-weights)[: min(_MAX_PATHS, int((weights >= NEGLIGIBLE_PATH).sum()))]
        ends, altitudes = plan.ends, heights or (own.altitude,) * 2
        for step in range(0, controls.shape[1], 1 + controls.shape[1] // _MAX_STEPS):
            for leaf in (leaf for leaf in leaves if plan.step + step < ends[leaf]):
                parts = states[leaf, step].reshape(2, 2, axes).tolist()
                motions = [
                    Motion(padded(position, altitude), padded(velocity))
                    for (position, velocity), altitude in zip(parts, altitudes, strict=True)
                ]
                control = padded(controls[leaf, step].reshape(2, axes)[player].tolist())
                wanted = loop.command_for(control, motions[player].velocity)
                time = (plan.step + step) * plan.game.time_step
                self._samples.append(_Sample(time, wanted, motions[player], motions[1 - player]))

    def cut(self, limit: Callable[[float], dict[str, Any]], lift: float = 0.0) -> _Cut | None:
        """Of one limit alone, which ``limit`` eases by a change, as ``lift`` may the height."""

        def cuts(samples: list[_Sample], change: float, size: float) -> list[_Sample]:
            eased = self._filter(limit(change))
            free = self._filter({})
            found = []
            for sample in samples:
                x, y, z = sample.own.position
                own = sample.own._replace(position=(x, y, z + lift * change))
                ours, other = (f.apply(sample.wanted, own, sample.other)[0] for f in (eased, free))
                if math.dist(ours, other) > size:
                    found.append(sample)
            return found

        touched = cuts(self._samples, 0.0, 1e-6)
        if not cuts(touched, 0.0, _SLIGHT_CUT):
            return None
        first, low, high = touched[0], 0.0, _FURTHEST
        for _ in range(_HALVINGS):
            if left := cuts(touched, middle := (low + high) / 2, 1e-6):
                low, touched = middle, left
            else:
                high = middle
        place = ", ".join(f"{round(x, 1) + 0.0:.1f}" for x in first.own.position[: self._axes])
        return _Cut(f"from about {first.time:.3g} s, at ({place})", high + _SLACK)

    def _filter(self, limits: dict[str, Any]) -> SafetyFilter:
        """Without the obstacles, of which a plan keeps clear by itself."""
        planned = self._game.limits.max_acceleration[self._player]
        settings = replace(self._open, **limits)
        gives_way = settings.min_separation > 0
        empty = Field(self._game.state[None, : max(self._axes, 2)])
        return SafetyFilter(settings, self._game.time_step, empty, planned, gives_way)
