"""A figure takes the shape of its scene, so that the arena fills its panel."""

from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerPatch
from matplotlib.patches import Circle
from matplotlib.ticker import MultipleLocator

from lq_game_planner.drawing.labels import place_names
from lq_game_planner.game.game import Floats, Game

_WIDE = 1.7  # width over depth, from which the arena goes above the other panels
_LETTERS_PER_INCH = 11.5  # of the heading
# In inches:
_WIDTH, _COLUMN = 11.0, 5.4  # of the page, and of the other panels with their labels
_TICKS, _MARGINS = 0.65, 0.8  # beside an arena; and for the heading with the legend
_LEAST_SIDE, _MOST_WIDTH = 2.0, 7.5  # of an arena


def shape_of(extent: Floats | None) -> float:
    return 1.2 if extent is None else float(np.divide(*(extent[1] - extent[0])))


def laid_out(
    extent: Floats | None, rows: dict[str, float], heading: str
) -> tuple[Figure, Axes, dict[str, Axes]]:
    """The arena, and a panel for each row, which is at least as many inches high as it asks."""
    shape, heights = shape_of(extent), [height + 0.25 for height in rows.values()]
    depth = max(sum(heights), 4.6) - _TICKS
    if shape > _WIDE or (shape * depth > 1.15 * _MOST_WIDTH):
        columns = min(len(rows), 2)
        bands = [max(heights[at : at + columns]) for at in range(0, len(rows), columns)]
        top = float(np.clip((_WIDTH - _TICKS) / shape, _LEAST_SIDE, _MOST_WIDTH)) + _TICKS
        width = float(np.clip(shape * (top - _TICKS) + _TICKS, 0.9 * _WIDTH, _WIDTH))
        figure = Figure(figsize=(width, top + sum(bands) + _MARGINS))
        parts: Any = figure.subfigures(2, 1, height_ratios=[top, sum(bands)])
        names = [*rows, *list(rows)[-1:] * (len(rows) % columns)]
        mosaic: Any = np.reshape(names, (-1, columns)).tolist()
    else:
        width = float(np.clip(shape * depth, 1.5 * _LEAST_SIDE, _MOST_WIDTH)) + _TICKS
        beside = max(_COLUMN, _WIDTH - width)
        figure = Figure(figsize=(width + beside, depth + _TICKS + _MARGINS))
        parts = figure.subfigures(1, 2, width_ratios=[width, beside])
        bands, mosaic = heights, [[row] for row in rows]
    # Matplotlib's own wrapping reads a name with a $ as a formula.
    most = int(_LETTERS_PER_INCH * figure.get_figwidth())
    lines = [line for part in heading.splitlines() for line in wrap(part, most)]
    figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=11)
    ratios = [band - 0.8 for band in bands]  # less each one's title and ticks
    return figure, parts[0].subplots(), parts[1].subplot_mosaic(mosaic, height_ratios=ratios)


def _circle_key(width: float, height: float, **_: Any) -> Circle:
    return Circle((width / 2, height / 2), 0.6 * height)


def settle(figure: Figure, game: Game, *arenas: Axes) -> None:
    """Add the first arena's legend, fix the layout, and then find room for the zones' names."""
    handles, labels = arenas[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))  # one for all that share a label
    style: dict[str, Any] = {"fontsize": "small", "frameon": False, "ncols": len(entries)}
    style["handler_map"] = {Circle: HandlerPatch(_circle_key)}
    figure.legend(entries.values(), entries.keys(), loc="outside lower left", **style)
    for _ in range(2):  # The legends settle on the second pass.
        figure.draw_without_rendering()
        for axes in arenas:
            axes.autoscale_view()  # The pass widened the view, to keep the aspect as it went.
            axes.apply_aspect()
            # Ticks that changed after the last pass could push the label off the page.
            axes.yaxis.set_major_locator(MultipleLocator(np.diff(axes.get_yticks())[0]))
    figure.set_layout_engine("none")
    for axes in arenas:
        place_names(axes, game)
