"""The panels against time: the belief tree, the belief, the adversary's reading, and the cost."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.special import entr

from lq_game_planner.assessment.flown import Flown
from lq_game_planner.assessment.landing import zones_of
from lq_game_planner.drawing.labels import label_of
from lq_game_planner.drawing.palette import PLAYER_COLOURS, rgb, type_colour
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.frames import PLAYERS

_MAX_PATHS = 24
_LEAST_SHOWN = 2e-3  # a path's probability

_BESIDE: dict[str, Any] = {
    "loc": "center left",
    "bbox_to_anchor": (1, 0.5),
    "frameon": False,
    "fontsize": "small",
    "labelspacing": 0.2,
    "handlelength": 1.4,
}


def zone_order(game: Game) -> list[int]:
    """From the top of the arena to its bottom, and then from left to right."""
    if game.homing is None:
        return list(range(len(game.prior)))
    targets = game.homing.targets[:, :2]
    return [int(kind) for kind in np.lexsort((targets[:, 0], -targets[:, -1]))]


def likely_paths(plan: Plan) -> list[tuple[int, float]]:
    """Leaves and their probabilities, in the zones' order as far as no branches cross."""
    mass, labels = plan.tree.mass, plan.tree.branch_labels(plan.game.steps)
    weights, ranks = mass.sum(axis=1), mass @ np.argsort(zone_order(plan.game))

    def ordered(leaves: list[int]) -> list[int]:
        if len(leaves) == 1:
            return leaves
        taken = labels[:, np.ptp(labels[leaves], axis=0).nonzero()[0][0]]
        groups = [[leaf for leaf in leaves if taken[leaf] == b] for b in np.unique(taken[leaves])]
        groups.sort(key=lambda group: ranks[group].sum() / weights[group].sum())
        return [leaf for group in groups for leaf in ordered(group)]

    likeliest = np.argsort(-weights, kind="stable")[:_MAX_PATHS].tolist()
    shown = [leaf for leaf in likeliest if weights[leaf] >= min(_LEAST_SHOWN, weights.max())]
    return [(leaf, float(weights[leaf])) for leaf in ordered(shown)]


def _path_name(plan: Plan, leaf: int, weight: float) -> str:
    names = [label_of(plan.game, kind) for kind in zones_of(plan, leaf)]
    if len(names) > 2:
        names[1:] = [f"{len(names) - 1} more"]
    return f"to {' or '.join(names)} ({100 * weight:.{3 if weight > 0.995 else 2}g}% chance)"


def plan_times(plan: Plan) -> Floats:
    return np.arange(plan.step, plan.game.steps + 1, dtype=np.float64) * plan.game.time_step


def draw_tree(axes: Axes, plan: Plan) -> None:
    """The belief tree over time. A line's width is its probability, and its colour the belief."""
    game, paths, times = plan.game, likely_paths(plan), plan_times(plan)
    leaves = [leaf for leaf, _ in paths]
    mass = plan.tree.mass[leaves]
    labels = plan.tree.branch_labels(game.steps)[leaves]
    forks = [0] + [int(np.argmax(a != b)) for a, b in pairwise(labels)]
    colours = np.array([rgb(type_colour(kind)) for kind in range(len(game.prior))])

    def draw(first: int, last: int, start: int, origin: float) -> None:
        inner = forks[first + 1 : last]
        end, height = (
            min(inner, default=plan.ends[leaves[first]] - plan.step),
            -(first + last - 1) / 2,
        )
        total = mass[first:last].sum(axis=0)
        style = {"color": total @ colours / total.sum(), "linewidth": 1 + 7 * total.sum()}
        bend = min(times[start] + 0.03 * np.ptp(times), times[end])
        axes.plot([times[start], bend, times[end]], [origin, height, height], **style)
        cuts = [first, *(first + 1 + i for i, fork in enumerate(inner) if fork == end), last]
        for child in pairwise(cuts) if inner else ():
            draw(*child, end, height)

    draw(0, len(leaves), 0, -(len(leaves) - 1) / 2)
    names = [_path_name(plan, leaf, weight) for leaf, weight in paths]
    axes.set_yticks(-np.arange(len(leaves)), names, fontsize="small")
    axes.yaxis.tick_right()
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(False, axis="y")
    axes.set(ylim=(0.5 - len(leaves), 0.5), title="Planned belief tree: when paths part")


