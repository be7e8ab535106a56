"""The paper's two figures: each game with its zone hidden, and with nothing hidden."""

from pathlib import Path

from matplotlib.figure import Figure

from lq_game_planner.drawing import arena
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.drawing.layout import settle, shape_of
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.plan import Plan


def save_comparison(
    hidden: Plan, revealed: Plan, path: Path, closed_form: Floats | None = None
) -> None:
    extent = arena.extent_of(hidden.game, *(p.trajectories().states for p in (hidden, revealed)))
    with house_style():
        figure = Figure(figsize=(10.5, 1.1 + 4.5 / shape_of(extent)))
        left, right = figure.subplots(1, 2)
        for axes, plan, title in (
            (left, hidden, "Zone hidden"),
            (right, revealed, "Nothing hidden"),
        ):
            arena.draw_arena(axes, plan.game, extent)
            arena.draw_plan(axes, plan)
            axes.set_title(f"{title}: value {plan.value:.6f}")
        if closed_form is not None:
            left.plot(*closed_form.reshape(-1, 2).T, "k+", markersize=6, label="closed form")
        settle(figure, hidden.game, left, right)
        figure.savefig(path)
