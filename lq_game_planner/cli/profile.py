"""Both vehicles' settings, as far as they bear on a plan, from a command's --profile."""

from collections.abc import Mapping
from typing import Any

from lq_game_planner.settings.parameters import AdversarySettings, PlannerSettings
from lq_game_planner.settings.profiles import LIMITS, settings_in

RESPONSE = ("velocity_time_constant", "drag")
_SHARED = (*LIMITS, *RESPONSE, "altitude", "approach")


def _shared(profile: str, node: str) -> dict[str, Any]:
    found = settings_in(profile, node, _SHARED)
    if "approach" in found:  # A profile is read as text.
        found["approach"] = str(found["approach"]).lower() in ("true", "yes", "on", "y")
    return found


def vehicles_in(
    profile: str | None, overrides: Mapping[str, Any]
) -> tuple[PlannerSettings, AdversarySettings]:
    """A profile that does not describe the adversary gives it the drone's limits."""
    drone, adversary = {}, {}
    if profile:
        drone = _shared(profile, "planner")
        adversary = _shared(profile, "adversary") or dict(drone)
        drone |= settings_in(profile, "planner", ["obstacle_margin"])
    return PlannerSettings(**{**drone, **overrides}), AdversarySettings(
        **{**adversary, **overrides}
    )
