"""What came of a path, in metres and seconds: where both ended, and when the zone showed."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.assessment.flown import Flown
from lq_game_planner.assessment.landing import Ending, ending_at
from lq_game_planner.game.game import Floats, Game

CERTAIN = 0.95  # the belief at which a zone counts as given away


class PathOutcome(NamedTuple):
    adversary_distance: float  # from the drone's zone, at the end
    separation: float  # at the end
    given_away_at: float | None  # s


def given_away_at(times: Floats, belief: Floats) -> float | None:
    """When the ``belief`` in one zone became certain for good, if it did."""
    first = int(np.flatnonzero(belief < CERTAIN).max(initial=-1)) + 1
    return round(float(times[first]), 9) if first < len(belief) else None


def outcome_at(game: Game, kind: int, state: Floats, moment: float | None) -> PathOutcome:
    drone, adversary = state.reshape(4, -1)[::2]
    away = np.linalg.norm([game.require_homing().targets[kind], drone] - adversary, axis=1)
    return PathOutcome(float(away[0]), float(away[1]), moment)


def outcome_of(flown: Flown, kind: int) -> tuple[Ending, PathOutcome]:
    moment, state = given_away_at(flown.times, flown.beliefs[:, kind]), flown.final_state
    return ending_at(flown.game, kind, state), outcome_at(flown.game, kind, state, moment)


def told(ending: Ending, outcome: PathOutcome, is_estimate: bool = False) -> dict[str, str]:
    """Each subject, and the rest of its sentence."""
    moment, zone = outcome.given_away_at, ending.zone
    shown = "was never given away" if moment is None else f"was given away at {moment:g} s"
    return {
        "drone": f"landed {ending}" if ending.is_landing else f"ended {ending}, without landing",
        "adversary": f"ended {outcome.adversary_distance:.2f} m from {zone}, "
        f"and {outcome.separation:.2f} m from the drone",
        "zone": shown + ", as estimated from the motion" * is_estimate,
    }


def sentences(ending: Ending, outcome: PathOutcome, is_estimate: bool = False) -> list[str]:
    return [f"The {who} {what}." for who, what in told(ending, outcome, is_estimate).items()]
