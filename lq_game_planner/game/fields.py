"""Typed reads of a document's keys, with errors that name the key."""

import difflib
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np

from lq_game_planner.game.document import comma_hint
from lq_game_planner.game.game import Floats
from lq_game_planner.support.errors import GameError

MAX_MAGNITUDE = 1e9
MIN_POSITIVE = 1e-9
MAX_NAME_LENGTH = 100
_CLOSE = 0.78  # difflib's ratio; two swapped letters in five give 0.8

_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "0"), False)

_TOLERANCE = 1e-6
_MOST_ROUNDING = 0.025  # in the sum of unequal priors


def _show(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a map"
    if _is_list(value):
        return f"a list of {len(value)}"
    return "nothing" if value is None else repr(str(value)[:40])


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _suggestion(key: str, keys: Sequence[str]) -> str:
    word, colon, rest = key.partition(":")
    if colon and word in keys:
        return f"put a space after the colon, as in '{word}: {rest}'"
    by_lower = {known.lower(): known for known in keys}
    if nearest := difflib.get_close_matches(key.lower(), by_lower, n=1, cutoff=_CLOSE):
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"the keys here are {', '.join(keys)}"


class Section:
    """One map of a game file. ``clean`` collects what was read, as plain numbers and text."""

    def __init__(self, content: Any, path: str, keys: Sequence[str]) -> None:
        if not isinstance(content, Mapping):
            expected = f"expected a map with the keys {', '.join(keys)}, found {_show(content)}"
            raise GameError(f"{path}: {expected}" if path else expected)
        self._content = content
        self._prefix = f"{path}." if path else ""
        self.clean: dict[str, Any] = {}
        for key in map(str, content):
            if key not in keys:
                shown = key[:60] if key.isprintable() else repr(key[:60])
                self.fail(shown, f"unknown key; {_suggestion(key[:60], keys)}")

    def fail(self, key: str, cause: str) -> NoReturn:
        raise GameError(f"{self._prefix}{key}: {cause}")

    def has(self, key: str) -> bool:
        value = self._content.get(key)
        return value is not None and not (isinstance(value, str) and value in ("~", "null"))

    def names(self, key: str) -> bool:
        """Even with no value: a limit that was left blank must not pass for no limit."""
        return key in self._content

    def set_default(self, key: str, value: Any) -> None:
        """Read on as if the file had this value, unless it names the key."""
        self._content = {key: value, **self._content}

    def length(self, key: str, *, of_row: bool = False) -> int:
        """Of a list, or of its first row, before it is checked. A number has 1, and no key 0."""
        value: Any = self._content.get(key)
        if of_row and _is_list(value) and len(value):
            value = value[0]
        return len(value) if _is_list(value) else int(self.has(key))

    def comma_hint(self, key: str) -> str:
        return comma_hint(self._content.get(key))

    def section(self, key: str, keys: Sequence[str]) -> "Section":
        child = Section(self._required(key), self._prefix + key, keys)
        self.clean[key] = child.clean
        return child

    def sections(self, key: str, keys: Sequence[str], most: int, least: int = 1) -> list["Section"]:
        items = self._list(key, self._required(key))
        if not least <= len(items) <= most:
            self.fail(key, f"expected {least} to {most} entries, found {len(items)}")
        children = [Section(item, f"{key}[{i}]", keys) for i, item in enumerate(items)]
        self.clean[key] = [child.clean for child in children]
        return children

    def name(self, key: str) -> str:
        value = self._required(key)
        if isinstance(value, Mapping) or _is_list(value):
            self.fail(key, f"expected a name, found {_show(value)}")
        name = str(value).strip()
        if "\ufffd" in name:
            self.fail(key, f"{name[:40]!r} is not Unicode text; save the file as UTF-8")
        # Persian, Indic scripts and emoji are spelled with zero-width joiners.
        letters = name.replace("\u200c", "").replace("\u200d", "")
        if not (letters and len(name) <= MAX_NAME_LENGTH and letters.isprintable()):
            self.fail(key, f"expected 1 to {MAX_NAME_LENGTH} printable characters")
        self.clean[key] = name
        return name

    def text(self, key: str) -> str:
        value = self._required(key)
        if isinstance(value, Mapping) or _is_list(value):
            self.fail(key, f"expected text, found {_show(value)}")
        self.clean[key] = str(value).strip()
        return str(value).strip()

    def choice(self, key: str, words: Sequence[str]) -> str:
        """The first word is the default, which stays out of ``clean``."""
        if not self.names(key):
            return words[0]
        if (word := self.text(key).lower()) not in words:
            self.fail(key, f"expected {' or '.join(words)}, found {_show(self._content[key])}")
        self.clean[key] = word
        return word

    def flag(self, key: str) -> bool:
        """False by default."""
        if not self.names(key):
            return False
        if (word := self.text(key).lower()) not in _FLAGS:
            self.fail(key, f"expected true or false, found {_show(self._content[key])}")
        self.clean[key] = _FLAGS[word]
        return _FLAGS[word]

    def number(self, key: str, default: float | None = None) -> float:
        given = self._required(key) if default is None or key in self._content else default
        self.clean[key] = number = self._number(key, given)
        return number

    def positive(self, key: str, default: float | None = None) -> float:
        """A default stays out of ``clean``."""
        if default is not None and not self.names(key):
            return default
        return self.require_positive(key, self.number(key))

    def not_negative(self, key: str) -> float:
        if (number := self.number(key)) < 0:
            self.fail(key, f"must not be negative, found {number:g}")
        return number

    def require_positive(self, key: str, number: float) -> float:
        if number < MIN_POSITIVE:
            self.fail(key, f"must be positive (at least {MIN_POSITIVE:g}), found {number:g}")
        return number

    def integer(self, key: str, least: int, most: int) -> int:
        number = self.number(key)
        if not (number.is_integer() and least <= number <= most):
            self.fail(key, f"expected a whole number from {least} to {most}, found {number:g}")
        self.clean[key] = int(number)
        return int(number)

    def vector(
        self, key: str, size: int | None, *, optional: bool = False, broadcast: bool = False
    ) -> Floats:
        """A list of numbers. An optional one is zero by default; ``broadcast`` repeats a scalar."""
        given: Any = 0 if optional and key not in self._content else self._required(key)
        if _is_list(given):
            if any(";" in str(item) for item in given) and (hint := comma_hint(given)):
                self.fail(key, f"numbers are separated by commas, not semicolons{hint}")
            values = [self._number(f"{key}[{i}]", item) for i, item in enumerate(given)]
        else:
            values = [self._number(key, given)]
            if size and (broadcast or (optional and values == [0])):
                values *= size
        if size is not None and len(values) != size:
            hint = comma_hint(given) * (len(values) > size)
            self.fail(key, f"expected a list of {size} numbers, found {_show(given)}{hint}")
        self.clean[key] = values
        return np.array(values)

    def matrix(self, key: str, rows: int, columns: int, *, optional: bool = False) -> Floats:
        given: Any = 0 if optional and key not in self._content else self._required(key)
        if not _is_list(given):
            scalar = self._number(key, given)
            if rows == columns == 1 or (optional and scalar == 0):
                given = [[scalar] * columns] * rows
        if len(self._list(key, given)) != rows:
            self.fail(key, f"expected a matrix with {rows} rows, found {len(given)}")
        values = []
        for i, row in enumerate(given):
            if len(self._list(f"{key}[{i}]", row)) != columns:
                found = f"found {len(row)}{comma_hint(row) * (len(row) > columns)}"
                self.fail(f"{key}[{i}]", f"expected a row of {columns} numbers, {found}")
            values.append([self._number(f"{key}[{i}][{j}]", item) for j, item in enumerate(row)])
        self.clean[key] = values
        return np.array(values)

    def symmetric(self, key: str, size: int, *, optional: bool = False) -> Floats:
        matrix = self.matrix(key, size, size, optional=optional)
        if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
            self.fail(key, "the matrix must be symmetric")
        return (matrix + matrix.T) / 2

    def _required(self, key: str) -> Any:
        if self._content.get(key) is None:
            self.fail(key, "the key has no value" if key in self._content else "the key is missing")
        return self._content[key]

    def _list(self, key: str, value: Any) -> Any:
        if not _is_list(value):
            self.fail(key, f"expected a list, found {_show(value)}")
        return value

    def _number(self, key: str, value: Any) -> float:
        if isinstance(value, Mapping) or _is_list(value):
            self.fail(key, f"expected a number, found {_show(value)}{comma_hint(value)}")
        text = str(value).strip().replace("\u2212", "-").replace("\u2013", "-").lower()
        top, slash, bottom = text.replace(".nan", "nan").replace(".inf", "inf").partition("/")
        try:
            number = float(top) / float(bottom) if slash else float(top)
        except (ValueError, ZeroDivisionError):
            hint = comma_hint(text) or "; write a list in [ ]" * ("," in text)
            self.fail(key, f"expected a number, found {_show(value)}{hint}")
        if not math.isfinite(number):
            self.fail(key, f"expected a finite number, found {_show(value)} (NaN or infinite)")
        if abs(number) > MAX_MAGNITUDE:
            self.fail(key, f"{number:g} is past the limit of ±{MAX_MAGNITUDE:g}")
        return number


def read_prior(top: Section, types: list[Section]) -> Floats:
    written = np.array([entry.number("prior") for entry in types])
    for entry, probability in zip(types, written, strict=True):
        if probability < 0:
            entry.fail("prior", f"must not be negative, found {probability:g}")
    total = float(written.sum())
    if not adds_up(written):
        cause = f"the priors add up to {total:.7g}, not 1; a fraction such as 1/3 is allowed"
        top.fail("types[*].prior", cause)
    if abs(total - 1) > _TOLERANCE:
        # An earlier release reads the recorded document too, and takes no rounding.
        for entry in types:
            entry.clean["prior"] /= total
    return written / total


def adds_up(prior: Floats) -> bool:
    """To 1, but for rounding. One decimal counts as exact, so 0.5 and 0.4 are a mistake."""
    if abs(prior.sum() - 1) <= _TOLERANCE:
        return True
    places = np.array([-int(Decimal(repr(p)).as_tuple().exponent) for p in prior.tolist()])
    last_digit = np.where(places > 1, 10.0**-places, 0) * (1 - 1e-6)
    if not np.ptp(prior):
        return bool(abs(prior[0] - 1 / len(prior)) < last_digit[0])
    return bool(abs(prior.sum() - 1) < min(last_digit.sum() / 2, _MOST_ROUNDING))
