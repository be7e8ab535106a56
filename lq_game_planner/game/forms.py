"""The two forms of a game file, homing and matrix, turned into a checked ``Game``."""

import math
from collections.abc import Mapping
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from lq_game_planner.game.duration import time_to_land
from lq_game_planner.game.fields import MIN_POSITIVE, Section, read_prior
from lq_game_planner.game.game import Floats, Game, Homing, homing_terminal_cost
from lq_game_planner.game.limits import read_limits
from lq_game_planner.game.origin import read_origin, refuse_degrees
from lq_game_planner.game.saddle import require_saddle
from lq_game_planner.support.errors import GameError

FORMAT = 1
MAX_STEPS = 10_000
MAX_TYPES = 16
MAX_STATES = 24
MAX_INPUTS = 12  # per player

# For a game that must land. The landing itself does the work that tuned weights would.
_DEFAULT_TIME_STEP, _DEFAULT_EFFORT = 0.1, 0.3
_DEFAULT_WEIGHTS = {"position_weight": 50.0, "velocity_weight": 60.0}

_COMMON_KEYS = ("format", "time_step", "steps", "types")
_HOMING_KEYS = ("drone", "adversary")
_FIELD_KEYS = ("bounds", "obstacles", "fence", "map", "landing", "origin")
_MATRIX_KEYS = ("state", "dynamics", "noise_covariance")
_DYNAMICS_KEYS = ("A", "B1", "B2")
_PLAYER_KEYS = ("position", "velocity", "effort", "max_speed", "max_acceleration")
_DRONE_KEYS = (*_PLAYER_KEYS, "max_climb", "max_sink")
_ADVERSARY_KEYS = (
    *_PLAYER_KEYS,
    "velocity_noise",
    "reaction_steps",
    "avoids_obstacles",
    "velocity_weight",
    "capture_radius",
)
_HOMING_TYPE_KEYS = ("name", "prior", "target", "position_weight", "velocity_weight", "radius")
_MATRIX_TYPE_KEYS = ("name", "prior", "R", "S", "Q", "q", "c")


def parse_game(document: Mapping[str, Any], name: str = "game") -> Game:
    """Build a game from the content of a game file. ``name`` stands for it in errors."""
    return parse_game_in(Path(), document, name)


def parse_game_in(folder: Path, document: Mapping[str, Any], name: str) -> Game:
    """``folder`` is where the path of its map begins."""
    try:
        return _parse(document, name, folder)
    except GameError as error:
        raise GameError(f"{name}: {error}") from None


def _parse(document: Any, name: str, folder: Path) -> Game:
    _refuse_newer_format(document)
    top = Section(document, "", _COMMON_KEYS + _HOMING_KEYS + _FIELD_KEYS + _MATRIX_KEYS)
    top.integer("format", 1, FORMAT)
    has_defaults = _has_defaults(top)
    if has_defaults:
        top.set_default("time_step", _DEFAULT_TIME_STEP)
    time_step = top.positive("time_step")
    steps = 0 if has_defaults and not top.names("steps") else top.integer("steps", 1, MAX_STEPS)
    is_homing = any(map(top.has, _HOMING_KEYS)) or not any(map(top.has, _MATRIX_KEYS))
    for key in _MATRIX_KEYS:
        if is_homing and top.has(key):
            top.fail(key, "a key of the matrix form cannot be mixed with drone and adversary")
    for key in _FIELD_KEYS:
        if not is_homing and top.has(key):
            top.fail(key, "only a game in homing form (drone, adversary) can have limits")
    types = top.sections("types", _HOMING_TYPE_KEYS if is_homing else _MATRIX_TYPE_KEYS, MAX_TYPES)
    if has_defaults:
        _default_types(types)
    names, prior = _names(types), read_prior(top, types)
    parts = (
        _homing_form(top, types, has_defaults, folder) if is_homing else _matrix_form(top, types)
    )
    steps = steps or _default_steps(top, parts["homing"], parts["state"], time_step)

    drift = parts.pop("A")
    identity = np.eye(len(drift))
    hold = time_step * identity + time_step**2 / 2 * drift
    parts.update(A=identity + time_step * drift, B1=hold @ parts["B1"], B2=hold @ parts["B2"])
    game = Game(name, time_step, steps, names, prior, document=top.clean, **parts)
    if not is_homing:
        require_saddle(game)
    return game


