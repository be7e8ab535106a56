"""Whether a recording may go in a folder. The launch files ask too, without pip's packages."""

import os
from pathlib import Path

from lq_game_planner.support.errors import InputError


def require_new(directory: str | Path) -> None:
    path = Path(directory).expanduser()
    if os.path.lexists(path) and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{directory}: already exists; a recording is never overwritten")
    parent = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{directory}: cannot be created in {parent}")
