"""The pictures of rollouts, a study, a sweep, and a duel."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lq_game_planner.analysis.studies.duel_table import EQUILIBRIUM, Duel
from lq_game_planner.analysis.studies.match import Rollout
from lq_game_planner.analysis.studies.study import SampleStatistics, Study
from lq_game_planner.analysis.studies.sweeps import MEASURES, Sweep, measures_in
from lq_game_planner.drawing import arena as scene
from lq_game_planner.drawing.figures import house_style, plan_beside
from lq_game_planner.drawing.labels import fonts_for_names, label_of, title_of
from lq_game_planner.drawing.layout import settle, shape_of
from lq_game_planner.drawing.palette import ADVERSARY_COLOUR, DRONE_COLOUR, type_colour
from lq_game_planner.support.text import printable


def save_rollouts(rollouts: Mapping[str, Rollout], path: Path) -> None:
    """A panel for each, under its name. They are all of one game."""
    game = next(iter(rollouts.values())).game
    extent = scene.extent_of(game, *(each.states for each in rollouts.values()))
    columns = min(len(rollouts), 2)
    rows, height = -(-len(rollouts) // columns), float(np.clip(5.2 / shape_of(extent), 2.4, 6))
    with house_style(), fonts_for_names(game, path):
        figure = Figure(figsize=(6.0 * columns, rows * (height + 1.1) + 0.6))
        figure.suptitle(title_of(game), x=0.01, ha="left")
        panels = [figure.add_subplot(rows, columns, 1 + at) for at in range(len(rollouts))]
        for axes, (name, each) in zip(panels, rollouts.items(), strict=True):
            times = game.time_step * np.arange(len(each.states), dtype=np.float64)
            scene.draw_arena(axes, game, extent)
            scene.draw_flight(axes, scene.arena_points(times, each.states))
            ending = "collides" if each.collided else "lands" if each.landed else "misses its pad"
            heading = f"{printable(name[:40])}, bound" if name else "Bound"
            axes.set_title(
                f"{heading} for {label_of(game, each.true_type)}: {ending} at {times[-1]:.3g} s.\n"
                f"The adversary is {each.lead:.2f} m from the pad"
                + (", and captures it." if each.captured else ".")
            )
        settle(figure, game, *panels)
        figure.savefig(path)


def save_sweep(result: Sweep, path: Path) -> None:
    rows, game = result.rows(), result.studies[0].plan.game
    keys = measures_in(rows)
    is_numeric = all(isinstance(value, int | float) for value in result.values)
    places = np.array(result.values if is_numeric else range(len(result.values)), dtype=float)
    drones, order = list(dict.fromkeys(row["drone"] for row in rows)), places.argsort()
    with house_style(), fonts_for_names(game, path):
        figure = Figure(figsize=(3.6 * len(keys), 3.9))
        for axes, key in zip(figure.subplots(1, len(keys)), keys, strict=True):
            for at, drone in enumerate(drones):
                own = np.array([[r[key], *r[f"{key}_ci95"]] for r in rows if r["drone"] == drone])
                (middle, *ends), colour = own[order].T, type_colour(at - 1) if at else DRONE_COLOUR
                axes.plot(places[order], middle, ("o-", "s--", "^:")[at], color=colour, label=drone)
                axes.fill_between(places[order], *ends, color=colour, alpha=0.18, linewidth=0)
            axes.set(xlabel=printable(result.key[:40]), title=MEASURES[key])
            if key != "lead":
                axes.set_ylim(-0.04, 1.04)
                axes.yaxis.set_major_formatter("{x:.0%}")
            if not is_numeric:
                axes.set_xticks(places, [printable(str(value)[:16]) for value in result.values])
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left", ncols=3)
        knows = "plans for" if result.is_known else "is not told"
        figure.suptitle(f"The drone {knows} the value. Bands are 95% intervals.", x=0.01, ha="left")
        figure.savefig(path)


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
        if len(result.costs) < len(result.drones) * len(result.adversaries) or (
            EQUILIBRIUM not in result.costs
        ):
            figure = Figure(figsize=(10.5, 1.4 + 0.5 * len(result.drones)))
            _draw_table(figure.subplots(), result)
            figure.savefig(path)
            return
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
    paid, (d, a) = result.costs, next(iter(result.costs))  # The first is the equilibrium, if any.
    base = paid[d, a]
    means = np.array([[paid.get((d, a), base).mean() for a in adversaries] for d in drones])
    change, corner = means - base.mean(), (adversaries.index(a) - 0.5, drones.index(d) - 0.5)
    # The root keeps small changes visible beside a lie's.
    shade = np.sign(change) * np.sqrt(np.abs(change) / max(np.abs(change).max(), 1e-9))
    colours = LinearSegmentedColormap.from_list("", [DRONE_COLOUR, "white", ADVERSARY_COLOUR])
    axes.imshow(shade, cmap=colours, vmin=-1.8, vmax=1.8, aspect="auto")
    for row, column in np.ndindex(*means.shape):
        text = result.entry(drones[row], adversaries[column]).replace("-", "−")
        axes.text(column, row, text, ha="center", va="center", fontsize="small")
    axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=2, clip_on=False))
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
