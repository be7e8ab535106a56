"""One HTML page that needs nothing else: matplotlib draws it, and a script moves the time."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from io import StringIO
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lq_game_planner.analysis.replay.output.animation import planned_paths, scene_of
from lq_game_planner.analysis.replay.output.text import findings, headline
from lq_game_planner.analysis.replay.result import ReplayResult
from lq_game_planner.drawing.figures import house_style
from lq_game_planner.drawing.labels import fonts_for_names
from lq_game_planner.drawing.palette import PLAYER_COLOURS
from lq_game_planner.game.game import Floats
from lq_game_planner.support.text import printable
from lq_game_planner.vehicle.frames import PLAYERS

MAX_DRAWN_GAMES = 20
_MAX_PLANS = 400  # in a longer game, neighbouring steps show the same plan
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def save_report(
    bag: str, games: dict[int, ReplayResult], warnings: Sequence[str], path: Path
) -> None:
    page, script = (Path(__file__).with_suffix(s).read_text("utf-8") for s in (".html", ".js"))
    notes = list(warnings)
    if len(games) > MAX_DRAWN_GAMES:
        notes.append(f"Only the first {MAX_DRAWN_GAMES} games are drawn; --only chooses another.")
    sections = [
        _section(number, game, is_drawn=place < MAX_DRAWN_GAMES)
        for place, (number, game) in enumerate(games.items())
    ]
    html = Template(page).substitute(
        title=_text(bag),
        warnings="".join(f'<p class="warning">{_text(note)}</p>' for note in notes),
        games="\n".join(sections),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(html, encoding="utf-8", errors="replace", newline="\n")


def _text(text: str) -> str:
    return escape(printable(text))


def _section(number: int, game: ReplayResult, *, is_drawn: bool) -> str:
    table = "".join(
        f"<dt>{_text(label)}</dt><dd>{_text(finding)}</dd>"
        for label, finding in findings(game.summary).items()
    )
    heading = f"<h2>{_text(headline(number, game.summary))}</h2>"
    if not is_drawn:
        return f"<section>{heading}<dl>{table}</dl></section>"
    svg, motion = _drawing(game)
    return (
        f'<section data-motion="{escape(json.dumps(motion, separators=(",", ":")))}">{heading}'
        f'<figure>{svg}</figure><div class="controls"><button>Play</button>'
        f'<input type="range" min="0" max="{len(motion["x"]) - 1}" value="0" aria-label="time">'
        f"</div><output></output><dl>{table}</dl></section>"
    )


def _drawing(game: ReplayResult) -> tuple[str, dict[str, Any]]:
    """The figure as SVG, and what moves on it, in the SVG's coordinates."""
    flown, buffer = game.flown, StringIO()
    with house_style(), fonts_for_names(flown.game, Path("report.svg")):
        drawing, tracks, heights = scene_of(flown)
        figure, arena, timelines = drawing.figure, drawing.arena, drawing.timelines
        figure.savefig(buffer, format="svg", metadata=_NO_METADATA)

    def placed(axes: Axes, points: Floats) -> Any:
        inches = (axes.transData - figure.dpi_scale_trans).transform(points.reshape(-1, 2))
        inches[:, 1] = figure.get_figheight() - inches[:, 1]
        return np.round(72 * inches, 1).reshape(points.shape)

    in_tree = placed(timelines["tree"], np.c_[flown.times, heights])
    stride = 1 + len(flown.steps) // _MAX_PLANS
    motion = {
        "colours": PLAYER_COLOURS,
        "tracks": placed(arena, tracks).tolist(),
        "stride": stride,
        "plans": [
            placed(arena, planned_paths(flown, sample)).tolist()
            for sample in range(0, len(flown.steps), stride)
        ],
        "x": in_tree[:, 0].tolist(),
        "treeY": in_tree[:, 1].tolist(),
        "spans": [
            placed(a, np.c_[[0, 0], a.get_ylim()])[:, 1].tolist() for a in timelines.values()
        ],
        "times": flown.times.tolist(),
        "captions": [_caption(row, flown.game.type_names) for row in game.rows()],
    }
    svg = buffer.getvalue()
    return svg[svg.index("<svg") :], motion


def _caption(row: dict[str, Any], types: Sequence[str]) -> str:
    likely = [name for name in types if row[f"belief_{name}"] >= 0.005]
    beliefs = ", ".join(f"{name} {row[f'belief_{name}']:.0%}" for name in likely)
    axes = [axis for axis in "xyz" if f"adversary_{axis}" in row]
    gap = [row[f"drone_{axis}"] - row[f"adversary_{axis}"] for axis in axes]
    efforts = [(name, f"{name}_effort") for name in PLAYERS]
    parts = [
        f"{row['time']:g} s, step {row['step']}",
        *[f"{np.linalg.norm(gap):.2f} m apart"] * bool(gap),
        f"{'estimated ' * row['is_estimate']}belief: {beliefs} ({row['entropy_bits']:.2f} bits)",
        "effort: " + ", ".join(f"{name} {row[key]:.3f}" for name, key in efforts if key in row),
    ]
    if row["status"]:
        parts.append(f"solve: {row['solve_ms']:.2f} ms, {row['status']}")
    parts += [
        f"{key.replace('_', ' ')}: {row[key]}" for key in ("limited_by", "differs") if row[key]
    ]
    return printable("  ·  ".join(parts))
