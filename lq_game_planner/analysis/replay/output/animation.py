"""A flight's figure as time passes: what moves in it, for the report's slider and for a GIF."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from PIL import Image

from lq_game_planner.assessment.flown import Flown
from lq_game_planner.drawing.arena import arena_points
from lq_game_planner.drawing.figures import FlightFigure, flight_figure, house_style
from lq_game_planner.drawing.labels import fonts_for_names
from lq_game_planner.drawing.palette import PLAYER_COLOURS
from lq_game_planner.drawing.timelines import tree_heights
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.fast import fast_solver

_MAX_PLANNED_PATHS = 4
_MAX_PLANNED_POINTS = 14
_MAX_POINTS_AMONG_OBSTACLES = 30  # Longer chords would seem to cut through them.

_MAX_FRAMES = 81
_DOTS_PER_INCH = 88
_SHORTEST_PLAY, _LONGEST_PLAY, _LAST_FRAME = 4.0, 12.0, 2.0  # s


class Scene(NamedTuple):
    drawing: FlightFigure
    tracks: Floats  # (players, samples, 2), in the arena's coordinates
    tree_heights: Floats  # (samples,): the place in the planned tree


def scene_of(flown: Flown) -> Scene:
    """The figure with its layout fixed, and the flown paths faint. Call it in the house style."""
    drawing = flight_figure(flown, with_cost=not flown.adversary_left)
    for path in drawing.paths:
        path.set(alpha=0.15, marker="")
    drawing.arena.set_autoscale_on(False)
    return Scene(drawing, arena_points(flown.times, flown.states), tree_heights(flown))


def planned_paths(flown: Flown, sample: int) -> Floats:
    """(paths, players, points, 2): the likeliest paths of the plan that one cycle made."""
    if sample >= len(flown.moves):
        return np.empty((0, 2, 0, 2))
    tree, branch = flown.moves[sample]
    solver = fast_solver(flown.game_at(int(flown.steps[sample])))
    plan = solver.evaluate(tree.below(branch, steps_taken=0), flown.states[sample])
    states = plan.trajectories().states[
        np.argsort(-plan.tree.mass.sum(axis=1))[:_MAX_PLANNED_PATHS]
    ]
    count = (
        _MAX_POINTS_AMONG_OBSTACLES if flown.game.limits.field.has_solids else _MAX_PLANNED_POINTS
    )
    shown = np.unique(np.linspace(0, states.shape[1] - 1, count).astype(int))
    times = (plan.step + shown) * flown.game.time_step
    return np.array([arena_points(times, path[shown]) for path in states])


def save_animation(flown: Flown, path: Path) -> None:
    samples = np.unique(np.linspace(0, len(flown.steps) - 1, _MAX_FRAMES).astype(int))
    frames: list[Image.Image] = []
    with house_style(), fonts_for_names(flown.game, path):
        drawing, tracks, heights = scene_of(flown)
        figure, arena, timelines = drawing.figure, drawing.arena, drawing.timelines
        figure.set_dpi(_DOTS_PER_INCH)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        plans = [LineCollection([], colors=colour, linewidths=1.4) for colour in PLAYER_COLOURS]
        for plan in plans:
            arena.add_collection(plan, autolim=False)
        style: dict[str, Any] = {"linewidth": 2.8, "markersize": 11, "markevery": [-1]}
        trails = [arena.plot([], [], "o-", color=colour, **style)[0] for colour in PLAYER_COLOURS]
        cursors = [axes.axvline(0, color="black", linewidth=1) for axes in timelines.values()]
        (place,) = timelines["tree"].plot([], [], "o", color="black")
        for sample in samples:
            planned, time = planned_paths(flown, sample), flown.times[sample]
            for player, (plan, trail) in enumerate(zip(plans, trails, strict=True)):
                plan.set_segments(list(planned[:, player]))
                trail.set_data(*tracks[player, : sample + 1].T)
            for cursor in cursors:
                cursor.set_xdata([time, time])
            place.set_data([time], [heights[sample]])
            canvas.restore_region(background)
            for artist in (*plans, *trails, *cursors, place):
                figure.draw_artist(artist)
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            palette = frames[0] if frames else None
            frames.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
    play = np.clip(np.ptp(flown.times), _SHORTEST_PLAY, _LONGEST_PLAY)
    durations = [int(1000 * play / len(frames))] * (len(frames) - 1) + [int(1000 * _LAST_FRAME)]
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
