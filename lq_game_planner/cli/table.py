"""Columns of text for a terminal."""

from unicodedata import category, east_asian_width


def _columns(text: str) -> int:
    """How wide a terminal shows it."""
    return sum(1 + (east_asian_width(c) in "WF") for c in text if category(c) != "Mn")


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(_columns, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            f"  {cell}{' ' * (width - _columns(cell))}"
            for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
