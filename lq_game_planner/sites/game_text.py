"""A site's layout as a short game file."""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.sites.layout import Layout

_TIME_STEPS = 0.1, 0.2, 0.25, 0.4  # s; a longer one would leave the drone unsteered for too long
_USUAL_STEPS = 200


class Vehicles(NamedTuple):
    """Slow enough for a first flight outdoors. Each is a flag of ``lq-game import``."""

    max_speed: float = 2.0
    max_acceleration: float = 1.2
    adversary_max_speed: float = 1.2
    adversary_max_acceleration: float = 0.8
    pad_radius: float = 1.0


def game_text(layout: Layout, limits: Vehicles, source: str) -> str:
    seconds = max(np.linalg.norm(pad) for pad in layout.pads.values()) / limits.max_speed
    step = next((t for t in _TIME_STEPS if seconds / t <= _USUAL_STEPS), _TIME_STEPS[-1])
    distance = round(0.3 * limits.pad_radius, 6)
    lines = [
        f"# Imported from {_quoted(source)}. Positions are metres east and north of the origin.",
        "format: 1",
        f"origin: {_flow(layout.origin)}  # latitude and longitude; the links read it from here",
        f"time_step: {step}",
        "drone:",
        "  position: [0, 0]",
        f"  max_speed: {_flow(limits.max_speed)}",
        f"  max_acceleration: {_flow(limits.max_acceleration)}",
        "adversary:",
        f"  position: {_flow(layout.adversary.tolist())}",
        f"  max_speed: {_flow(limits.adversary_max_speed)}",
        f"  max_acceleration: {_flow(limits.adversary_max_acceleration)}",
        "  velocity_weight: 0  # It sprints, and need not stop.",
        f"  capture_radius: {_flow(limits.pad_radius)}",
        *["  avoids_obstacles: true"] * (bool(layout.obstacles) and layout.is_adversary_clear),
        f"landing: {{distance: {_flow(distance)}, speed: 0.2, time: free}}",
        "types:  # the pads, each as likely as the others",
    ]
    for name, target in layout.pads.items():
        entry = f"name: {_quoted(name)}, target: {_flow(target.tolist())}"
        lines.append(f"  - {{{entry}, radius: {_flow(limits.pad_radius)}}}")
    if layout.fence is not None:
        lines += ["fence:", f"  corners: {_flow(layout.fence.tolist())}"]
    if layout.obstacles:
        lines.append("obstacles:  # as drawn; the profile's obstacle_margin adds room round them")
    for name, obstacle in layout.obstacles:
        keys = ", ".join(f"{key}: {_flow(value)}" for key, value in obstacle.items())
        lines.append(f"  - {{{keys}}}" + f"  # {_quoted(name[:60])}" * bool(name))
    return "\n".join(lines)


def _flow(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    assert math.isfinite(value)
    return np.format_float_positional(value, trim="-")


def _quoted(text: str) -> str:
    """In ASCII, so that it reads the same after any terminal's redirection."""
    return "".join(
        json.dumps(c)[1:-1] if ord(c) <= 0xFFFF else f"\\U{ord(c):08x}" for c in text
    ).join('""')
