"""Vehicles that lag, in wind and with noisy odometry, flown by the nodes' own control code."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import (
    AdversarySettings,
    PlannerSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.profiles import vehicles_in
from lq_game_planner.simulation.plants import SimulatedVehicles
from lq_game_planner.vehicle.frames import PLAYERS
from lq_game_planner.vehicle.vehicle import Vehicle

_HOVER = 1.0  # s before the game, in which the estimators settle
_LEAST_LAG = 0.01  # s


@dataclass(frozen=True)
class Conditions:
    """How a game is flown: with a ``profile``'s lag, drag, limits and margin, in a ``wind`` that
    pushes by so many m/s², and with white ``odometry_noise`` in m and m/s.
    """

    profile: str | None = None
    wind: tuple[float, float, float] = (0.0, 0.0, 0.0)
    odometry_noise: tuple[float, float] = (0.0, 0.0)


class Fleet:
    """The checked settings of some ``Conditions``."""

    def __init__(self, conditions: Conditions) -> None:
        drone, adversary = vehicles_in(conditions.profile, {})
        self.drone: PlannerSettings = replace(drone, approach=False, land=False, prior=())
        self.adversary: AdversarySettings = replace(adversary, approach=False)
        position, velocity = conditions.odometry_noise
        self.simulator = SimulatorSettings(
            wind=conditions.wind,
            position_noise=position,
            velocity_noise=velocity,
            plant_drag=float(np.atleast_1d(drone.drag)[0]),
            drone_altitude=drone.altitude,
            adversary_altitude=adversary.altitude,
            ground_level=-1e6,  # The game ends before any descent.
        )


class FlownPair:
    """Both vehicles in one game. Each has its estimator, its tracker and its safety filter."""

    def __init__(self, game: Game, fleet: Fleet, seed: int) -> None:
        self._axes, self._time_step, self._now = game.require_homing().axes, game.time_step, 1.0
        response = np.broadcast_to(fleet.drone.velocity_time_constant, 3)
        # A command is held for a step, which adds half of one to the vehicle's own lag.
        lags = tuple(np.maximum(response - game.time_step / 2, _LEAST_LAG).tolist())
        plant: dict[str, Any] = {"plant": "lagging", "plant_time_constant": lags}
        settings = replace(fleet.simulator, seed=seed, **(plant if response.any() else {}))
        self._world = SimulatedVehicles(game, settings)
        topics = {name: f"{name}/odom" for name in PLAYERS}
        adversary = replace(
            fleet.adversary, velocity_time_constant=fleet.drone.velocity_time_constant
        )
        self._vehicles = [
            Vehicle(game, own, player, lambda _: None, topics)
            for player, own in enumerate((fleet.drone, adversary))
        ]
        for _ in range(max(2, round(_HOVER / game.time_step))):
            self._advance()
        self._world.is_waiting = False
        for vehicle in self._vehicles:
            vehicle.tracker.begin_game(vehicle.estimator.own.motion)

    def seen_by(self, player: int) -> Floats:
        return self._vehicles[player].planning_state(self._now)

    def fly(self, controls: tuple[Floats, Floats]) -> Floats:
        """Returns the true state after the step."""
        for player, (vehicle, control) in enumerate(zip(self._vehicles, controls, strict=True)):
            self._world.command(player, vehicle.accelerate(self._now, control).velocity)
        self._advance()
        motions = [plant.motion[:2] for plant in self._world.plants]
        return np.array(motions)[..., : self._axes].ravel()

    def _advance(self) -> None:
        self._now += self._time_step
        for readings in self._world.advance(self._now):
            for vehicle in self._vehicles:
                for player, reading in enumerate(readings):
                    vehicle.estimator.observe(player, reading, self._now, False)
