"""The errors that the package raises on purpose."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """A file, argument or parameter cannot be used. The message names it and the cause."""


class GameError(InputError):
    """A game is malformed, past a limit, or has no saddle point."""


class RunError(RuntimeError):
    """The input was good, but the work could not be finished."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that needs an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"this needs the package {error.name!r}, which is not installed: "
            f'run pip install ".[{extra}]" in the lq_game_planner checkout'
        ) from error


def is_interrupt(error: BaseException | None) -> bool:
    """Whether a Ctrl-C is behind this error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
