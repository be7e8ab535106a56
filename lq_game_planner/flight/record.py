"""The planner's public record: JSON events that the adversary and a replay both read."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from lq_game_planner.assessment.flown import ChosenBranch, Flown, Leg
from lq_game_planner.flight.change import Change
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import evaluate
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import ZERO
from lq_game_planner.vehicle.obstacles import with_margin
from lq_game_planner.vehicle.vehicle import Command

FORMAT = 1
CONTROL_TOPIC = "adversary/control"
GAME_TOPIC = "record/game"  # latched, so that a recorder that joins late still gets the game
HOLD_SERVICE = "adversary/hold"
READING_TOPIC = "adversary/belief"
START_TOPIC = "game_start"  # a time and nothing else, so that an interceptor may hear it
STEPS_TOPIC = "record/steps"
SECRET_SETTINGS = ("true_type", "seed")
MAX_EVENT_CHARACTERS = 16 << 20

_SLIGHT_BEND = 0.005  # m

# The key of the format version, which also marks a string as one of ours.
_MARK = "lq_game_record"
_PREFIX = f'{{"{_MARK}"'

Event = dict[str, Any]


def encode(event: Event) -> str:
    return json.dumps({_MARK: FORMAT, **event}, separators=(",", ":"))


def decode(text: str) -> Event | None:
    """The event in a string message, or None if the string is somebody else's."""
    if _MARK not in text[: 4 * len(_PREFIX)] or len(text) > MAX_EVENT_CHARACTERS:
        return None
    try:
        event = json.loads(text)
        version = event.pop(_MARK)
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError):
        return None
    if version != FORMAT:
        raise InputError(
            f"the planner's record has format {version!r}, and this release reads format "
            f"{FORMAT}; upgrade lq_game_planner"
        )
    return dict(event)


def arena_of(game: Game) -> str:
    """A digest of what two nodes must agree on. Their efforts, weights and noise may differ."""
    agreed = [game.time_step, game.steps, (game.require_homing().targets + 0.0).tolist()]
    return hashlib.sha256(json.dumps(agreed).encode()).hexdigest()[:12]


def public_settings(settings: PlannerSettings) -> dict[str, Any]:
    return {name: value for name, value in asdict(settings).items() if name not in SECRET_SETTINGS}


def tree_fields(tree: Tree) -> dict[str, Any]:
    ends = {} if tree.ends is None else {"ends": tree.ends.tolist()}
    return {"forks": tree.forks.tolist(), "mass": tree.mass.tolist(), **ends}


def plan_fields(plan: Plan) -> dict[str, Any]:
    fields, field = tree_fields(plan.tree), plan.game.limits.field
    if field.has_solids and plan.game.require_homing().axes > 1:
        fields["sketch"] = plan.sketch().round(2).tolist()
    return fields | ({"corridors": True} if field else {})


def command_fields(solved_from: Floats, command: Command) -> dict[str, Any]:
    """Records from before the tracker kept a reference lack the last three."""
    return {
        "command": command.velocity,
        "world_command": command.world_velocity,
        "limited_by": command.limited_by,
        "solved_from": solved_from.tolist(),
        "estimate": [*command.estimate.position, *command.estimate.velocity],
        "push": command.push,
    }


def tree_in(event: Mapping[str, Any], game: Game) -> Tree:
    tree = Tree(np.array(event["forks"]), np.array(event["mass"]), (), event.get("ends")).checked(
        game
    )
    if "sketch" not in event:
        return tree
    sketch = np.array(event["sketch"], dtype=np.float64)
    if (
        sketch.ndim != 3
        or sketch.shape[::2] != (len(tree.forks), 2 if game.limits.field.is_flat else 3)
        or not np.isfinite(sketch).all()
    ):
        raise InputError("sketch: expected a list of finite places for each leaf")
    return Tree(tree.forks, tree.mass, (sketch,), tree.ends)


def solved_game(written: Game, margin: float, steps: Sequence[Event]) -> Game:
    """A planner whose steps lack ``solved_from`` shrank a margin all round an obstacle."""
    return with_margin(written, margin, is_local=all("solved_from" in step for step in steps))


def can_solve_again(game: Game, steps: Sequence[Event]) -> bool:
    """A planner without corridors padded the obstacles in a way of its own. That shows where its
    steps were long, or where a margin had to spare a start or a pad.
    """
    field, margin = game.limits.field, game.limits.field.margin
    if not field or all("corridors" in step for step in steps):
        return True
    is_cut = margin.size and margin.is_local and field.clearance(field.places).gaps.min() < 1e-6
    return not is_cut and game.limits.max_acceleration[0] * game.time_step**2 / 8 < _SLIGHT_BEND


def legs_of(written: Game, planned: Game, events: Sequence[Event]) -> list[Leg]:
    """The game as its file has it, and after each of the ``change`` events."""
    legs = [Leg(0, written, planned)]
    for change in (Change.of(event) for event in events if event["event"] == "change"):
        legs.append(
            Leg(change.step, change.written(written), change.planned(planned), change.is_divert)
        )
    return legs


def leg_at(legs: Sequence[Leg], step: int) -> Leg:
    return next(leg for leg in legs[::-1] if leg.step <= step)


def flown_from_events(written: Game, events: Sequence[Event], margin: float = 0.0) -> Flown:
    """From one game's steps, its changes and any end. ``margin`` is the planner's."""
    steps = [event for event in events if event["event"] == "step"]
    legs = legs_of(written, solved_game(written, margin, steps), events)
    (_, written, game, _), first = legs[-1], leg_at(legs, steps[0]["step"]).planned
    ends = [event for event in events if event["event"] == "end" and event["finished"]]
    samples = steps + ends[:1]
    beliefs = [event["belief"] for event in steps + steps[-1:]]
    axes = game.require_homing().axes
    controls = ends[0].get("adversary_controls") if ends else None
    responses = _rows([event.get("response") for event in steps], len(steps), axes)
    return Flown(
        game,
        steps=np.array([event["step"] for event in samples], dtype=np.int64),
        states=np.array([event["state"] for event in samples], dtype=np.float64),
        beliefs=np.array(beliefs[: len(samples)], dtype=np.float64),
        plan=evaluate(first, tree_in(steps[0], first), state=steps[0]["state"]),
        moves=[
            ChosenBranch(tree_in(e, leg_at(legs, e["step"]).planned), e["branch"]) for e in steps
        ],
        true_type=game.type_index(ends[0]["true_type"]) if ends else None,
        ages=np.array([event.get("ages", (0, 0))[1] for event in samples], dtype=np.float64),
        written=written,
        legs=legs * (len(legs) > 1),
        adversary_left=next(
            (str(e["adversary_left"]) for e in samples if e.get("adversary_left")), None
        ),
        velocity_bias=ends[0].get("velocity_bias", ZERO) if ends else ZERO,
        controls=_rows(controls, game.steps, axes),
        responses=None if responses is None or np.isnan(responses).any() else responses,
    )


def _rows(listed: Any, count: int, axes: int) -> Floats | None:
    """An optional field of the record, with NaN for a null row. None if absent or malformed."""
    try:
        rows = np.array([[np.nan] * axes if row is None else row for row in listed], np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    return rows if rows.shape == (count, axes) and not (np.abs(rows) > 1e30).any() else None
