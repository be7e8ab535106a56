"""Whole pictures: of a plan and of a flight."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lq_game_planner.drawing import panels
from lq_game_planner.drawing.field import draw_field
from lq_game_planner.flight.flown import Flown
from lq_game_planner.game.game import Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.support.text import printable

_STYLE: Any = {
    "text.parse_math": False,  # A name with a $ is a name.
    "text.usetex": False,
    "svg.fonttype": "none",
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.solid_capstyle": "round",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures inside this."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class FlightFigure(NamedTuple):
    figure: Figure
    arena: Axes
    paths: list[Any]  # the drone's line and the adversary's
    timelines: list[Axes]


def flight_figure(flown: Flown, *, with_cost: bool = False) -> FlightFigure:
    rows = ["belief", *["reading"] * bool(flown.readings), "tree", *["cost"] * with_cost]
    extra = 2.2 * (with_cost and _is_wide(flown.game))  # inches, or the field would be a strip
    figure = Figure(figsize=(10.5 + extra, 1 + 1.8 * len(rows)))
    ratios = [1.35 + 0.4 * extra, 1]
    axes: Any = figure.subplot_mosaic([["arena", row] for row in rows], width_ratios=ratios)
    draw_field(axes["arena"], flown.field)
    panels.draw_zones(axes["arena"], flown.game)
    panels.draw_plan(axes["arena"], flown.plan, linestyle="--", linewidth=1, alpha=0.45)
    paths = panels.draw_flight(axes["arena"], flown.times, flown.states)
    known = flown.true_type
    bound_for = (
        ""
        if known is None
        else f", {'probably ' * flown.is_estimate}bound for {panels.label_of(flown.game, known)}"
    )
    axes["arena"].set_title(printable(Path(flown.game.name).stem[:40] + bound_for))
    _add_legend(axes["arena"], flown.game)
    panels.draw_belief(axes["belief"], flown)
    if flown.readings:
        panels.draw_reading(axes["reading"], flown)
    panels.draw_tree(axes["tree"], flown.plan)
    if with_cost:
        panels.draw_cost(axes["cost"], flown)
    duration = flown.game.steps * flown.game.time_step
    for row in rows:
        label = "time (s)" if row == rows[-1] else ""
        axes[row].set(xlim=(flown.times[0] - 0.04 * duration, 1.02 * duration), xlabel=label)
    return FlightFigure(figure, axes["arena"], paths, [axes[row] for row in rows])


def _is_wide(game: Game) -> bool:
    if (bounds := game.limits.bounds) is None or bounds.shape[1] < 2:
        return False
    width, depth = (bounds[1] - bounds[0])[:2]
    return bool(width > 1.2 * depth)


def _add_legend(arena: Axes, game: Game) -> None:
    if game.limits.bounds is None and not len(game.limits.obstacles):
        arena.legend(fontsize="small")
    else:  # A field leaves no empty corner.
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12)}
        arena.legend(fontsize="small", ncols=3, frameon=False, **below)


def save_flight(flown: Flown, path: Path) -> None:
    with house_style():
        flight_figure(flown).figure.savefig(path)


def plan_beside(plan: Plan) -> tuple[Figure, Axes]:
    """A figure with the plan's arena, if it has one, and room for one more panel."""
    figure = Figure(figsize=(10.5, 4.6))
    figure.suptitle(f"{Path(plan.game.name).stem}: value {plan.value:.6g}", x=0.01, ha="left")
    if plan.game.homing is None:
        return figure, figure.subplots()
    arena, other = figure.subplots(1, 2, width_ratios=[1.25, 1])
    draw_field(arena, plan.game)
    panels.draw_zones(arena, plan.game)
    panels.draw_plan(arena, plan)
    _add_legend(arena, plan.game)
    return figure, other


def save_plan(plan: Plan, path: Path) -> None:
    with house_style():
        figure, axes = plan_beside(plan)
        panels.draw_tree(axes, plan)
        figure.savefig(path)
