"""Where the players go: the field from above, and in a 3D game their height over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from lq_game_planner.assessment.flown import Flown
from lq_game_planner.drawing.field import corners_of, draw_field, draw_heights
from lq_game_planner.drawing.labels import label_of, zone_reaches
from lq_game_planner.drawing.palette import (
    LANDING_COLOUR,
    PLAYER_COLOURS,
    type_colour,
)
from lq_game_planner.drawing.timelines import likely_paths, plan_times
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.frames import PLAYERS

_MARGIN = 0.06  # of the scene's longer side
_FAR = 1e4  # m, from which a coordinate is too long for the usual ticks
_MARKER: dict[str, Any] = {"marker": "P", "markersize": 10, "markeredgecolor": "white", "zorder": 5}
_LANDING: dict[str, Any] = {"color": LANDING_COLOUR, "linewidth": 0.9, "zorder": 6}
_LANDING["label"] = "must end within"


def _positions(states: Floats) -> Floats:
    return states.reshape(len(states), 2, 2, -1)[:, :, 0].swapaxes(0, 1)


def height_points(times: Floats, states: Floats) -> Floats:
    """(players, samples, 2): the last axis against time."""
    last = _positions(states)[..., -1]
    return np.stack([np.broadcast_to(times, last.shape), last], axis=-1)


def arena_points(times: Floats, states: Floats) -> Floats:
    """(players, samples, 2): the view from above, or for a 1D game position against time."""
    positions = _positions(states)
    return height_points(times, states) if positions.shape[-1] == 1 else positions[..., :2]


def extent_of(game: Game, *states: Floats) -> Floats | None:
    """The lowest and highest (x, y) to show, round the field and these states. None in 1D."""
    homing, limits = game.require_homing(), game.limits
    if homing.axes == 1:
        return None
    points = [homing.targets[:, :2] + side * zone_reaches(game)[:, None] for side in (-1, 1)]
    points += corners_of(limits.field)
    points += [part.reshape(-1, 2, homing.axes)[:, 0, :2] for part in states]
    low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
    is_enclosed = limits.bounds is not None or limits.field.fence or limits.field.map
    margin = _MARGIN * max((high - low).max(), 1) * (0.3 if is_enclosed else 1)
    return np.array([low - margin, high + margin])


def draw_arena(axes: Axes, game: Game, extent: Floats | None) -> None:
    """The field and the zones: each at its radius, or as a marker if it has none."""
    homing, landing = game.require_homing(), game.limits.landing
    draw_field(axes, game.limits.field, extent is None)
    if extent is None:
        _draw_levels(axes, game)
        axes.set(xlabel="time (s)", ylabel="x (m)")
        axes.margins(0.03, 0.1)
    else:
        axes.update_datalim(extent)
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel="x (m)", ylabel="y (m)")
        bins = 4 if np.abs(extent).max() > _FAR else 9
        axes.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 5, 10]))
    for kind, (target, radius) in enumerate(zip(homing.targets, homing.radii, strict=True)):
        x, y = (game.steps * game.time_step, target[0]) if extent is None else target[:2]
        if extent is not None and radius:
            axes.add_patch(Circle((x, y), radius, color=type_colour(kind), alpha=0.4))
        elif extent is not None:
            axes.plot(x, y, color=type_colour(kind), **_MARKER)
        if extent is not None and landing:
            ring = Circle((x, y), landing.distance, fill=False, **_LANDING)
            axes.add_patch(ring)
        name = axes.annotate(label_of(game, kind), (x, y), (0, 0), textcoords="offset points")
        name.set(ha="center", va="center", fontsize="small", in_layout=False, zorder=5)


def _draw_levels(axes: Axes, game: Game) -> None:
    """The zones' last coordinate, on a panel that runs over time."""
    homing, end = game.require_homing(), game.steps * game.time_step
    if landing := game.limits.landing:
        levels = homing.targets[:, -1]
        axes.errorbar(
            [end] * len(levels), levels, landing.distance, fmt="none", capsize=7, **_LANDING
        )
    for kind, (level, radius) in enumerate(zip(homing.targets[:, -1], homing.radii, strict=True)):
        colour = type_colour(kind)
        if radius and homing.axes == 1:
            axes.axhspan(level - radius, level + radius, color=colour, alpha=0.3, linewidth=0)
        else:
            axes.axhline(level, color=colour, linestyle=":", linewidth=1)
            axes.plot(end, level, color=colour, **_MARKER)


def draw_height(axes: Axes, plan: Plan, flown: Flown | None = None) -> None:
    _draw_levels(axes, plan.game)
    draw_heights(axes, plan)
    draw_plan(axes, plan, is_faint=flown is not None, view=height_points)
    if flown:
        draw_flight(axes, height_points(flown.times, flown.states))
    axes.margins(y=0.12)
    axes.set(ylabel="z (m)", title="Height (the zones are dotted)")


def draw_plan(axes: Axes, plan: Plan, *, is_faint: bool = False, view: Any = arena_points) -> None:
    """Both players' paths in the plan, the wider the likelier, from a ring to a dot."""
    states = plan.trajectories().states
    for order, (leaf, weight) in enumerate(likely_paths(plan)):
        points = view(plan_times(plan), states[leaf])
        line: dict[str, Any] = {"linewidth": 0.8 + 2.5 * weight, "alpha": 0.75, "marker": "o"}
        if is_faint:
            line = {"linestyle": "--", "linewidth": 1, "alpha": 0.45}
        for name, colour, path in zip(PLAYERS, PLAYER_COLOURS, points, strict=True):
            label = None if order else f"{name}'s plan"
            axes.plot(*path.T, color=colour, label=label, markevery=[-1], markersize=4, **line)
            axes.plot(*path[0], "o", color=colour, markerfacecolor="white", zorder=3)


def draw_flight(axes: Axes, tracks: Floats) -> list[Any]:
    """Both players' flown paths, each ending in a dot. Returns the lines."""
    line: dict[str, Any] = {"linewidth": 2.2, "markersize": 7, "markevery": [-1], "zorder": 4}
    return [
        axes.plot(*path.T, "o-", color=colour, label=name, **line)[0]
        for name, colour, path in zip(PLAYERS, PLAYER_COLOURS, tracks, strict=True)
    ]
