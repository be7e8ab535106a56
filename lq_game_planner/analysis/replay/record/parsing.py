"""The games in a planner's record. Nothing in a bag is trusted to have the right shape."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lq_game_planner.assessment.flown import Leg
from lq_game_planner.bags.series import Series
from lq_game_planner.bags.storage import Warn
from lq_game_planner.flight import record
from lq_game_planner.flight.change import Change
from lq_game_planner.flight.record import Event
from lq_game_planner.game.forms import parse_game
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.solver.plan import Status
from lq_game_planner.support.errors import InputError

_MALFORMED = (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError)
_MAX_NUMBER = 1e30


@dataclass(frozen=True)
class RecordedGame:
    namespace: str
    written: Game
    settings: PlannerSettings
    topics: Mapping[str, str]
    start: Event | None  # the start, with the tree that the first step inherited
    steps: list[Event]
    end: Event | None
    changes: Sequence[Event] = ()

    @cached_property
    def legs(self) -> list[Leg]:
        return record.legs_of(self.written, self.game, self.changes)

    @cached_property
    def game(self) -> Game:
        """The game as the planner solved it, with its margin round the obstacles."""
        return record.solved_game(self.written, self.settings.obstacle_margin, self.steps)


def recorded_games(
    events: Mapping[str, list[Event]], game: Game | None, settings: PlannerSettings, warn: Warn
) -> Iterator[RecordedGame]:
    """``game`` and ``settings`` serve only where the record lacks its start."""
    namespaces: dict[str, list[Event]] = {}
    for topic, arrivals in events.items():
        namespace = topic.removesuffix(record.GAME_TOPIC).removesuffix(record.STEPS_TOPIC)
        namespaces.setdefault(namespace.rstrip("/"), []).extend(arrivals)
    for namespace, arrivals in namespaces.items():
        starts = [event for event in arrivals if event.get("event") == "start"]
        for event in arrivals:
            if event.get("event") == "stop":
                warn(f"a landing was stopped: {event.get('cause')}")
            elif event.get("event") == "end" and event.get("start_time") is None:
                warn(f"a game was stopped before its first step: {event.get('cause')}")
        unused = list(starts)
        for run in _runs(arrivals):
            start = next((e for e in unused if e.get("start_time") == run[0]["start_time"]), None)
            if start:
                unused.remove(start)
            # One planner plays one game, so any of its starts will do to describe it.
            if starts:
                described = _described(start or starts[0])
            elif game:
                described = (game, settings, {})
            else:
                raise InputError(f"the bag lacks {namespace}/{record.GAME_TOPIC}; pass --game")
            valid = list(_valid_in(run, described[0]))
            if len(valid) < len(run):
                warn(f"{len(run) - len(valid)} of the planner's events are malformed, and left out")
            steps = [event for event in valid if event["event"] == "step"]
            if steps:
                end = valid[-1] if valid[-1]["event"] == "end" else None
                changes = [event for event in valid if event["event"] == "change"]
                start = start if start and _is_valid(start, described[0]) else None
                recorded = RecordedGame(namespace, *described, start, steps, end, changes)
                if not record.can_solve_again(recorded.game, steps):
                    warn("an earlier release planned this field, so its plans are not solved again")
                yield recorded


def _runs(events: list[Event]) -> list[list[Event]]:
    """Each game's steps and end. After a restart, simulated time may give two the same start."""
    runs: list[list[Event]] = []
    for event in events:
        is_timed = event.get("start_time") is not None and isinstance(event.get("step"), int)
        if event.get("event") not in ("step", "change", "end") or not is_timed:
            continue
        last = runs[-1][-1] if runs else {}
        if last | {"received": 0} == event | {"received": 0}:
            continue  # recorded twice
        is_same = (
            last.get("event") in ("step", "change") and last["start_time"] == event["start_time"]
        )
        if is_same and last["step"] - (last["event"] == "change") < event["step"]:
            runs[-1].append(event)
        else:
            runs.append([event])
    return runs


def _described(start: Event) -> tuple[Game, PlannerSettings, dict[str, str]]:
    try:
        game = parse_game(start["game"], str(start["name"]))
        known = {k: v for k, v in start["settings"].items() if k in rules_of(PlannerSettings)}
        topics = {role: str(name) for role, name in start["topics"].items()}
        game.require_homing()
        return game, PlannerSettings(**known), topics
    except _MALFORMED as error:
        raise InputError(f"the recorded game cannot be read: {error}") from None


def is_numbers(value: Any, *shape: int) -> bool:
    try:
        numbers = np.array(value)
    except ValueError:  # It is ragged.
        return False
    is_numeric = numbers.dtype.kind in "if" and numbers.shape == shape
    return bool(is_numeric and (np.abs(numbers) < _MAX_NUMBER).all())


def _valid_in(run: list[Event], game: Game) -> Iterator[Event]:
    """Each by the steps that the game had at its time."""
    for event in run:
        if event["event"] == "change":
            with suppress(*_MALFORMED):
                game = replace(game, steps=Change.of(event).steps)
                yield event
        elif _is_valid(event, game):
            yield event


def _is_valid(event: Event, game: Game) -> bool:
    axes = game.require_homing().axes
    try:
        if event["event"] == "start":
            return bool(record.tree_in(event, game).forks[0] == 0)
        if event["event"] == "end" and not event["finished"]:
            return isinstance(event["cause"], str)
        if event["event"] == "end":
            last = range(1 if game.limits.is_time_free else game.steps, game.steps + 1)
            is_known = event["true_type"] in game.type_names and event["step"] in last
            is_known &= is_numbers(event.get("ages", (0, 0)), 2)
            is_known &= is_numbers(event.get("velocity_bias", (0, 0, 0)), 3)
            is_known &= isinstance(event.get("adversary_left"), str) or is_numbers(event["cost"])
            return is_known and is_numbers(event["state"], 4 * axes)
        tree = record.tree_in(event, game)
        shapes = {"state": [4 * axes], "belief": [len(game.prior)], "control": [axes]}
        shapes |= {"command": [3], "world_command": [3], "stamps": [2], "ages": [2]}
        shapes |= {"time": [], "start_time": [], "value": [], "solve_ms": []}
        if "solved_from" in event:
            shapes |= {"solved_from": [4 * axes], "estimate": [6], "push": [3]}
        return (
            all(is_numbers(event[key], *shape) for key, shape in shapes.items())
            and tree.forks[0] == event["step"]
            and np.shape(event.get("estimated", (False, False))) == (2,)
            and event["branch"] >= 0
            and tree.below(event["branch"]).mass.sum() > 0
            and min(event["belief"]) >= 0
            and sum(event["belief"]) > 0
            and Status(event["status"]) is not Status.FAILED
            and all(isinstance(name, str) for name in event["limited_by"])
        )
    except _MALFORMED:
        return False


def readings_in(
    recorded: RecordedGame, beliefs: Mapping[str, Series]
) -> dict[int, Sequence[float]]:
    """By step. A reading has no stamp, so it belongs to the step recorded nearest to it."""
    series = beliefs.get(f"{recorded.namespace}/{record.READING_TOPIC}")
    if series is None or series.width != 1 + len(recorded.game.prior):
        return {}
    times = np.array([event["received"] for event in recorded.steps])
    slack = np.ptp(times) / max(len(times) - 1, 1)
    rows = series.between(0, times.min() - slack, times.max() + slack)
    return {
        recorded.steps[int(np.abs(times - received).argmin())]["step"]: belief
        for received, *belief in rows.tolist()
        if all(0 <= share <= 1 + 1e-9 for share in belief)
    }
