"""A flight as a GIF."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from PIL import Image

from lq_game_planner.analysis.replay.scene import planned_paths, scene_of
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.drawing.lettering import lettering
from lq_game_planner.drawing.palette import PLAYER_COLOURS
from lq_game_planner.flight.flown import Flown

_MAX_FRAMES = 81
_DOTS_PER_INCH = 88
_SHORTEST_PLAY, _LONGEST_PLAY, _LAST_FRAME = 4.0, 12.0, 2.0  # s


def save_animation(flown: Flown, path: Path) -> None:
    samples = np.unique(np.linspace(0, len(flown.steps) - 1, _MAX_FRAMES).astype(int))
    frames: list[Image.Image] = []
    with house_style(), lettering(flown.game, path):
        (figure, arena, _, timelines), tracks, heights = scene_of(flown)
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
