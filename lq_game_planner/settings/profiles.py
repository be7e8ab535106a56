"""Reading a vehicle profile, which is a ROS parameter file, without ROS."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lq_game_planner.game.document import read_file
from lq_game_planner.support.errors import InputError
from lq_game_planner.support.share import share_directory

LIMITS = ("max_speed", "max_acceleration", "min_separation", "geofence_min", "geofence_max")


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in (share_directory() / "config").glob("*.yaml"))


def profile_path(profile: str) -> Path:
    """A parameter file, or a shipped one by bare name."""
    shipped = share_directory() / "config" / f"{profile}.yaml"
    is_shipped = not Path(profile).is_file() and shipped.is_file()
    return shipped if is_shipped else Path(profile).expanduser()


def parameters_in(profile: str, node: str) -> dict[str, Any]:
    """A node's parameters, as text. Later sections prevail, as they do in ROS."""
    try:
        document = read_file(profile_path(profile))
    except FileNotFoundError:
        raise InputError(f"{profile}: no such parameter file or shipped profile") from None
    except InputError as error:
        raise InputError(f"{profile}: {error}") from None
    sections = list(_sections(document, node))
    if not sections:
        raise InputError(f"{profile}: it has no ros__parameters for the node {node!r}")
    return {name: value for section in sections for name, value in section.items()}


def limits_in(profile: str) -> dict[str, Any]:
    parameters = parameters_in(profile, "planner")
    return {name: parameters[name] for name in LIMITS if name in parameters}


def settings_in(profile: str, node: str, names: Iterable[str]) -> dict[str, Any]:
    """Those of ``names`` that the profile sets for a node; none if it has no section for it."""
    parameters_in(profile, "planner")  # Whatever is wrong with the file itself is still an error.
    try:
        parameters = parameters_in(profile, node)
    except InputError:
        return {}
    return {name: parameters[name] for name in names if name in parameters}


def _sections(document: Any, node: str) -> Any:
    for key, content in document.items() if isinstance(document, dict) else ():
        if isinstance(content, dict) and isinstance(content.get("ros__parameters"), dict):
            if key.rsplit("/", 1)[-1] in (node, "*", "**"):
                yield content["ros__parameters"]
        else:
            yield from _sections(content, node)
