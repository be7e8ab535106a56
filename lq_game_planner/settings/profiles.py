"""Reading a vehicle profile, which is a ROS parameter file, without ROS."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from lq_game_planner.game.document import read_file
from lq_game_planner.settings.links import LINK_SETTINGS
from lq_game_planner.settings.parameters import (
    AdversarySettings,
    PlannerSettings,
    RecorderSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.settings.sections import NodeSection, sections_of, stray_warnings
from lq_game_planner.support.errors import InputError
from lq_game_planner.support.share import share_directory

LIMITS = ("max_speed", "max_acceleration", "min_separation", "geofence_min", "geofence_max")
RESPONSE = ("velocity_time_constant", "drag")
_SHARED = (*LIMITS, *RESPONSE, "altitude", "approach")
_PLANNERS_OWN = ("obstacle_margin", "land", "ground_level", "prior")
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
    if not (sections := _sections_for(profile, node)):
        raise InputError(f"{profile}: it has no ros__parameters for the node {node!r}")
    return {name: value for section in sections for name, value in section.parameters.items()}


def limits_in(profile: str) -> dict[str, Any]:
    parameters = parameters_in(profile, "planner")
    return {name: parameters[name] for name in LIMITS if name in parameters}


def settings_in(profile: str, node: str, names: Iterable[str]) -> dict[str, Any]:
    """Those of ``names`` that the profile sets for a node; none if it has no section for it."""
    parameters_in(profile, "planner")  # Whatever is wrong with the file itself is still an error.
    parameters = parameters_in(profile, node) if _sections_for(profile, node) else {}
    return {name: parameters[name] for name in names if name in parameters}


def _settings(profile: str, node: str, names: Sequence[str] = _SHARED) -> dict[str, Any]:
    found = settings_in(profile, node, names)
    for flag in {"approach", "land"} & set(found):  # A profile is read as text.
        found[flag] = str(found[flag]).lower() in ("true", "yes", "on", "y")
    return found


def vehicles_in(
    profile: str | None, overrides: Mapping[str, Any]
) -> tuple[PlannerSettings, AdversarySettings]:
    """Both vehicles' settings, as far as they bear on a plan.

    A profile that does not describe the adversary gives it the drone's limits.
    """
    drone, adversary = {}, {}
    if profile:
        drone = _settings(profile, "planner")
        adversary = _settings(profile, "adversary") or dict(drone)
        drone |= _settings(profile, "planner", _PLANNERS_OWN)
        for name, own in zip(("drone", "adversary"), (drone, adversary), strict=True):
            # With no approach, a vehicle stays at the height at which the simulator starts it.
            hover = settings_in(profile, "simulator", [f"{name}_altitude"])
            if hover and not own.get("approach"):
                own["altitude"] = hover[f"{name}_altitude"]
    return PlannerSettings(**{**drone, **overrides}), AdversarySettings(
        **{**adversary, **overrides}
    )


def profile_warnings(profile: str) -> list[str]:
    """What a command, which knows no node's namespace or new name, may read wrongly."""
    with _naming(profile):
        sections = list(sections_of(read_file(profile_path(profile))))
        found = stray_warnings(sections, "planner", "planner", _ALL_NAMES)
        for node in ("adversary", "simulator"):
            stray_warnings(sections, node, node, _ALL_NAMES)
    keys = [section.key for section in sections if section.reaches("planner")]
    if len(spaces := sorted({key.rsplit("/", 1)[0] for key in keys} - {"", "/**", "/*"})) > 1:
        found.append(f"it serves the namespaces {', '.join(spaces)}, which are read as one here")
    return [f"{profile}: {text}" for text in found]


def file_warnings(path: str, node: str, role: str) -> list[str]:
    """For a file that ROS has given to the node with this full name. Refuses a misnamed section."""
    try:
        # Not read_file, which is stricter than ROS.
        document = yaml.load(Path(path).read_bytes(), yaml.BaseLoader)
    except (OSError, yaml.YAMLError):
        return [f"{path}: it cannot be read again, so its sections' names are not checked"]
    with _naming(path):
        found = stray_warnings(list(sections_of(document)), node, role, _ALL_NAMES)
    return [f"{path}: {text}" for text in found]


def _sections_for(profile: str, node: str) -> list[NodeSection]:
    with _naming(profile):
        sections = list(sections_of(read_file(profile_path(profile))))
        stray_warnings(sections, node, node, _ALL_NAMES)
        sections = [section for section in sections if section.reaches(node)]
        for section in sections:
            for name in section.parameters:
                is_parameter(name)
    return sections


@contextmanager
def _naming(profile: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{profile}: no such parameter file or shipped profile") from None
    except InputError as error:
        raise InputError(f"{profile}: {error}") from None
