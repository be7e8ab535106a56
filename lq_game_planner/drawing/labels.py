"""Users' names in a picture: a font for each script, and the place where each covers least."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from unicodedata import bidirectional

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.text import Annotation

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.support.text import printable

_FAMILY = "DejaVu Sans"  # It ships with matplotlib.
_MAX_LABEL = 24
_LACKING = ContextVar[frozenset[str]]("lacking", default=frozenset())

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAPS = (0, 6, 13, 26)  # points
_MARKER_RADIUS = 7  # points


def label_of(game: Game, kind: int) -> str:
    return _fitted(game.type_names[kind], f"zone {kind + 1}", _MAX_LABEL)


def title_of(game: Game) -> str:
    return _fitted(Path(game.name).stem, "game", 2 * _MAX_LABEL)


def _fitted(name: str, stand_in: str, most: int) -> str:
    """Shortened in the middle, since long names often differ only at their ends."""
    text = _one_line(name)
    if not _LACKING.get().isdisjoint(text):
        return stand_in
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def _one_line(name: str) -> str:
    return printable(name).replace("\n", " ")


@contextmanager
def fonts_for_names(game: Game, path: Path) -> Iterator[None]:
    """Draw the game's names inside this. An SVG leaves them to its viewer's fonts."""
    names = [_one_line(name) for name in (*game.type_names, Path(game.name).stem)]
    families, lacking = _fonts_for(set("".join(names)))
    stand_ins = [*(f"zone {kind + 1}" for kind in range(len(game.prior))), "game"]
    if swaps := [
        f"{a} as '{b}'" for a, b in zip(names, stand_ins, strict=True) if lacking & set(a)
    ]:
        _warn_once(", ".join(swaps))
    if path.suffix.lower() == ".svg":
        families, lacking = [*families, "sans-serif"], set()
    token = _LACKING.set(frozenset(lacking))
    try:
        with matplotlib.rc_context({"font.family": families}):
            yield
    finally:
        _LACKING.reset(token)


@cache
def _warn_once(swaps: str) -> None:
    logging.getLogger(__name__).warning(
        "warning: no installed font can draw some names, so a PNG, PDF or GIF shows %s. "
        "An SVG or a report keeps the names, for a viewer that has the fonts.",
        swaps,
    )


def _fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """The families to draw with, and the letters that none of them draws."""
    families, lacking = [_FAMILY], letters - _drawn_by(findfont(_FAMILY), letters)
    for font in fontManager.ttflist:
        is_plain = font.style == "normal" and font.weight == 400
        is_real = not font.name.startswith("Last Resort")  # That one has a box for every letter.
        if lacking and is_plain and is_real and (found := _drawn_by(font.fname, lacking)):
            families.append(font.name)
            lacking -= found
    if matplotlib.__version_info__ < (3, 11):  # It would write these from left to right.
        lacking |= {letter for letter in letters if bidirectional(letter) in ("R", "AL")}
    return families, lacking


def _drawn_by(file: str, letters: set[str]) -> set[str]:
    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # Matplotlib's list may be older than the system's fonts.
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def zone_reaches(game: Game) -> Floats:
    """(types,): how far each zone's pad or landing circle reaches from its centre."""
    landing = game.limits.landing
    return np.maximum(game.require_homing().radii, landing.distance if landing else 0.0)


def place_names(axes: Axes, game: Game) -> None:
    """Call it once the layout is fixed, since it measures in pixels."""
    names = [text for text in axes.texts if isinstance(text, Annotation)]
    point, homing = axes.figure.dpi / 72, game.require_homing()
    centres = axes.transData.transform([name.xy for name in names])
    metre = np.ptp(axes.transData.transform([(0, 0), (0, 1)])[:, 1]) * (homing.axes > 1)
    radii = np.maximum(metre * zone_reaches(game) + 2 * point, _MARKER_RADIUS * point)
    inked = np.vstack(
        [_along(line.get_transform().transform(line.get_xydata())) for line in axes.lines]
    )
    taken = [np.array([c - 0.7 * r, c + 0.7 * r]) for c, r in zip(centres, radii, strict=True)]
    for name, centre, radius in zip(names, centres, radii, strict=True):
        half = np.array(name.get_window_extent().size) / 2 + point
        reach = [(radius + gap * point) / np.linalg.norm(_SIDES, axis=1)[:, None] for gap in _GAPS]
        offsets = np.vstack([_SIDES * (distance + half) for distance in reach])
        boxes = centre + offsets[:, None] + [-half, half]
        crossed = ((inked > boxes[:, :1]) & (inked < boxes[:, 1:])).all(axis=-1).any(axis=-1)
        outside = 1 - _share(boxes, axes.bbox.get_points())
        covered = sum(_share(boxes, box) for box in taken)
        inward = (offsets @ (centre - centres.mean(axis=0))) <= 0
        far = np.repeat(_GAPS, len(_SIDES)) / max(_GAPS)
        best = np.argmin(30 * (outside + covered) + 0.6 * crossed + far + 0.1 * inward)
        name.xyann = tuple(offsets[best] / point)
        taken.append(boxes[best])


def _along(path: Floats) -> Floats:
    """Points close enough together that a name cannot lie between two."""
    places = np.linspace(0, len(path) - 1, 200 if len(path) > 1 else 1)
    return np.column_stack([np.interp(places, np.arange(len(path)), axis) for axis in path.T])


def _share(boxes: Floats, other: Floats) -> Floats:
    """How much of each box lies in the other."""
    common = np.minimum(boxes[:, 1], other[1]) - np.maximum(boxes[:, 0], other[0])
    return np.asarray((common.clip(0) / (boxes[:, 1] - boxes[:, 0])).prod(axis=1))
