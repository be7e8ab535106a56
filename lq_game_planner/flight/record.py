"""The planner's public record: JSON events that the adversary and a replay both read."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import InputError

FORMAT = 1
CONTROL_TOPIC = "adversary/control"
GAME_TOPIC = "record/game"  # latched, so that a recorder that joins late still gets the game
READING_TOPIC = "adversary/belief"
STEPS_TOPIC = "record/steps"
SECRET_SETTINGS = ("true_type", "seed")
MAX_EVENT_CHARACTERS = 16 << 20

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
    return {"forks": tree.forks.tolist(), "mass": tree.mass.tolist()}


def plan_fields(plan: Plan) -> dict[str, Any]:
    if plan.game.limits.prisms and plan.game.require_homing().axes > 1:
        return tree_fields(plan.tree) | {"sketch": plan.sketch().round(2).tolist()}
    return tree_fields(plan.tree)


def tree_in(event: Mapping[str, Any], game: Game) -> Tree:
    tree = Tree(np.array(event["forks"]), np.array(event["mass"])).checked(game)
    if "sketch" not in event:
        return tree
    sketch = np.array(event["sketch"], dtype=np.float64)
    if (
        sketch.ndim != 3
        or sketch.shape[::2] != (len(tree.forks), 2)
        or not np.isfinite(sketch).all()
    ):
        raise InputError("sketch: expected a list of finite (x, y) for each leaf")
    return Tree(tree.forks, tree.mass, (sketch,))
