"""How a parameter is declared, converted and checked."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from lq_game_planner.game.document import comma_hint
from lq_game_planner.support.errors import InputError

_FAR = 1e7


@dataclass(frozen=True)
class Rule:
    """What a parameter means and which values it takes. Its type is that of its default."""

    default: Any
    description: str
    least: float = -_FAR
    most: float = _FAR
    choices: tuple[str, ...] = ()
    lengths: tuple[int, ...] = ()  # of a list; any length if empty
    per_axis: bool = False  # a number, or a list of three
    may_name_code: bool = False  # besides the choices, as module:function

    @property
    def expected(self) -> str:
        span = f"from {self.least:g} to {self.most:g}"
        count = " or ".join(str(length) for length in self.lengths if length)
        if self.choices:
            return "one of " + ", ".join(self.choices) + ", or module:function" * self.may_name_code
        return {
            bool: "true or false",
            str: "text",
            int: f"a whole number {span}",
            float: f"a number {span}" + ", or a list of 3" * self.per_axis,
            tuple: f"a list of {count + ' ' if count else ''}numbers {span}",
        }[type(self.default)]

    def is_code(self, value: Any) -> bool:
        return self.may_name_code and ":" in str(value)

    def read(self, name: str, value: Any) -> Any:
        try:
            return self._convert(value)
        except (TypeError, ValueError):
            found = "found nothing" if value is None else f"found {value!r}{self._hint(value)}"
            raise InputError(f"{name}: expected {self.expected}, {found}") from None

    def _hint(self, value: Any) -> str:
        if isinstance(self.default, bool | str):
            return ""
        if isinstance(value, str):
            return comma_hint(value) * (value.count(",") == 1 or " " in value)
        most = 3 if self.per_axis else max(self.lengths, default=1)
        if not isinstance(value, list | tuple) or len(value) <= most:
            return ""
        # ROS hands over a list without its spacing, and 0,5 as two whole numbers.
        is_whole = all(type(item) is int for item in value)
        return comma_hint(value) or "; a decimal comma splits a number in two" * is_whole

    def _convert(self, value: Any) -> Any:
        kind = type(self.default)
        if kind is bool and isinstance(value, bool):
            return value
        if kind is str and isinstance(value, str | int | float):
            if not self.choices or value in self.choices or self.is_code(value):
                return str(value)
        elif self.per_axis and not isinstance(value, int | float):
            if len(numbers := self._numbers(value)) in (1, 3):
                return numbers if len(numbers) == 3 else numbers[0]
        elif kind is tuple:
            numbers = self._numbers(value)
            if not self.lengths or len(numbers) in self.lengths:
                return numbers
        elif kind is float:
            return self._number(value)
        elif kind is int and self._number(value).is_integer():
            return int(value) if str(value).isdecimal() else int(float(value))
        raise ValueError

    def _numbers(self, value: Any) -> tuple[float, ...]:
        items = value.strip("[]").replace(",", " ").split() if isinstance(value, str) else value
        return tuple(map(self._number, () if items is None else items))

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not self.least <= float(value) <= self.most:
            raise ValueError
        return float(value)


def setting(default: Any, description: str, *span: Any, **rule: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(default, description, *span, **rule)})


@dataclass(frozen=True)
class Settings:
    """Checks and converts its fields by their rules."""

    def __post_init__(self) -> None:
        for name, rule in rules_of(type(self)).items():
            object.__setattr__(self, name, rule.read(name, getattr(self, name)))


AnySettings = TypeVar("AnySettings", bound=Settings)


def rules_of(settings: type[Settings]) -> dict[str, Rule]:
    return {entry.name: entry.metadata["rule"] for entry in fields(settings)}
