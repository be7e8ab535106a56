"""Each axis's commands, its measured velocity and the fitted loop, against time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lq_game_planner.analysis.calibration.calibration import AXES, Calibration
from lq_game_planner.analysis.calibration.identification import Fit
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.drawing.palette import DRONE_COLOUR, type_colour
from lq_game_planner.support.text import printable

_MAX_SHOWN = 40.0  # s; any more, and a lag is too small to see
_SMOOTHING = 0.05  # s on each side, over which positions give a velocity


def save_picture(found: Calibration, path: Path) -> None:
    with house_style():
        figure = Figure(figsize=(10.5, 7.5))
        title = f"How {found.topics.odometry} follows {found.topics.command}"
        figure.suptitle(printable(title), x=0.01, ha="left")
        panels = figure.subplots(len(AXES))
        for index, panel in enumerate(panels):
            _draw_axis(panel, found, index)
        panels[-1].set_xlabel("time after the first odometry (s)")
        fullest = max(panels, key=lambda panel: len(panel.lines))
        panels[0].legend(
            *fullest.get_legend_handles_labels(), loc=(0.7, 1.02), fontsize="small", ncols=3
        )
        figure.savefig(path)


def _draw_axis(panel: Axes, found: Calibration, index: int) -> None:
    signals, axis = found.signals, AXES[index]
    fit, times = found.axes[axis], signals.times
    begin, end = _span(found, fit)
    sent = (begin <= signals.command_times) & (signals.command_times <= end)
    commands = signals.commands[found.command_frame][sent, index]
    panel.step(
        signals.command_times[sent], commands, where="post", color="#999999", label="command"
    )
    shown = (begin <= times) & (times <= end)
    if signals.velocities is None:
        ahead, behind = (
            np.interp(times[shown] + side, times, signals.positions[:, index])
            for side in (_SMOOTHING, -_SMOOTHING)
        )
        measured = (ahead - behind) / (2 * _SMOOTHING)
    else:
        measured = signals.velocities[shown, index]
    panel.plot(times[shown], measured, ".", markersize=3, color=DRONE_COLOUR, label="measured")
    if isinstance(fit, str):
        panel.set_title(f"{axis}: unknown, because {fit}")
    else:
        rows = zip(fit.segments.times, fit.modelled, fit.segments.present > 0, strict=True)
        for number, (when, values, present) in enumerate(r for r in rows if r[0][0] < end):
            when, values = when[present], values[present]
            velocity = np.gradient(values, when) if fit.segments.are_positions else values
            panel.plot(when, velocity, color=type_colour(0), label=None if number else "fit")
        unit = "m" if fit.segments.are_positions else "m/s"
        panel.set_title(f"{axis}: {'a bad fit, ' * fit.is_bad}{fit.error:.3f} {unit} off")
    low, high = panel.get_ylim()
    panel.set(xlim=(begin, end), ylim=(min(low, -0.25), max(high, 0.25)), ylabel="velocity (m/s)")


def _span(found: Calibration, fit: Fit | str) -> tuple[float, float]:
    """The whole of a short flight, or else from where the fit begins."""
    last = float(found.signals.times[-1])
    first = 0.0 if isinstance(fit, str) else float(fit.segments.times[0, 0]) - 1
    begin = max(0.0, min(first, last - _MAX_SHOWN))
    return begin, min(begin + _MAX_SHOWN, last)
