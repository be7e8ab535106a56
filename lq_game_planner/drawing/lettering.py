"""Users' names in a picture: a font for each script, and a stand-in where none is installed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from unicodedata import bidirectional

import matplotlib
from matplotlib.font_manager import findfont, fontManager, get_font

from lq_game_planner.game.game import Game
from lq_game_planner.support.text import printable

_FAMILY = "DejaVu Sans"  # It ships with matplotlib.
_MAX_LABEL = 24
_LACKING = ContextVar[frozenset[str]]("lacking", default=frozenset())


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
def lettering(game: Game, path: Path) -> Iterator[None]:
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
