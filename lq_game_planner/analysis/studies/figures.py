"""The pictures of a study, and of a duel's table with its cuts through the equilibrium."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lq_game_planner.analysis.studies.duel import EQUILIBRIUM, Duel
from lq_game_planner.analysis.studies.study import SampleStatistics, Study
from lq_game_planner.drawing.figures import house_style, plan_beside
from lq_game_planner.drawing.labels import fonts_for_names
from lq_game_planner.drawing.layout import settle
from lq_game_planner.drawing.palette import ADVERSARY_COLOUR, DRONE_COLOUR
from lq_game_planner.support.text import printable


def save_study(result: Study, path: Path) -> None:
    with house_style(), fonts_for_names(result.plan.game, path):
        figure, arena, others = plan_beside(result.plan, {"spread": 2.5})
        axes = others["spread"]
        difference = result.costs["resolving"] - result.costs["offline"]
        statistics = SampleStatistics.of(difference)
        mean, (low, high) = statistics.mean, statistics.ci95
        reach = max(float(abs(difference).max()), 1e-6)
        axes.hist(difference, bins=61, range=(-reach, reach), color=DRONE_COLOUR, log=True)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.axvline(mean, color="black", linewidth=1)
        axes.set(xlabel="cost with re-solving − cost offline", ylabel="runs")
        axes.set_title(f"Mean {mean:+.4f}, 95% interval {low:+.4f} to {high:+.4f}")
        if arena:
            settle(figure, result.plan.game, arena)
        figure.savefig(path)


def save_duel(result: Duel, path: Path) -> None:
    planner, intercept = EQUILIBRIUM
    with house_style():
        figure = Figure(figsize=(10.5, 4.6 + 0.5 * len(result.drones)))
        axes = figure.subplot_mosaic([["table", "table"], ["drone", "adversary"]])
        _draw_table(axes["table"], result)
        column = {name: result.cell(name, intercept) for name in result.drones}
        row = {name: result.cell(planner, name) for name in result.adversaries}
        _draw_cut(axes["drone"], column, DRONE_COLOUR)
        _draw_cut(axes["adversary"], row, ADVERSARY_COLOUR)
        axes["drone"].set_title("Each drone against intercept. Lower is better for it.")
        axes["adversary"].set_title("Each adversary against the planner. Higher is better for it.")
        figure.supxlabel(printable(result.verdict()), fontsize="small", wrap=True)
        figure.savefig(path)


def _draw_table(axes: Axes, result: Duel) -> None:
    drones, adversaries = result.drones, result.adversaries
    means = np.array([[result.cell(d, a).mean for a in adversaries] for d in drones])
    change = means - result.cell(*EQUILIBRIUM).mean
    # The root keeps small changes visible beside a lie's.
    shade = np.sign(change) * np.sqrt(np.abs(change) / max(np.abs(change).max(), 1e-9))
    colours = LinearSegmentedColormap.from_list("", [DRONE_COLOUR, "white", ADVERSARY_COLOUR])
    axes.imshow(shade, cmap=colours, vmin=-1.8, vmax=1.8, aspect="auto")
    for row, column in np.ndindex(*means.shape):
        text = result.entry(drones[row], adversaries[column]).replace("-", "−")
        axes.text(column, row, text, ha="center", va="center", fontsize="small")
    axes.add_patch(Rectangle((-0.5, -0.5), 1, 1, fill=False, linewidth=2, clip_on=False))
    axes.set_xticks(range(len(adversaries)), map(printable, adversaries))
    axes.set_yticks(range(len(drones)), map(printable, drones))
    axes.tick_params(length=0, labeltop=True, labelbottom=False, pad=6)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    name = printable(Path(result.plan.game.name).stem[:40])
    axes.set_title(f"{name}: the drone's mean cost. Blue is less than in the box, and red is more.")


def _draw_cut(axes: Axes, cells: dict[str, SampleStatistics], colour: str) -> None:
    means = [cell.mean for cell in cells.values()]
    margins = [cell.ci95[1] - cell.mean for cell in cells.values()]
    axes.axvline(means[0], color="black", linewidth=1)
    axes.errorbar(means, range(len(cells)), xerr=margins, fmt="o", color=colour, capsize=3)
    axes.set_yticks(range(len(cells)), map(printable, cells))
    axes.set(ylim=(len(cells) - 0.5, -0.5), xlabel="mean cost, with its 95% interval")
