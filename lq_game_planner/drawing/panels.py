"""The panels from which every picture, animation and report is put together."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse
from scipy.special import entr

from lq_game_planner.drawing.palette import PLAYER_COLOURS, rgb, type_colour
from lq_game_planner.flight.flown import Flown
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.vehicle import PLAYERS

_MAX_PATHS = 24
_LEAST_SHOWN = 2e-3  # a path's probability
_MAX_LABEL = 24


def label_of(game: Game, kind: int) -> str:
    name = game.type_names[kind]
    return name if len(name) <= _MAX_LABEL else name[: _MAX_LABEL - 1] + "…"


def arena_points(times: Floats, states: Floats) -> Floats:
    """(players, samples, 2): the view from above, or for a 1D game position against time."""
    positions = states.reshape(len(states), 2, 2, -1)[:, :, 0].swapaxes(0, 1)
    if positions.shape[-1] == 1:
        return np.stack([np.broadcast_to(times, positions.shape[:2]), positions[..., 0]], axis=-1)
    return positions[..., :2]


def draw_zones(axes: Axes, game: Game) -> None:
    """A pad at its true size. A zone without one is narrow where a miss costs most."""
    homing = game.require_homing()
    flat = homing.axes == 1
    positions = game.state.reshape(4, -1)[::2]
    size = 0.13 * max(np.ptp(np.vstack([homing.targets, positions])[:, :2], axis=0).max(), 1)
    heights = homing.targets[:, 0 if flat else 1]
    for kind, y in enumerate(heights):
        x = game.steps * game.time_step if flat else homing.targets[kind, 0]
        style: dict[str, Any] = {"color": type_colour(kind), "alpha": 0.35, "linewidth": 0}
        radius = homing.radii[kind]
        if flat:
            width, height = 0.0, 2 * radius or size / 3
            axes.axhspan(y - height / 2, y + height / 2, **style)
        elif radius:
            width = height = 2 * radius
            axes.add_patch(Circle((x, y), radius, **style))
        else:
            weight = homing.position_weight[kind, :2]
            shape = np.maximum(weight, 1e-2 * weight.max() + 1e-12) ** -0.25
            width, height = size * shape / np.sqrt(shape.prod())
            axes.add_patch(Ellipse((x, y), width, height, **style))
        side = 1 if y >= heights.mean() else -1
        earlier = (homing.targets[:kind, :2] == homing.targets[kind, :2]).all(axis=1).sum()
        axes.annotate(
            label_of(game, kind) + "".join(f", z = {z:g} m" for z in homing.targets[kind, 2:]),
            (x, y + side * height / 2),
            xytext=(0, (7 + 11 * earlier) * side),
            textcoords="offset points",
            ha="right" if flat else "center",
            va="center",
            fontsize="small",
        )
        axes.update_datalim([(x - width, y), (x + width, y + side * (height + size) / 2)])
    axes.set(xlabel="time (s)" if flat else "x (m)", ylabel="x (m)" if flat else "y (m)")
    if not flat:
        axes.set_aspect("equal", adjustable="datalim")


def _likely_paths(plan: Plan) -> list[tuple[int, float]]:
    weights = plan.tree.mass.sum(axis=1)
    likeliest = np.argsort(-weights, kind="stable")[:_MAX_PATHS]
    least = min(_LEAST_SHOWN, weights.max())
    return [(leaf, float(weights[leaf])) for leaf in sorted(likeliest) if weights[leaf] >= least]


def _times(plan: Plan) -> Floats:
    return np.arange(plan.step, plan.game.steps + 1, dtype=np.float64) * plan.game.time_step


def draw_plan(axes: Axes, plan: Plan, label: str = "planned", **style: Any) -> None:
    """Both players' paths in the plan, the wider the likelier."""
    states = plan.trajectories().states
    for order, (leaf, weight) in enumerate(_likely_paths(plan)):
        points = arena_points(_times(plan), states[leaf])
        for name, colour, path in zip(PLAYERS, PLAYER_COLOURS, points, strict=True):
            line: dict[str, Any] = {"linewidth": 0.8 + 2.5 * weight, "alpha": 0.75} | style
            axes.plot(*path.T, color=colour, label=None if order else f"{name}, {label}", **line)
            axes.plot(*path[0], "o", color=colour, markerfacecolor="white", zorder=3)


def draw_flight(axes: Axes, times: Floats, states: Floats, **style: Any) -> list[Any]:
    """Both players' flown paths, each ending in a dot. Returns the lines."""
    lines = []
    for name, colour, path in zip(
        PLAYERS, PLAYER_COLOURS, arena_points(times, states), strict=True
    ):
        line: dict[str, Any] = {
            "linewidth": 2.2,
            "label": name,
            "marker": "o",
            "markersize": 8,
        } | style
        lines += axes.plot(*path.T, color=colour, markevery=[-1], zorder=4, **line)
    return lines