def _refuse_newer_format(document: Any) -> None:
    """Checked first, because a newer file's unknown keys are not the user's mistake."""
    if isinstance(document, Mapping) and "format" in document:
        version = Section({"format": document["format"]}, "", ["format"]).number("format")
        if version > FORMAT:
            raise GameError(
                f"format: {version:g} is newer than format {FORMAT}, which this release reads; "
                "upgrade lq_game_planner"
            )


def _has_defaults(top: Section) -> bool:
    """Only the drone's limits can tell how long a game that must land should last."""
    if not top.names("landing") or not top.has("drone"):
        return False
    drone = top.section("drone", _DRONE_KEYS)
    missing = [key for key in ("max_speed", "max_acceleration") if not drone.names(key)]
    if missing and not (top.names("time_step") and top.names("steps")):
        drone.fail(missing[0], "the key is missing; it is needed to leave out time_step or steps")
    return not missing


def _default_types(types: list[Section]) -> None:
    has_priors = any(entry.names("prior") for entry in types)
    for entry in types:
        for key, weight in _DEFAULT_WEIGHTS.items():
            entry.set_default(key, weight)
        if not has_priors:
            entry.set_default("prior", 1 / len(types))
        elif not entry.names("prior"):
            entry.fail("prior", "the key is missing; give every type a prior, or none")


def _default_steps(top: Section, homing: Homing, state: Floats, time_step: float) -> int:
    """They go into the document, so that a record means the same game in every release."""
    position, velocity = np.split(state, 4)[:2]
    seconds = time_to_land(homing.limits, position, velocity, homing.targets)
    if seconds > MAX_STEPS * time_step:
        cause = f"the drone needs about {seconds:.3g} s, which is over {MAX_STEPS} steps"
        top.fail("time_step", f"{cause} of {time_step:g} s; raise it, or check the units")
    top.set_default("steps", math.ceil(seconds / time_step))
    return top.integer("steps", 1, MAX_STEPS)


def _names(types: list[Section]) -> tuple[str, ...]:
    names: list[str] = []
    for entry in types:
        name = entry.name("name")
        if name in names:
            entry.fail("name", f"the name {name!r} is repeated")
        names.append(name)
    return tuple(names)


def _commonest(lengths: list[int], most: int) -> int:
    """The length that most keys agree on, so that an error blames the odd one out."""
    return mode([length for length in lengths if 1 <= length <= most] or [0])


def _axes(players: tuple[Section, Section], types: list[Section]) -> int:
    places = [player.length("position") for player in players]
    places += [entry.length("target") for entry in types]
    # One number may stand for all axes, so only longer lists have a say.
    others = [p.length(key) for p in players for key in ("velocity", "effort", "velocity_noise")]
    others += [e.length(key) for e in types for key in ("position_weight", "velocity_weight")]
    drone = players[0]
    if not 1 <= (found := len(drone.vector("position", None))) <= 3:
        hint = drone.comma_hint("position")
        drone.fail("position", f"expected 1, 2 or 3 numbers, found {found}{hint}")
    return _commonest(places + [length for length in others if length > 1], 3)


def _weights(section: Section, key: str, axes: int, optional: bool = False) -> Floats:
    values = section.vector(key, axes, optional=optional, broadcast=True)
    if values.min() < 0:
        section.fail(key, f"must not be negative, found {values.min():g}")
    return values


