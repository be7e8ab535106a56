"""Reading a vehicle profile, which is a ROS parameter file, without ROS."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lq_game_planner.game.document import read_file
from lq_game_planner.settings.links import LINK_SETTINGS
from lq_game_planner.settings.parameters import (
    AdversarySettings,
    PlannerSettings,
    RecorderSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.support.errors import InputError
from lq_game_planner.support.share import share_directory

LIMITS = ("max_speed", "max_acceleration", "min_separation", "geofence_min", "geofence_max")
# One parameter file may serve all the nodes.
_KINDS = (PlannerSettings, AdversarySettings, SimulatorSettings, RecorderSettings, *LINK_SETTINGS)
_ALL_NAMES = sorted({name for kind in _KINDS for name in rules_of(kind)})


def is_parameter(name: str) -> bool:
    """Whether some node has it. A near miss is refused: a mistyped limit would be no limit."""
    nearest = difflib.get_close_matches(name[:60].lower(), _ALL_NAMES, n=1, cutoff=0.8)
    if nearest and nearest[0] != name:
        raise InputError(f"{name[:60]}: unknown parameter; did you mean {nearest[0]}?")
    return bool(nearest)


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
        sections = list(_sections(read_file(profile_path(profile)), node))
        for section in sections:
            for name in section:
                is_parameter(name)
    except FileNotFoundError:
        raise InputError(f"{profile}: no such parameter file or shipped profile") from None
    except InputError as error:
        raise InputError(f"{profile}: {error}") from None
    if not sections:
        raise InputError(f"{profile}: it has no ros__parameters for the node {node!r}")
    return {name: value for section in sections for name, value in section.items()}


def limits_in(profile: str) -> dict[str, Any]:
    parameters = parameters_in(profile, "planner")
    return {name: parameters[name] for name in LIMITS if name in parameters}


def settings_in(profile: str, node: str, names: Iterable[str]) -> dict[str, Any]:
    """Those of ``names`` that the profile sets for a node; none if it has no section for it."""
    parameters_in(profile, "planner")  # Whatever is wrong with the file itself is still an error.
    if not list(_sections(read_file(profile_path(profile)), node)):
        return {}
    parameters = parameters_in(profile, node)
    return {name: parameters[name] for name in names if name in parameters}


def _sections(document: Any, node: str) -> Any:
    for key, content in document.items() if isinstance(document, dict) else ():
        if isinstance(content, dict) and isinstance(content.get("ros__parameters"), dict):
            if key.rsplit("/", 1)[-1] in (node, "*", "**"):
                yield content["ros__parameters"]
        else:
            yield from _sections(content, node)
