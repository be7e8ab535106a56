"""Where the drone came down after a recorded game."""

import numpy as np

from lq_game_planner.analysis.replay.record.parsing import RecordedGame, is_numbers
from lq_game_planner.assessment.verdict import TOUCHDOWN_HEIGHT, PadVerdict, verdict_at_touchdown
from lq_game_planner.bags.contents import Contents
from lq_game_planner.bags.series import POSITION, RECEIVED, MotionSeries
from lq_game_planner.flight import record

_LONGEST_DESCENT = 150.0  # s


def touchdown_of(
    recorded: RecordedGame, contents: Contents, odometry: MotionSeries
) -> PadVerdict | None:
    """By the ``landed`` event, or by the drone's ``odometry`` in a record that has none."""
    end, settings = recorded.end, recorded.settings
    if not (settings.land and end and end["finished"]):
        return None
    kind, ended = recorded.written.type_index(end["true_type"]), end["received"]
    events = contents.events.get(f"{recorded.namespace}/{record.STEPS_TOPIC}", [])
    later = (e for e in events if e["received"] > ended and e.get("event") not in ("step", "end"))
    following: record.Event = next(later, {"received": np.inf})
    if following.get("event") == "landed" and is_numbers(following.get("position"), 3):
        return verdict_at_touchdown(recorded.written, kind, following["position"])
    rows = odometry.between(RECEIVED, ended, min(following["received"], ended + _LONGEST_DESCENT))
    positions = rows[:, POSITION] + settings.drone_origin
    down = positions[positions[:, 2] < settings.ground_level + TOUCHDOWN_HEIGHT]
    return verdict_at_touchdown(recorded.written, kind, down[0].tolist()) if len(down) else None