def _homing_form(
    top: Section, types: list[Section], has_defaults: bool, folder: Path
) -> dict[str, Any]:
    drone = top.section("drone", _DRONE_KEYS)
    adversary = top.section("adversary", _ADVERSARY_KEYS)
    axes = _axes((drone, adversary), types)
    state, effort = [], []
    for player in (drone, adversary):
        if has_defaults:
            player.set_default("effort", _DEFAULT_EFFORT)
        state += [player.vector("position", axes), player.vector("velocity", axes, optional=True)]
        effort.append(player.vector("effort", axes, broadcast=True))
        player.require_positive("effort", effort[-1].min())
    targets = np.array([entry.vector("target", axes) for entry in types])
    refuse_degrees(drone, np.vstack([state[::2], targets]))
    is_late = adversary.names("reaction_steps")
    homing = Homing(
        targets=targets,
        position_weight=np.array([_weights(entry, "position_weight", axes) for entry in types]),
        velocity_weight=np.array([_weights(e, "velocity_weight", axes, True) for e in types]),
        effort=np.array(effort),
        velocity_noise=_weights(adversary, "velocity_noise", axes, optional=True),
        limits=read_limits(top, (drone, adversary), types, np.array(state[::2]), targets, folder),
        radii=tuple(entry.positive("radius", default=0.0) for entry in types),
        reaction_steps=adversary.integer("reaction_steps", 0, MAX_STEPS) if is_late else 0,
        field_origin=read_origin(top),
        has_default_steps=not top.names("steps"),
        adversary_velocity_weight=_weights(adversary, "velocity_weight", axes)
        if adversary.names("velocity_weight")
        else None,
        capture_radius=adversary.positive("capture_radius")
        if adversary.names("capture_radius")
        else None,
    )
    Q, q = homing_terminal_cost(homing, homing.targets)
    each_axis = np.eye(axes)
    return {
        "state": np.concatenate(state),
        "A": np.kron(np.diag([1, 0, 1], k=1), each_axis),
        "B1": np.kron([[0], [1], [0], [0]], each_axis),
        "B2": np.kron([[0], [0], [0], [1]], each_axis),
        "noise_covariance": np.diag(np.kron([0, 0, 0, 1], homing.velocity_noise**2)),
        "R": np.array([2 * np.diag(effort[0])] * len(types)),
        "S": np.array([2 * np.diag(effort[1])] * len(types)),
        "Q": Q,
        "q": q,
        "c": np.zeros(len(types)),
        "homing": homing,
    }


def _matrix_form(top: Section, types: list[Section]) -> dict[str, Any]:
    if not 1 <= (found := len(top.vector("state", None))) <= MAX_STATES:
        top.fail("state", f"expected 1 to {MAX_STATES} numbers, found {found}")
    dynamics = top.section("dynamics", _DYNAMICS_KEYS)
    rows = [*map(dynamics.length, _DYNAMICS_KEYS), *(entry.length("Q") for entry in types)]
    size = _commonest([found, *rows], MAX_STATES)
    state = top.vector("state", size)
    parts = {"A": dynamics.matrix("A", size, size)}
    for input_key, effort_key in (("B1", "R"), ("B2", "S")):
        columns = dynamics.length(input_key, of_row=True)
        if dynamics.has(input_key) and not 1 <= columns <= MAX_INPUTS:
            dynamics.fail(input_key, f"expected 1 to {MAX_INPUTS} columns, found {columns}")
        sides = [e.length(effort_key, of_row=of_row) for e in types for of_row in (False, True)]
        inputs = _commonest([columns, *sides], MAX_INPUTS)
        parts[input_key] = dynamics.matrix(input_key, size, inputs)
        parts[effort_key] = np.array([_definite(entry, effort_key, inputs) for entry in types])
    noise = top.symmetric("noise_covariance", size, optional=True)
    if np.linalg.eigvalsh(noise)[0] < -1e-12 * np.abs(noise).max():
        top.fail("noise_covariance", "the matrix must be positive semidefinite")
    return {
        **parts,
        "state": state,
        "noise_covariance": noise,
        "Q": np.array([entry.symmetric("Q", size) for entry in types]),
        "q": np.array([entry.vector("q", size, optional=True) for entry in types]),
        "c": np.array([entry.number("c", default=0.0) for entry in types]),
        "homing": None,
    }


def _definite(section: Section, key: str, size: int) -> Floats:
    matrix = section.symmetric(key, size)
    least = np.linalg.eigvalsh(matrix)[0]
    if least < MIN_POSITIVE:
        section.fail(key, f"must be positive definite, but has the eigenvalue {least:g}")
    return matrix
