"""Draws corridors.png for solver.md. Run it from this folder."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial import ConvexHull, HalfspaceIntersection

from lq_game_planner import load_game, parse_game, solve
from lq_game_planner.drawing.arena import draw_arena
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.geometry.prism import in_space

SHOWN = {(0, 3): "#0072b2", (0, 9): "#009e73", (0, 20): "#d55e00"}  # a path and a step

game = parse_game(dict(load_game("workshop").document, time_step=0.4, steps=24))
plan, extent = solve(game), np.array([[-6.0, -4], [3, 4]])
places, velocities = np.split(plan.trajectories().states, 4, axis=-1)[:2]
with house_style():
    axes = Figure(figsize=(7.5, 6.4)).subplots()
    draw_arena(axes, game, extent)
    axes.set(xlim=extent[:, 0], ylim=extent[:, 1], adjustable="box")
    for path in places:
        axes.plot(*path.T, "o-", color="#222222", markersize=4, linewidth=1)
    for (leaf, step), colour in SHOWN.items():
        start, end = places[leaf, step : step + 2]
        hull = np.array([start, start + game.time_step / 2 * velocities[leaf, step], end])
        planes = game.limits.field.corridor(in_space(hull).reshape(1, 9), np.array([-1])).planes
        inside = hull.mean(axis=0) + 1e-3 * planes[0, :2]
        corners = HalfspaceIntersection(planes[:, [0, 1, 3]] * [-1, -1, 1], inside).intersections
        axes.add_patch(Polygon(corners[ConvexHull(corners).vertices], color=colour, alpha=0.25))
        axes.plot(*hull[::2].T, color=colour, linewidth=5, zorder=3)
    fork = places[0, plan.tree.forks[1]]
    axes.annotate("the fork", fork, fork + np.array([0.5, 0.9]), arrowprops={"arrowstyle": "->"})
    axes.set_title("A tree's nodes, and the cells of three of its steps")
    axes.figure.savefig("corridors.png")
