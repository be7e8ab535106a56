"""Bytes to nested dicts, lists and strings, with hints about decimal commas.

Every scalar stays text, because only the key knows what it means: YAML 1.1 would read the
number ``1e-2`` as text and the name ``no`` as false.
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from lq_game_planner.support.errors import GameError

MAX_BYTES = 4 << 20
MAX_NESTING = 16
MAX_ALIASES = 200
MAX_VALUES = 250_000  # after aliases are expanded

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"lists and maps are nested more than {MAX_NESTING} deep"
_C_COMMENT = re.compile(r"(^|\s)(//|/\*\s)")
# What word processors and web pages put in place of the characters that were typed.
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""})

# In a lookahead, so that 1,2,3 gives both of its pairs.
_PAIR = re.compile(r"(?<![\w.+\-\u2212])(?=([-+\u2212]?\d+,\d+(?:[eE][-+]?\d+)?)(?![\w.]))")
_LEADING_ZERO = re.compile(r",0\d")


def read_file(path: Path) -> Any:
    """Parse YAML or JSON in any Unicode encoding."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise
    except OSError as error:
        raise GameError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise GameError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    # A legacy code page does no harm in comments; a name that holds one is refused later.
    text = raw.decode(json.detect_encoding(raw), errors="replace").translate(_LOOKALIKES)
    if not text.strip():
        raise GameError("the file is empty")
    return mark_commas(_parse(text), text, MAX_NESTING)


def _parse(text: str) -> Any:
    if text.lstrip().startswith("{"):
        try:
            return json.loads(
                text, object_pairs_hook=_unique, parse_int=str, parse_float=str, parse_constant=str
            )
        except RecursionError:
            raise GameError(_TOO_DEEP) from None
        except json.JSONDecodeError:
            text = text.replace("\t", " ")  # It may be YAML's flow style, or JSON with comments.
    try:
        return _YamlReader(yaml.parse(text, Loader=_LOADER)).read()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml scans ahead, and has its own limit.
            raise GameError(_TOO_DEEP) from None
        raise GameError(_describe_syntax(error, text)) from None
    except yaml.YAMLError:
        raise GameError("the file holds control characters; it is not YAML or JSON text") from None


def _describe_syntax(error: yaml.MarkedYAMLError, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    content = "".join(text.splitlines()[line : line + 1])
    indent = content[: len(content) - len(content.lstrip())]
    cause = error.problem
    if content.lstrip().startswith("```"):
        cause = "remove the ``` lines, which are Markdown"
    elif any(map(_C_COMMENT.search, text.splitlines()[max(line - 1, 0) : line + 1])):
        cause = "a comment begins with #, not with // or /*"
    elif "\ufffd" in content:
        cause = "it is not Unicode text; save the file as UTF-8"
    elif "\t" in indent:
        cause = "YAML is indented with spaces, not tabs"
    return f"line {line + 1}: not valid YAML or JSON: {cause}"


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise GameError(f"{key[:60]}: the key is repeated")
        result[key] = value
    return result


class _YamlReader:
    """Builds values from parser events, so that limits apply before the work is done."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._aliases = 0
        self._values = 0

    def read(self) -> Any:
        documents = [
            self._value(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise GameError("the file holds several YAML documents; a game file holds one")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise GameError(_TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        before = self._values
        self._count(1)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value or None
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._items()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._items():
            line = f"line {event.start_mark.line + 1}"
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise GameError(f"{line}: a key must be a plain word")
            # The decimals of 0,5 pass for a key, and ``mark_commas`` names that cause.
            if key in own and not (key.isdecimal() and own[key] is None):
                raise GameError(f"{line}: {key[:60]}: the key is repeated")
            own[key] = self._value(next(self._events), depth)
        merged = own.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise GameError("<<: only a map can be merged into a map")
            own = defaults | own
        return own

    def _alias(self, event: Any) -> Any:
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise GameError(f"the file has more than the limit of {MAX_ALIASES} aliases")
        if event.anchor not in self._anchors:
            raise GameError(
                f"line {event.start_mark.line + 1}: the alias *{event.anchor} "
                "has no finished anchor before it"
            )
        value, size = self._anchors[event.anchor]
        self._count(size)
        return value

    def _count(self, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise GameError(f"with aliases expanded, the file has over {MAX_VALUES} values")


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
