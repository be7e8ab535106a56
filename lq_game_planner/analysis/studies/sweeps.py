"""A study for each value of one key of the game: how wrong may the drone's model be?"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from lq_game_planner.analysis.studies.rollouts import Trial, fits
from lq_game_planner.analysis.studies.study import Study, played
from lq_game_planner.analysis.studies.vehicles import Conditions
from lq_game_planner.game.forms import parse_game
from lq_game_planner.game.game import Game
from lq_game_planner.strategy.user import AdversaryStrategy, DroneStrategy
from lq_game_planner.support.errors import InputError, import_extra

MAX_VALUES = 100
LABELS = {"resolving": "plan", "dash": "dash", "own": "own"}
MEASURES = {"landed_share": "landed", "captured_share": "captured", "lead": "lead (m)"}


@dataclass(frozen=True, eq=False)
class Sweep:
    key: str
    values: tuple[Any, ...]
    studies: tuple[Study, ...]
    is_known: bool  # whether the drone planned for each value

    def rows(self) -> list[dict[str, Any]]:
        """One for each value and drone: each measure, and its 95% interval."""
        return [
            {"value": value, "drone": LABELS[name], **study.outcome(name)}
            for value, study in zip(self.values, self.studies, strict=True)
            for name in study.costs
        ]

    def summary(self) -> dict[str, Any]:
        runs = len(self.studies[0].true_types)
        return {"key": self.key, "is_known": self.is_known, "runs": runs, "rows": self.rows()}

    def save_picture(self, path: str | PathLike[str]) -> None:
        """It needs the extra ``analysis``."""
        figures = import_extra("lq_game_planner.analysis.studies.figures", "analysis")
        figures.save_sweep(self, Path(path))

    def __str__(self) -> str:
        rows = self.rows()
        keys = measures_in(rows)
        table = [[self.key, "drone", *(MEASURES[key] for key in keys)]]
        table += [[str(r["value"]), r["drone"], *(_entry(r, key) for key in keys)] for r in rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def measures_in(rows: list[dict[str, Any]]) -> list[str]:
    return [key for key in MEASURES if all(key in row for row in rows)]


def _entry(row: dict[str, Any], key: str) -> str:
    form = "{:.2f}" if key == "lead" else "{:.0%}"
    return f"{form} ({form} to {form})".format(row[key], *row[f"{key}_ci95"])


def with_value(game: Game, key: str, value: Any) -> Game:
    """``key`` is a path such as ``adversary.max_speed``, or ``types.north.prior``.

    A list's entry goes by its name or its index. The other types share what a prior leaves.
    """
    document = deepcopy(dict(game.document))
    *parents, last = key.replace("[", ".").replace("]", "").split(".")
    holder: Any = document
    for part in parents:
        is_new = isinstance(holder, dict) and part not in holder
        holder = holder.setdefault(part, {}) if is_new else holder[_index(holder, part, key)]
    holder[_index(holder, last, key)] = value
    if parents[:1] == ["types"] and last == "prior" and isinstance(value, int | float):
        others = [(t, p) for t, p in zip(document["types"], game.prior, strict=True)]
        rest = sum(prior for kind, prior in others if kind is not holder)
        for kind, prior in others:
            if kind is not holder and rest and 0 <= value <= 1:
                kind["prior"] = float(prior * (1 - value) / rest)
    return parse_game(document, f"{game.name} with {key} = {value}")


def _index(holder: Any, part: str, key: str) -> str | int:
    if isinstance(holder, dict):
        return part
    for index, entry in enumerate(holder if isinstance(holder, list) else ()):
        if isinstance(entry, dict) and str(entry.get("name")) == part:
            return index
    if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
        return int(part)
    raise InputError(f"{key}: the game has no entry {part!r} there")


def sweep(
    game: Game,
    key: str,
    values: Sequence[Any],
    runs: int = 100,
    *,
    is_known: bool = False,
    seed: int = 0,
    adversary: str | AdversaryStrategy = "best_response",
    drone: str | DroneStrategy | None = None,
    actual: Game | None = None,
    conditions: Conditions | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], object] = lambda _: None,
) -> Sweep:
    """Fly the plan and the dash ``runs`` times for each of the ``values``, on the same draws.

    The drone plans ``game``, and meets each value unawares, unless it ``is_known``. A key that
    changes the steps is always known. The other arguments are those of ``study``.
    """
    game.require_homing()
    if not 1 <= len(values := tuple(values)) <= MAX_VALUES:
        raise InputError(f"values: expected 1 to {MAX_VALUES}, found {len(values)}")
    values = tuple(getattr(value, "tolist", lambda value=value: value)() for value in values)
    met = [with_value(actual or game, key, value) for value in values]
    is_known = is_known or key == "steps" or not all(fits(game, each) for each in met)
    trials = []
    for value, each in zip(values, met, strict=True):
        minded = game if not is_known else with_value(game, key, value) if actual else each
        trials.append(Trial.of(minded, each, conditions))
    studies = [
        played(trial, runs, seed, adversary, drone, executor, progress, ("resolving", "dash"))
        for trial in trials
    ]
    return Sweep(key, values, tuple(studies), is_known)
