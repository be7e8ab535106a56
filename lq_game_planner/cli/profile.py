"""Both vehicles' settings, as far as they bear on a plan, from a command's --profile."""

from collections.abc import Mapping, Sequence
from typing import Any

from lq_game_planner.settings.parameters import AdversarySettings, PlannerSettings
from lq_game_planner.settings.profiles import LIMITS, settings_in
from lq_game_planner.vehicle.frames import PLAYERS

RESPONSE = ("velocity_time_constant", "drag")
_SHARED = (*LIMITS, *RESPONSE, "altitude", "approach")
_PLANNERS_OWN = ("obstacle_margin", "land", "ground_level", "prior")


def _settings(profile: str, node: str, names: Sequence[str] = _SHARED) -> dict[str, Any]:
    found = settings_in(profile, node, names)
    for flag in {"approach", "land"} & set(found):  # A profile is read as text.
        found[flag] = str(found[flag]).lower() in ("true", "yes", "on", "y")
    return found


def vehicles_in(
    profile: str | None, overrides: Mapping[str, Any]
) -> tuple[PlannerSettings, AdversarySettings]:
    """A profile that does not describe the adversary gives it the drone's limits."""
    drone, adversary = {}, {}
    if profile:
        drone = _settings(profile, "planner")
        adversary = _settings(profile, "adversary") or dict(drone)
        drone |= _settings(profile, "planner", _PLANNERS_OWN)
        for name, own in zip(PLAYERS, (drone, adversary), strict=True):
            # With no approach, a vehicle stays at the height at which the simulator starts it.
            hover = settings_in(profile, "simulator", [f"{name}_altitude"])
            if hover and not own.get("approach"):
                own["altitude"] = hover[f"{name}_altitude"]
    return PlannerSettings(**{**drone, **overrides}), AdversarySettings(
        **{**adversary, **overrides}
    )
