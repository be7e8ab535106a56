"""The panels that follow a flight over time: the belief, the adversary's reading, and the cost."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.special import entr

from lq_game_planner.drawing.lettering import label_of
from lq_game_planner.drawing.palette import PLAYER_COLOURS, type_colour
from lq_game_planner.drawing.tree import zone_order
from lq_game_planner.flight.flown import Flown
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.vehicle.vehicle import PLAYERS

_BESIDE: dict[str, Any] = {
    "loc": "center left",
    "bbox_to_anchor": (1, 0.5),
    "frameon": False,
    "fontsize": "small",
    "labelspacing": 0.2,
    "handlelength": 1.4,
}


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
    doubt = entr(beliefs).sum(axis=1) / np.log(max(len(names), 2))
    (line,) = axes.step(times, doubt, "--", where="post", color="black", linewidth=1, clip_on=False)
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
