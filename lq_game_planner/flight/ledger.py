"""What the planner notes during a game, so that it can report the cost at the end."""

from collections import deque
from typing import Any

import numpy as np

from lq_game_planner.flight.cost import flown_cost
from lq_game_planner.flight.effort import flown_efforts
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.vehicle.frames import Vector3
from lq_game_planner.vehicle.vehicle import ADVERSARY


class Ledger:
    """Nothing here reaches a plan or a command."""

    def __init__(self, game: Game) -> None:
        self._game, self._is_noisy = game, bool(game.noise_covariance.any())
        self._samples: dict[int, tuple[Floats, list[float]]] = {}
        self._responses: list[Floats] = []
        self._heard: deque[tuple[float, Vector3]] = deque(maxlen=2 * game.steps)

    def note_state(self, step: int, state: Floats, ages: list[float]) -> None:
        self._samples[step] = state, ages

    def note_response(self, response: Floats) -> dict[str, Any]:
        """Takes the best response to this step's move. Returns the step event's fields."""
        if not self._is_noisy:
            return {}
        self._responses.append(response)
        return {"response": response.tolist()}

    def note_control(self, time: float, control: Vector3) -> None:
        """What the adversary says that it chose for the step that begins at ``time``."""
        if (np.abs(control) < 1e9).all():
            self._heard.append((time, control))

    def close(self, start_time: float, true_type: int) -> dict[str, Any]:
        """The end event's fields."""
        game, controls = self._game, self._controls(start_time)
        states, ages = map(np.array, zip(*self._samples.values(), strict=True))
        steps, responses = np.array(list(self._samples)), np.array(self._responses)
        efforts = flown_efforts(game, steps, states, ages[:, ADVERSARY], controls, responses)
        cost = flown_cost(game, np.eye(len(game.prior))[true_type], efforts.intervals, states[-1])
        fields = {
            "state": states[-1].tolist(),
            "ages": ages[-1].tolist(),
            "true_type": game.type_names[true_type],
            "cost": cost.total,
            "cost_is_estimate": efforts.is_estimate,
        }
        if self._is_noisy:
            listed = [None if np.isnan(row).any() else row.tolist() for row in controls]
            fields["adversary_controls"] = listed
        return fields

    def _controls(self, start_time: float) -> Floats:
        """By time, since an interceptor counts its own steps."""
        game, axes = self._game, self._game.require_homing().axes
        controls = np.full((game.steps, axes), np.nan)
        for time, control in self._heard:
            if 0 <= (step := round((time - start_time) / game.time_step)) < game.steps:
                controls[step] = control[:axes]
        return controls
