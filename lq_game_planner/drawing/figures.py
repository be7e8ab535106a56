"""Whole pictures: of a plan and of a flight."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lq_game_planner.assessment.flown import Flown
from lq_game_planner.assessment.landing import endings_of
from lq_game_planner.assessment.outcome import outcome_of, sentences
from lq_game_planner.drawing import arena
from lq_game_planner.drawing.labels import fonts_for_names, label_of, title_of
from lq_game_planner.drawing.layout import laid_out, settle
from lq_game_planner.drawing.timelines import (
    draw_belief,
    draw_cost,
    draw_reading,
    draw_tree,
    likely_paths,
)
from lq_game_planner.game.game import Game
from lq_game_planner.solver.plan import Plan

_STYLE: Any = {
    "text.parse_math": False,  # A name with a $ is a name.
    "text.usetex": False,
    "svg.fonttype": "none",
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,  # A map grid reads best in whole coordinates.
    "axes.formatter.limits": (-5, 9),
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.solid_capstyle": "round",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures inside this."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class FlightFigure(NamedTuple):
    figure: Figure
    arena: Axes
    paths: list[Any]  # the drone's line and the adversary's
    timelines: dict[str, Axes]


def _listing(lines: int) -> float:
    """The inches that a panel needs for a list beside it."""
    return max(1.6, 0.5 + 0.16 * lines)


def flight_figure(flown: Flown, *, with_cost: bool = False) -> FlightFigure:
    game, plan = flown.game, flown.plan
    rows = {"height": 1.6} if game.require_homing().axes == 3 else {}
    rows |= {"belief": _listing(len(game.prior) + 1)} | ({"reading": 1.6} if flown.readings else {})
    rows |= {"tree": _listing(len(likely_paths(plan)))} | ({"cost": 1.6} if with_cost else {})
    extent = arena.extent_of(flown.field, flown.states, plan.trajectories().states)
    figure, above, timelines = laid_out(extent, rows, _flight_heading(flown))
    arena.draw_arena(above, flown.field, extent)
    paths = arena.draw_flight(above, arena.arena_points(flown.times, flown.states))
    arena.draw_plan(above, plan, is_faint=True)
    draw_belief(timelines["belief"], flown)
    draw_tree(timelines["tree"], plan)
    if "height" in rows:
        arena.draw_height(timelines["height"], plan, flown)
    if flown.readings:
        draw_reading(timelines["reading"], flown)
    if with_cost:
        draw_cost(timelines["cost"], flown)
    _span_the_game(timelines, game, flown.times[0])
    settle(figure, game, above)
    return FlightFigure(figure, above, paths, timelines)


def _flight_heading(flown: Flown) -> str:
    game, kind = flown.game, flown.true_type
    if kind is None or not flown.is_complete:
        return f"{title_of(game)}: the flight from {flown.times[0]:g} s to {flown.times[-1]:g} s"
    ending, outcome = outcome_of(flown, kind)
    drone, adversary, zone = sentences(
        ending._replace(zone=label_of(game, kind)), outcome, flown.is_estimate
    )
    return f"{title_of(game)}. {zone} {drone}\n{adversary}"


def _span_the_game(timelines: dict[str, Axes], game: Game, start: float) -> None:
    duration = game.steps * game.time_step
    for axes in timelines.values():
        axes.set(xlim=(start - 0.04 * duration, 1.03 * duration), xlabel="time (s)")


def save_flight(flown: Flown, path: Path) -> None:
    with house_style(), fonts_for_names(flown.game, path):
        flight_figure(flown).figure.savefig(path)


def plan_beside(plan: Plan, rows: dict[str, float]) -> tuple[Figure, Axes | None, dict[str, Axes]]:
    """The plan's arena, if it has one, and empty panels of these heights. ``settle`` ends it."""
    game, heading = plan.game, f"{title_of(plan.game)}. "
    value = f"The drone's expected cost is {plan.value:.6g}."
    if game.homing is None:
        figure = Figure(figsize=(10.5, max(4.6, sum(rows.values()))))
        figure.suptitle(heading + value, x=0.01, ha="left")
        return figure, None, figure.subplot_mosaic([[row] for row in rows])
    endings = endings_of(plan)
    misses = [ending.distance for leaf, _ in likely_paths(plan) for ending in endings[leaf]]
    reach = " to ".join(dict.fromkeys(f"{miss:.2f}" for miss in np.percentile(misses, [0, 100])))
    ends = np.percentile(plan.ends, [0, 100]) * game.time_step
    after = " to ".join(dict.fromkeys(f"{end:g}" for end in ends))
    heading += f"After {after} s the drone is {reach} m from its zone. "
    extent = arena.extent_of(game, plan.trajectories().states)
    figure, above, others = laid_out(extent, rows, heading + value)
    arena.draw_arena(above, game, extent)
    arena.draw_plan(above, plan)
    return figure, above, others


def save_plan(plan: Plan, path: Path) -> None:
    game = plan.game
    rows = {"height": 2.0} if game.homing and game.homing.axes == 3 else {}
    with house_style(), fonts_for_names(game, path):
        figure, above, timelines = plan_beside(
            plan, rows | {"tree": _listing(len(likely_paths(plan)))}
        )
        draw_tree(timelines["tree"], plan)
        if rows:
            arena.draw_height(timelines["height"], plan)
        _span_the_game(timelines, game, plan.step * game.time_step)
        if above:
            settle(figure, game, above)
        figure.savefig(path)
