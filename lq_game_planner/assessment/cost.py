"""What a flight cost. Noise is no effort, in the odometry or in the game.

A vehicle cannot jump in velocity, so it flies each kick during the step, which also moves it by
half a step times the kick. On drone_landing, the mean flown cost is thus about 0.065 lower than a
study's, whose kicks come at the step's end.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.vehicle.estimation.smoothing import smoothed
from lq_game_planner.vehicle.frames import ADVERSARY, Vector3

_FALSE_ALARM = 1e-3  # how often each test takes a best response for something else


class Cost(NamedTuple):
    """Each player's effort and miss, all positive. The drone pays its own less the other's."""

    drone_effort: float
    drone_miss: float
    adversary_effort: float
    adversary_miss: float

    @property
    def total(self) -> float:
        return self.drone_effort + self.drone_miss - self.adversary_effort - self.adversary_miss


def flown_cost(game: Game, belief: Floats, efforts: Floats, final_state: Floats) -> Cost:
    """The cost of a flight with these ``efforts`` in its intervals, averaged over ``belief``."""
    homing, effort = game.require_homing(), efforts.sum(axis=0)
    miss = [
        (homing.position_weight * (position - homing.targets) ** 2).sum(axis=1)
        + weight @ velocity**2
        for (position, velocity), weight in zip(
            final_state.reshape(2, 2, -1), homing.velocity_weights, strict=True
        )
    ]
    return Cost(
        float(effort[0]), float(belief @ miss[0]), float(effort[1]), float(belief @ miss[1])
    )


class Efforts(NamedTuple):
    intervals: Floats  # (intervals, 2): what each player spent from one listed step to the next
    is_estimate: bool


def efforts_in_motion(game: Game, steps: Integers, states: Floats, ages: Floats | None) -> Floats:
    """(intervals, 2): the price of every change of velocity, the adversary's noise included."""
    accelerations, _ = _accelerations(game, steps, states, ages)
    return np.asarray((_prices(game, steps) * accelerations**2).sum(axis=-1))


def flown_efforts(
    game: Game,
    steps: Integers,
    states: Floats,
    ages: Floats | None,
    controls: Floats | None,
    responses: Floats | None,
) -> Efforts:
    """The last two matter only in a game with noise.

    ``controls`` (game.steps, axes) are those that the adversary chose, with NaN where unknown.
    ``responses`` (intervals, axes) are its best responses to the drone's moves.
    """
    homing, prices = game.require_homing(), _prices(game, steps)
    accelerations, passed = _accelerations(game, steps, states, ages)
    spent = prices * accelerations**2
    is_smoothed = np.asarray((passed < 1).any(axis=1))
    if not homing.velocity_noise.any() or len(steps) < 2:
        return Efforts(spent.sum(axis=-1), bool(is_smoothed.any()))
    is_known = np.zeros(len(spent), dtype=bool)
    if controls is not None:
        each = game.time_step * homing.effort[1] * controls[: steps[-1]] ** 2
        told = np.add.reduceat(each, steps[:-1])
        is_known[:] = np.isfinite(told).all(axis=1)
        spent[is_known, 1] = told[is_known]
    if not is_known.all():
        unknown, noisy = np.ix_(~is_known, homing.velocity_noise > 0)
        variance = homing.velocity_noise**2 / (game.time_step**2 * np.diff(steps)[:, None])
        price, moved = prices[unknown, 1, noisy], accelerations[unknown, 1, noisy]
        best = None if responses is None else responses[unknown, noisy]
        if best is not None and _differ_by_noise(moved, best, np.sqrt(variance[unknown, noisy])):
            spent[unknown, 1, noisy] = price * best**2
        else:
            share = (price * (variance * passed[1])[unknown, noisy]).sum()
            total = spent[unknown, 1, noisy].sum()
            spent[unknown, 1, noisy] *= 1 - share / max(total, share)
    return Efforts(spent.sum(axis=-1), bool(is_smoothed[0] or not is_known.all()))


def _prices(game: Game, steps: Integers) -> Floats:
    spans = game.time_step * np.diff(steps)
    return np.asarray(spans[:, None, None] * game.require_homing().effort)


def _differ_by_noise(moved: Floats, best: Floats, deviation: Floats) -> bool:
    """Chi-square tests of the residual: its size, its drift, and its part along ``best``."""
    residual, along = (moved - best) / deviation, best / deviation
    squares = (
        (residual.size, (residual**2).sum()),
        (residual.shape[1], (residual.sum(axis=0) ** 2).sum() / len(residual)),
        (1, (residual * along).sum() ** 2 / max((along**2).sum(), 1e-12)),
    )
    return all(square <= chdtri(freedom, _FALSE_ALARM) for freedom, square in squares)


def _accelerations(
    game: Game, steps: Integers, states: Floats, ages: Floats | None
) -> tuple[Floats, Floats]:
    """Each player's mean acceleration between the listed steps, (intervals, 2, axes), and the
    share of a white noise's variance that the smoothing leaves in it, (2, axes).

    ``ages`` are those of the adversary's odometry. A planner holds that velocity between samples,
    and the steps of such a staircase would count as violent manoeuvres.
    """
    times = steps * game.time_step
    sampled = times if ages is None else times - np.round(ages - ages.min(), 5)
    is_new = np.r_[True, np.diff(np.maximum.accumulate(sampled)) > 0.01 * game.time_step]
    velocities = states.reshape(len(states), 2, 2, -1)[:, :, 1].transpose(1, 2, 0)
    drone = [smoothed(axis) for axis in velocities[0]]
    adversary = [smoothed(axis[is_new]) for axis in velocities[1]]
    smooth = [
        [velocity for velocity, _ in drone],
        [np.interp(times, sampled[is_new], velocity) for velocity, _ in adversary],
    ]
    passed = np.array([[share for _, share in player] for player in (drone, adversary)])
    return np.asarray(np.diff(smooth) / np.diff(times)).transpose(2, 0, 1), passed


class CostMeter:
    """Nothing here reaches a plan or a command."""

    def __init__(self, game: Game) -> None:
        self._game, self._is_noisy = game, bool(game.noise_covariance.any())
        self._samples: dict[int, tuple[Floats, list[float]]] = {}
        self._responses: list[Floats] = []
        self._heard: deque[tuple[float, Vector3]] = deque(maxlen=2 * game.steps)

    def extend(self, game: Game) -> None:
        """The game has been given other steps."""
        self._game, self._heard = game, deque(self._heard, 2 * max(game.steps, self._game.steps))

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
        steps = np.array(list(self._samples))
        responses = np.array(self._responses) if self._responses else None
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
