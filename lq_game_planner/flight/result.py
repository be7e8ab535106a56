"""What the diagnostic says of a finished game, for as long as that is true."""

from collections.abc import Sequence

import numpy as np

from lq_game_planner.assessment.flown import unbiased
from lq_game_planner.assessment.verdict import PadVerdict, verdict_at_end, verdict_at_touchdown
from lq_game_planner.flight.record import Event
from lq_game_planner.flight.state_machine import Health, Level, State
from lq_game_planner.game.game import Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.vehicle import Vehicle

_NOISE = 0.1  # m beyond the pad's edge
_DRIFT = 0.4  # m more, by which an estimate may slide while the drone stands


class GameResult:
    def __init__(
        self, game: Game, kind: int, end: Event, opening: Plan, vehicle: Vehicle, news: str
    ) -> None:
        self._game, self._kind = game, kind
        state = unbiased(np.array(end["state"]), end["velocity_bias"])
        self.verdict = verdict_at_end(game, kind, state, opening)
        cost = "not scored"
        if end["cost"] is not None:
            cost = f"cost {end['cost']:.6g}" + " (estimated)" * end["cost_is_estimate"]
        self._summary = f"finished: type {end['true_type']}, {cost}"
        if vehicle.interventions:
            self._summary += f", limited by {', '.join(vehicle.interventions)}"
        self._summary += f", {news}" * bool(news)
        self._text, self._has_left = f"{self._summary}; ended", False

    @property
    def health(self) -> Health:
        level = Level.WARN if self.verdict.is_miss else Level.OK
        return Health(level, State.FINISHED, f"{self._text} {self.verdict}")

    @property
    def place_to_hold(self) -> list[float]:
        centre = self._game.require_homing().targets[self._kind]
        return centre.tolist() if self.verdict.on_pad else []

    def touch_down(self, position: Sequence[float]) -> PadVerdict:
        self.verdict = verdict_at_touchdown(self._game, self._kind, position)
        self._text = f"landed; {self._summary}; touched down"
        return self.verdict

    def seen_at(self, position: Sequence[float]) -> Health:
        """The health, now that the drone is there."""
        beyond = verdict_at_touchdown(self._game, self._kind, position).missed_by
        self._has_left |= (
            bool(self.verdict.on_pad) and beyond > _NOISE + (self.verdict.speed is None) * _DRIFT
        )
        if not self._has_left:
            return self.health
        return Health(
            Level.WARN, State.FINISHED, f"{self._summary}; the drone has since left the pad"
        )
