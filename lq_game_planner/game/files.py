"""Finding and opening game files."""

import os
from pathlib import Path

from lq_game_planner.game.document import read_file
from lq_game_planner.game.forms import parse_game_in
from lq_game_planner.game.game import Game
from lq_game_planner.support.errors import GameError
from lq_game_planner.support.share import share_directory


def shipped_games() -> dict[str, Path]:
    """The games that can be asked for by bare name."""
    folder = share_directory() / "config" / "games"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_game(source: str | os.PathLike[str]) -> Game:
    """Read a YAML or JSON game file, or a shipped game by name.

    Raises ``GameError`` with the file, the key and the cause.
    """
    name = os.fspath(source)
    path = os.path.expanduser(name)
    if not os.path.isfile(path):
        path = str(shipped_games().get(name, path))
    try:
        document = read_file(Path(path))
    except FileNotFoundError:
        raise GameError(
            f"{name}: no such file, and not a shipped game ({', '.join(shipped_games())})"
        ) from None
    except GameError as error:
        raise GameError(f"{name}: {error}") from None
    return parse_game_in(Path(path).parent, document, name)
