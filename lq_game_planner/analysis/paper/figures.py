"""The paper's two figures: each game with its zone hidden, and with nothing hidden."""

from pathlib import Path

from matplotlib.figure import Figure

from lq_game_planner.drawing import panels
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.plan import Plan


def save_comparison(
    hidden: Plan, revealed: Plan, path: Path, closed_form: Floats | None = None
) -> None:
    with house_style():
        figure = Figure(figsize=(10.5, 4.8))
        left, right = figure.subplots(1, 2)
        for axes, plan, title in (
            (left, hidden, "Zone hidden"),
            (right, revealed, "Nothing hidden"),
        ):
            panels.draw_zones(axes, plan.game)
            panels.draw_plan(axes, plan, label="solver")
            axes.set_title(f"{title}: value {plan.value:.6f}")
        if closed_form is not None:
            left.plot(*closed_form.reshape(-1, 2).T, "k+", markersize=6, label="closed form")
        left.legend(fontsize="small")
        figure.savefig(path)