def tree_heights(flown: Flown) -> Floats:
    """For each sample, the height in ``draw_tree`` of the planned path with the nearest belief."""
    plan, leaves = flown.plan, [leaf for leaf, _ in likely_paths(flown.plan)]
    levels = (flown.steps - plan.step - 1).clip(0, plan.game.steps - plan.step - 1)
    labels = plan.tree.branch_labels(plan.game.steps)[leaves]
    planned = plan.trajectories().beliefs[leaves][:, levels]
    before = np.vstack([flown.beliefs[:1], flown.beliefs[:-1]])
    nearest = np.abs(planned - before).sum(axis=(1, 2)).argmin()
    together = np.cumprod(labels == labels[nearest], axis=1)[:, levels]
    together[:, 0] = 1
    return np.asarray(-np.arange(len(leaves)) @ together / together.sum(axis=0))


def _stack(axes: Axes, game: Game, times: Floats, beliefs: Floats) -> list[Any]:
    """A band for each zone, in the arena's order. Returns them from the top down."""
    kinds = zone_order(game)[::-1]
    colours = [type_colour(kind) for kind in kinds]
    bands = axes.stackplot(times, beliefs.T[kinds], colors=colours, step="post", alpha=0.8)
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return list(bands[::-1])


def draw_belief(axes: Axes, flown: Flown) -> None:
    # A short lead-in shows the prior, which a split at the first step would hide.
    times = np.r_[flown.times[0] - 0.04 * max(np.ptp(flown.times), 1e-3), flown.times]
    beliefs = np.vstack([flown.plan.belief, flown.beliefs])
    bands = _stack(axes, flown.game, times, beliefs)
    axes.set_title(f"{'Estimated' if flown.is_estimate else 'Public'} belief in each zone")
    names = [label_of(flown.game, kind) for kind in zone_order(flown.game)]
    entropy = entr(beliefs).sum(axis=1) / np.log(max(len(names), 2))
    (line,) = axes.step(
        times, entropy, "--", where="post", color="black", linewidth=1, clip_on=False
    )
    axes.legend([*bands, line], [*names, "doubt (entropy)"], **_BESIDE)


def draw_reading(axes: Axes, flown: Flown) -> None:
    """What the adversary read from the motion, under the outline of the public belief."""
    game, readings = flown.game, flown.readings or {}
    steps = sorted(readings)
    times = np.r_[-0.04 * game.steps, steps, game.steps] * game.time_step
    _stack(axes, game, times, np.array([game.prior, *(readings[s] for s in steps + steps[-1:])]))
    public = np.vstack([flown.plan.belief, flown.beliefs])[:, zone_order(game)[::-1]]
    style: dict[str, Any] = {"color": "black", "linewidth": 1, "clip_on": False, "where": "post"}
    if lines := axes.step(np.r_[times[0], flown.times], public.cumsum(axis=1)[:, :-1], **style):
        axes.legend(lines[:1], ["public belief"], **_BESIDE)
    axes.set_title("What the adversary read from the motion")


def draw_cost(axes: Axes, flown: Flown) -> None:
    """Each player's effort so far, and at the end the penalty for its miss."""
    spent, cost = flown.spent, flown.cost
    for player, miss in enumerate((cost.drone_miss, cost.adversary_miss)):
        colour, total = PLAYER_COLOURS[player], spent[-1, player]
        axes.plot(flown.times, spent[:, player], color=colour, label=f"{PLAYERS[player]}'s effort")
        if flown.is_complete:
            rise = [flown.times[-1]] * 2, [total, total + miss]
            axes.plot(*rise, ":o", color=colour, markevery=[1], label="plus end penalty")
    axes.set(title="Cost so far")
    axes.legend(**_BESIDE)
