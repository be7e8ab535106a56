"""The belief tree, with its branches in the order of the zones in the arena."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from lq_game_planner.drawing.lettering import label_of
from lq_game_planner.drawing.palette import rgb, type_colour
from lq_game_planner.flight.endings import zones_of
from lq_game_planner.flight.flown import Flown
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan

_MAX_PATHS = 24
_LEAST_SHOWN = 2e-3  # a path's probability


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
        end, height = min(inner, default=len(times) - 1), -(first + last - 1) / 2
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
    levels = np.maximum(flown.steps - plan.step - 1, 0)
    labels = plan.tree.branch_labels(flown.game.steps)[leaves]
    planned = plan.trajectories().beliefs[leaves][:, levels]
    before = np.vstack([flown.beliefs[:1], flown.beliefs[:-1]])
    nearest = np.abs(planned - before).sum(axis=(1, 2)).argmin()
    together = np.cumprod(labels == labels[nearest], axis=1)[:, levels]
    together[:, 0] = 1
    return np.asarray(-np.arange(len(leaves)) @ together / together.sum(axis=0))
