"""A user's own strategy: how it is named, loaded and checked, at the desk and on the nodes."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.violations import TOLERANCE
from lq_game_planner.strategy.feints import landing_excess
from lq_game_planner.support.errors import InputError

_LARGEST = 1e9  # as in a game file


class Move(NamedTuple):
    """A drone's acceleration, and the belief that it announces with it, true or not."""

    acceleration: ArrayLike
    belief: ArrayLike


# Each is called once a game, and returns what is called once a step with the step and the state.
DroneStrategy = Callable[[Game, int, Generator], Callable[[int, Floats], ArrayLike | Move]]
AdversaryStrategy = Callable[[Game, Generator], Callable[[int, Floats], ArrayLike]]


def load_strategy(name: str) -> Callable[..., Any]:
    """``module:function`` or ``file.py:function``. A module may lie in the working folder."""
    source, _, function = name.rpartition(":")
    if not source or not function.isidentifier():
        raise InputError(f"{name}: expected module:function or file.py:function")
    folder, module = Path.cwd(), source
    if source.endswith(".py"):
        if not (path := Path(source).expanduser().resolve()).is_file():
            raise InputError(f"{name}: there is no such file")
        folder, module = path.parent, path.stem
    # Last, so that no file there hides a library. Worker processes inherit the path.
    sys.path += [str(folder)] * (str(folder) not in sys.path)
    importlib.invalidate_caches()
    try:
        loaded = importlib.import_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{name}: cannot be imported: {type(error).__name__}: {error}") from None
    if module != source and Path(getattr(loaded, "__file__", None) or "").resolve() != path:
        raise InputError(f"{name}: another module is called {module}; rename the file")
    if not callable(strategy := getattr(loaded, function, None)):
        raise InputError(f"{name}: {source} has no function {function}")
    return strategy


def checked_law(who: str, act: Any) -> Callable[[int, Floats], Any]:
    if not callable(act):
        raise InputError(f"{who}: must return a function of (step, state), found {act!r:.60}")
    return act


def checked_move(where: str, given: ArrayLike | Move, game: Game) -> tuple[Floats, Floats]:
    """The drone's acceleration and belief. One that announces nothing leaves the prior."""
    move = given if isinstance(given, Move) else Move(given, game.prior)
    control = _numbers(where, "an acceleration", move.acceleration, game.B1.shape[1])
    belief = _numbers(where, "a belief", move.belief, len(game.prior))
    if belief.min() < 0 or abs(belief.sum() - 1) > 1e-6:
        raise InputError(f"{where}: expected a belief that adds up to 1, found {belief}")
    return control, belief


def checked_answer(where: str, given: ArrayLike, game: Game) -> Floats:
    return _numbers(where, "an acceleration", given, game.B2.shape[1])


def ends_game(game: Game, kind: int, state: Floats, control: Floats) -> bool:
    """With a free time, a user's drone is done as soon as a step meets the game's ``landing``."""
    return game.limits.is_time_free and bool(
        landing_excess(game, game.A @ state + game.B1 @ control)[kind] <= TOLERANCE
    )


def announcer(game: Game) -> Callable[[int, Floats], Tree]:
    """A late adversary starts from the belief before the move, as it does with a plan's tree."""
    before = game.prior

    def announce(step: int, belief: Floats) -> Tree:
        nonlocal before
        announced, before = before if game.reaction_steps else belief, belief
        return Tree.hidden(announced, step)

    return announce


def _numbers(where: str, what: str, given: ArrayLike, count: int) -> Floats:
    try:
        vector = np.atleast_1d(given)
    except (TypeError, ValueError):
        vector = np.empty(0)
    is_real = vector.dtype.kind in "fiu" and vector.shape == (count,)
    if not (is_real and np.abs(vector).max() <= _LARGEST):
        raise InputError(
            f"{where}: expected {what} of {count} finite numbers, none above {_LARGEST:g}, "
            f"found {given!r:.60}"
        )
    return vector.astype(np.float64)
