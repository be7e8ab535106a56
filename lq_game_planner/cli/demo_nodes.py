"""The parameters of the demo's nodes.

A profile lends its limits and its simulator. Its topics, frames and origins are not used.
"""

import argparse
from dataclasses import asdict
from typing import Any

from lq_game_planner.cli.profile import RESPONSE, vehicles_in
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import (
    AdversarySettings,
    PlannerSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.profiles import LIMITS, settings_in
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.simulation.plants import Quadrotor
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import padded
from lq_game_planner.vehicle.limits import Limits
from lq_game_planner.vehicle.vehicle import PLAYERS

Nodes = dict[str, dict[str, Any]]

# How long the simulator holds its clock for a command, in s.
_LOCKSTEP = {"fast": 0.3, "jax": 1.5}
_INTERCEPT_LOCKSTEP = 1.0  # A reading takes several solves.
_BRIEF_LOCKSTEP = 0.02  # for odometry that is late or faster than the game, and so goes unanswered
_SIMULATED = ("plant", "odometry_rate", "odometry_delay", "position_noise", "velocity_noise")


def node_parameters(game: Game, options: argparse.Namespace) -> Nodes:
    given = settings_in(options.profile, "simulator", _SIMULATED) if options.profile else {}
    simulator = SimulatorSettings(**given)
    plant, shared = options.plant or simulator.plant, {"game": options.game, "seed": options.seed}
    vehicle = shared | {
        "use_sim_time": True,
        "odometry_timeout": min(30, max(0.5, 3 * game.time_step)),
    }
    # The clock waits for the solver, and a deadline would make the flight depend on the machine.
    planner = {"solver": options.solver, "solve_budget": 1000.0}
    if plant == "rotorpy":
        vehicle["velocity_time_constant"] = Quadrotor.TIME_CONSTANT + game.time_step / 2
        vehicle["drag"] = list(Quadrotor.DRAG)
        planner["obstacle_margin"] = Quadrotor.OBSTACLE_MARGIN
    if options.true_type:
        planner["true_type"] = options.true_type
    drone, adversary = vehicles_in(options.profile, {})
    if options.profile:
        planner["obstacle_margin"] = drone.obstacle_margin
    lent = LIMITS + RESPONSE * ("plant" in given and plant == simulator.plant)
    is_unanswered = simulator.odometry_rate or simulator.odometry_delay
    lockstep = _BRIEF_LOCKSTEP if is_unanswered else _LOCKSTEP[options.solver]
    policy: dict[str, Any] = {"policy": options.adversary}
    if options.adversary == "intercept":
        policy |= {"self_start": False, "solve_budget": planner["solve_budget"]}
        lockstep = lockstep if is_unanswered else max(lockstep, _INTERCEPT_LOCKSTEP)
    nodes = {
        "simulator": shared | _set(simulator, _SIMULATED) | {"plant": plant, "lockstep": lockstep},
        "planner": vehicle | planner | _set(drone, lent),
        "adversary": vehicle | policy | _set(adversary, lent),
    }
    if options.record:
        return {"recorder": {"directory": str(options.record), "use_sim_time": True}} | nodes
    return nodes


def vehicles_of(game: Game, nodes: Nodes) -> tuple[PlannerSettings, AdversarySettings]:
    """The settings that the two vehicles will have. Refuses a start that they would refuse."""
    drone, adversary = (
        {name: value for name, value in nodes[node].items() if name in rules_of(kind)}
        for node, kind in (("planner", PlannerSettings), ("adversary", AdversarySettings))
    )
    vehicles = PlannerSettings(**drone), AdversarySettings(**adversary)
    for name, settings, start in zip(
        PLAYERS, vehicles, game.state.reshape(4, -1)[::2], strict=True
    ):
        if Limits(settings, game.time_step).is_outside(padded(start, settings.altitude)):
            raise InputError(f"--profile: the {name} starts outside the profile's geofence")
    return vehicles


def _set(settings: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Zeros are defaults, and a parameter file cannot hold an empty list."""
    return {name: value for name, value in asdict(settings).items() if name in names and value}
