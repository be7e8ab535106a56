"""What an interceptor read from the motion, as it published it during a recorded game."""

from collections.abc import Mapping, Sequence

import numpy as np

from lq_game_planner.analysis.replay.recorded import RecordedGame
from lq_game_planner.bags.series import Series
from lq_game_planner.flight import record


def readings_in(
    recorded: RecordedGame, beliefs: Mapping[str, Series]
) -> dict[int, Sequence[float]]:
    """By step. A reading has no stamp, so it belongs to the step recorded nearest to it."""
    series = beliefs.get(f"{recorded.namespace}/{record.READING_TOPIC}")
    if series is None or series.width != 1 + len(recorded.game.prior):
        return {}
    times = np.array([event["received"] for event in recorded.steps])
    slack = np.ptp(times) / max(len(times) - 1, 1)
    rows = series.between(0, times.min() - slack, times.max() + slack)
    return {
        recorded.steps[int(np.abs(times - received).argmin())]["step"]: belief
        for received, *belief in rows.tolist()
        if all(0 <= share <= 1 + 1e-9 for share in belief)
    }
