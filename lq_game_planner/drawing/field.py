"""A game's field in the arena panel: its bounds and its obstacles."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from lq_game_planner.drawing.palette import BOUNDS_COLOUR, OBSTACLE_COLOUR
from lq_game_planner.game.game import Game


def draw_field(axes: Axes, game: Game) -> None:
    """From above, or for a 1D game as bands across time."""
    limits, is_flat = game.limits, game.require_homing().axes == 1
    for index, (x, y, radius) in enumerate(limits.obstacles):
        label = None if index else "obstacle"
        solid: dict[str, Any] = {"color": OBSTACLE_COLOUR, "alpha": 0.45, "linewidth": 0}
        if not is_flat:
            axes.add_patch(Circle((x, y), radius, label=label, **solid))
        elif abs(y) < radius:
            half = math.sqrt(radius**2 - y**2)
            axes.axhspan(x - half, x + half, label=label, **solid)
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
