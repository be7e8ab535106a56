"""A game's field in the arena panel: its bounds and its obstacles."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from lq_game_planner.drawing.palette import BOUNDS_COLOUR, OBSTACLE_COLOUR, rgb
from lq_game_planner.game.game import Game


def draw_field(axes: Axes, game: Game) -> None:
    """From above, or for a 1D game as bands across time."""
    limits, is_flat = game.limits, game.require_homing().axes == 1
    # The edge is all that shows of a wall without a radius.
    solid: dict[str, Any] = {"facecolor": (*rgb(OBSTACLE_COLOUR), 0.45), "linewidth": 1.2}
    solid |= {"edgecolor": OBSTACLE_COLOUR, "label": "obstacle"}
    for prism in limits.prisms:
        if not is_flat:
            axes.add_patch(Polygon(prism.outline(), **solid))
        elif span := prism.span_on_x_axis():
            axes.axhspan(*span, **solid)
    if limits.bounds is None:
        return
    low, high = limits.bounds
    fence: dict[str, Any] = {"color": BOUNDS_COLOUR, "linestyle": "-.", "linewidth": 1}
    if is_flat:
        axes.axhline(low[0], label="bounds", **fence)
        axes.axhline(high[0], **fence)
    else:
        width, depth = (high - low)[:2]
        corner = low[0], low[1]
        axes.add_patch(Rectangle(corner, width, depth, fill=False, label="bounds", **fence))
