"""Where the shipped games, parameter files and models are."""

from pathlib import Path


def share_directory() -> Path:
    """The folder that holds ``config/``, in a checkout, a pip prefix or a colcon prefix."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():
        return package.parent
    for prefix in package.parents:
        share = prefix / "share" / "lq_game_planner"
        if (share / "config").is_dir():
            return share
    raise FileNotFoundError(f"no share/lq_game_planner above {package}: reinstall the package")