def draw_tree(axes: Axes, plan: Plan) -> None:
    """The belief tree over time. A line's width is its probability, and its colour the belief."""
    game, paths, times = plan.game, _likely_paths(plan), _times(plan)
    leaves = [leaf for leaf, _ in paths]
    mass = plan.tree.mass[leaves]
    labels = plan.tree.branch_labels(game.steps)[leaves]
    forks = [0] + [int(np.argmax(a != b)) for a, b in pairwise(labels)]
    colours = np.array([rgb(type_colour(kind)) for kind in range(len(game.prior))])

    def draw(first: int, last: int, start: int, origin: float) -> None:
        inner = forks[first + 1 : last]
        end, height = min(inner, default=len(times) - 1), -(first + last - 1) / 2
        total = mass[first:last].sum(axis=0)
        style = {"color": total @ colours / total.sum(), "linewidth": 1 + 7 * total.sum()}
        bend = min(times[start] + 0.03 * np.ptp(times), times[end])
        axes.plot([times[start], bend, times[end]], [origin, height, height], **style)
        cuts = [first, *(first + 1 + i for i, fork in enumerate(inner) if fork == end), last]
        for child in pairwise(cuts) if inner else ():
            draw(*child, end, height)

    draw(0, len(leaves), 0, -(len(leaves) - 1) / 2)
    names = [
        f"{row.sum():.0%}: {label_of(game, int(row.argmax()))} {row.max() / row.sum():.0%}"
        for row in mass
    ]
    axes.set_yticks(-np.arange(len(leaves)), names, fontsize="small" if len(names) < 9 else 6)
    axes.yaxis.tick_right()
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="y")
    axes.set(xlabel="time (s)", ylim=(0.5 - len(leaves), 0.5), title="Planned belief tree")


def tree_heights(flown: Flown) -> Floats:
    """For each sample, the height in ``draw_tree`` of the planned path with the nearest belief."""
    plan, leaves = flown.plan, [leaf for leaf, _ in _likely_paths(flown.plan)]
    levels = np.maximum(flown.steps - plan.step - 1, 0)
    labels = plan.tree.branch_labels(flown.game.steps)[leaves]
    planned = plan.trajectories().beliefs[leaves][:, levels]
    before = np.vstack([flown.beliefs[:1], flown.beliefs[:-1]])
    nearest = np.abs(planned - before).sum(axis=(1, 2)).argmin()
    together = np.cumprod(labels == labels[nearest], axis=1)[:, levels]
    together[:, 0] = 1
    return np.asarray(-np.arange(len(leaves)) @ together / together.sum(axis=0))


def draw_belief(axes: Axes, flown: Flown) -> None:
    kinds = range(len(flown.game.prior))
    # A short lead-in shows the prior, which a split at the first step would hide.
    times = np.r_[flown.times[0] - 0.04 * max(np.ptp(flown.times), 1e-3), flown.times]
    beliefs = np.vstack([flown.plan.belief, flown.beliefs])
    colours = [type_colour(kind) for kind in kinds]
    bands = axes.stackplot(times, beliefs.T, colors=colours, step="post", alpha=0.8)
    title = "Estimated belief of an observer" if flown.is_estimate else "Public belief"
    axes.set(xlabel="time (s)", ylim=(0, 1), xlim=(times[0], times[-1]), title=title)
    names = [label_of(flown.game, kind) for kind in kinds]
    beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    doubt = entr(beliefs).sum(axis=1) / np.log(max(len(names), 2))
    (line,) = axes.step(times, doubt, "--", where="post", color="black", linewidth=1, clip_on=False)
    handles, names = [*bands[::-1], line], [*names[::-1], "entropy, 0 to 1"]
    axes.legend(handles, names, fontsize="small", ncols=1 + len(names) // 9, **beside)


def draw_reading(axes: Axes, flown: Flown) -> None:
    """What the adversary read from the motion, under the outline of the public belief."""
    game, readings = flown.game, flown.readings or {}
    steps = sorted(readings)
    times = np.r_[-0.04 * game.steps, steps, game.steps] * game.time_step
    beliefs = np.array([game.prior, *(readings[step] for step in steps + steps[-1:])])
    colours = [type_colour(kind) for kind in range(len(game.prior))]
    axes.stackplot(times, beliefs.T, colors=colours, step="post", alpha=0.8)
    borders = np.vstack([flown.plan.belief, flown.beliefs]).cumsum(axis=1)[:, :-1]
    style: dict[str, Any] = {"color": "black", "linewidth": 1, "clip_on": False}
    if lines := axes.step(np.r_[times[0], flown.times], borders, where="post", **style):
        beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        axes.legend(lines[:1], ["public belief"], fontsize="small", frameon=False, **beside)
    axes.set(xlabel="time (s)", ylim=(0, 1), title="The adversary's reading of the motion")


def draw_cost(axes: Axes, flown: Flown) -> None:
    """Each player's effort so far, and at the end its miss on top."""
    spent, cost = flown.spent, flown.cost
    for player, miss in enumerate((cost.drone_miss, cost.adversary_miss)):
        colour, total = PLAYER_COLOURS[player], spent[-1, player]
        axes.plot(flown.times, spent[:, player], color=colour, label=f"{PLAYERS[player]} effort")
        if flown.is_complete:
            rise = [flown.times[-1]] * 2, [total, total + miss]
            axes.plot(*rise, ":o", color=colour, markevery=[1], label="with its miss")
    axes.set(xlabel="time (s)", title="Cost")
    axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
