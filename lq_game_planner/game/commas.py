"""Decimal commas. Inside brackets or braces, YAML and JSON read ``0,5`` as two entries."""

import re
from itertools import pairwise
from typing import Any

from lq_game_planner.support.errors import GameError

# In a lookahead, so that 1,2,3 gives both of its pairs.
_PAIR = re.compile(r"(?<![\w.+\-\u2212])(?=([-+\u2212]?\d+,\d+(?:[eE][-+]?\d+)?)(?![\w.]))")
_LEADING_ZERO = re.compile(r",0\d")


class TightList(list[Any]):
    """A list with a ``pair`` such as ``0,5``. Only its key knows whether that is one number."""

    pair: str


def mark_commas(document: Any, text: str, depth: int) -> Any:
    """Refuse the commas that can only be decimal, and mark the lists where one may be."""
    pairs = set(_PAIR.findall(text))
    return _marked(document, pairs, "", depth) if pairs else document


def comma_hint(value: Any) -> str:
    """What to add to an error about ``value``, if a decimal comma may be the cause."""
    if isinstance(value, TightList):
        return f"; if {value.pair} has a decimal comma, write {value.pair.replace(',', '.')}"
    if isinstance(value, str) and (found := _PAIR.search(value[:100])):
        return f"; {_advice(found[1])}"
    return ""


def _advice(pair: str) -> str:
    pair = pair[:40]
    return f"{pair} has a decimal comma; write decimals with a point, as {pair.replace(',', '.')}"


def _marked(value: Any, pairs: set[str], path: str, depth: int) -> Any:
    if depth and isinstance(value, dict):
        prefix = f"{path}." if path else ""
        for (key, whole), (decimals, nothing) in pairwise(value.items()):
            if nothing is None and (pair := _joined(whole, decimals)) in pairs:
                raise GameError(f"{prefix}{key[:60]}: {_advice(pair)}")
        return {k: _marked(v, pairs, prefix + k[:60], depth - 1) for k, v in value.items()}
    if not (depth and isinstance(value, list)):
        return value
    items = [_marked(item, pairs, f"{path}[{i}]", depth - 1) for i, item in enumerate(value)]
    tight = [pair for both in pairwise(items) if (pair := _joined(*both)) in pairs]
    if certain := next(filter(_LEADING_ZERO.search, tight), None):
        raise GameError(f"{path}: {_advice(certain)}")
    if not tight:
        return items
    marked = TightList(items)
    marked.pair = tight[0][:40]
    return marked


def _joined(whole: Any, decimals: Any) -> str:
    """Semicolons are what separates numbers where the comma is decimal."""
    if not (isinstance(whole, str) and isinstance(decimals, str)):
        return ""
    return f"{whole.rpartition(';')[2].strip()},{decimals.partition(';')[0]}"
