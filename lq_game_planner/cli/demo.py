"""Fly one game on the real ROS 2 nodes, and draw it."""

import argparse
import itertools
import os
from collections import Counter
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.assessment.outcome import outcome_of, told
from lq_game_planner.assessment.preflight import (
    flown_game,
    live_prior,
    plan_warnings,
    start_refusal,
)
from lq_game_planner.assessment.verdict import PadVerdict
from lq_game_planner.assessment.violations import beyond_noise, describe_clearance
from lq_game_planner.cli import common
from lq_game_planner.flight.record import Event, flown_from_events
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import (
    PLANTS,
    POLICIES,
    AdversarySettings,
    PlannerSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.profiles import LIMITS, RESPONSE, settings_in, vehicles_in
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.simulation.disturbances import Disturbances, SimulatedEstimator
from lq_game_planner.simulation.plants import Quadrotor
from lq_game_planner.solver.solving import SOLVERS, make_solver, solve
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.strategy.private_information import PrivateInformation
from lq_game_planner.strategy.user import load_strategy
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.support.text import printable
from lq_game_planner.vehicle.frames import PLAYERS, padded
from lq_game_planner.vehicle.safety_filter import SafetyFilter

Nodes = dict[str, dict[str, Any]]

# How long the simulator holds its clock for a command, in s.
_LOCKSTEP = 1.5
_BRIEF_LOCKSTEP = 0.02  # for odometry that is late or faster than the game, and so goes unanswered
_DISTURBANCES: dict[str, dict[str, Any]] = {
    "plant_drag": {"type": float, "metavar": "RATE"},
    "wind": {"type": float, "nargs": 3, "metavar": tuple("XYZ")},
    "wind_onset": {"type": float, "metavar": "SECONDS"},
    "velocity_bias": {"type": float, "nargs": 3, "metavar": tuple("XYZ")},
    "estimator_error": {"metavar": "px4|FILE"},
    "hidden_delay": {"type": float, "metavar": "SECONDS"},
}
_SIMULATED = (
    *("plant", "plant_time_constant", *_DISTURBANCES),
    *("odometry_rate", "odometry_delay", "position_noise", "velocity_noise"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", nargs="?", help=common.GAME_HELP)
    parser.add_argument("--default-game", default="drone_landing", help=argparse.SUPPRESS)
    parser.add_argument(
        "--profile", help="fly within its limits: a parameter file, or a shipped profile's name"
    )
    parser.add_argument("--true-type", metavar="NAME", default="", help="default: drawn at random")
    parser.add_argument("--seed", type=common.natural, default=-1, help="default: from the system")
    parser.add_argument("--solver", choices=SOLVERS, default="fast")
    parser.add_argument(
        "--adversary",
        type=common.adversary_name,
        default="best_response",
        help=common.ADVERSARY_HELP,
    )
    parser.add_argument("--plant", choices=PLANTS, help="default: the profile's, or point_mass")
    parser.add_argument("--record", type=Path, metavar="DIR", help="write an MCAP bag there")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="default: lq-game-demo.png")
    common.add_overwrite(parser)
    group, rules = parser.add_argument_group("disturbances"), rules_of(SimulatorSettings)
    for name, form in _DISTURBANCES.items():
        group.add_argument("--" + name.replace("_", "-"), help=rules[name].description, **form)


def run(options: argparse.Namespace) -> common.Result:
    named = settings_in(options.profile, "planner", ["game"]) if options.profile else {}
    options.game = options.game or str(named.get("game", options.default_game))
    game = load_game(options.game)
    axes = game.require_homing().axes
    make_solver(game, options.solver)
    nodes = node_parameters(game, options)
    vehicles = vehicles_of(game, nodes)
    PrivateInformation(game, vehicles[0])
    if options.adversary not in POLICIES:
        load_strategy(options.adversary)
    demo = import_extra("lq_game_planner.nodes.demo", "ros")
    picture = options.picture or _default_picture()
    figures = common.figures_for(picture, options.overwrite)
    if options.record:
        import_extra("lq_game_planner.bags.writer", "bags").require_new(options.record)
    if nodes["simulator"]["plant"] == "rotorpy":
        import_extra("rotorpy", "physics")
    common.prepare_solver(game)
    margin = vehicles[0].obstacle_margin
    planned, prior = flown_game(game, vehicles[0]), live_prior(game, vehicles[0])
    if refusal := start_refusal(planned, vehicles[0]):
        raise InputError(f"--profile: {refusal}")
    guarantee = Interceptor(game).guarantee if options.adversary == "intercept" else None
    if vehicles[0].prior:
        planned = replace(planned, prior=prior)
    # The nodes say this too, but their logs are not shown.
    plan = solve(planned).require_valid()
    for warning in plan_warnings(plan, vehicles, game) if options.profile or game.limits else ():
        common.say(f"warning: {warning}")

    common.say("starting the simulator, the planner and the adversary")
    with common.progress_bar(game.steps, "step") as bar:

        def show(event: Event) -> None:
            if event["event"] == "step":
                if bar.n == 0:
                    bar.reset()  # The rate is the game's, not the start-up's.
                bar.set_postfix_str(f"belief {_likeliest(game, event['belief'])}", refresh=False)
                bar.update(event["step"] + 1 - bar.n)

        events, readings = demo.fly(nodes, show)

    flown, end = replace(flown_from_events(game, events, margin), readings=readings), events[-1]
    ending, outcome = outcome_of(flown, game.type_index(end["true_type"]))
    cuts = Counter(limit for event in events for limit in event.get("limited_by", ()))
    data = {
        "true_type": end["true_type"],
        "cost": end["cost"],
        "adversary_left": end.get("adversary_left"),
        "cost_is_estimate": end["cost_is_estimate"],
        "value": flown.plan.value,
        "steps": len(flown.steps) - 1,
        "final_position": end["state"][:axes],
        "final_belief": flown.beliefs[-1].tolist(),
        "adversary_final_position": end["state"][2 * axes : 3 * axes],
        "ending": ending._asdict(),
        "verdict": end["verdict"],
        "outcome": outcome._asdict(),
        "least_clearance": flown.clearance,
        "violations": [violation._asdict() for violation in flown.violations],
        "interventions": dict(cuts),
        "picture": str(picture) if picture else None,
    }
    cost = f"has no cost, for {data['adversary_left']}"
    if data["cost"] is not None:
        cost = f"cost {data['cost']:.4f}{' (estimated)' * data['cost_is_estimate']}"
    lines = [
        *(f"the {who} {what}" for who, what in told(ending, outcome).items()),
        f"this flight {cost}; the plan promises {data['value']:.4f} on average",
    ]
    if (verdict := PadVerdict(**end["verdict"])).is_miss:
        common.say(f"warning: the drone ended {verdict}")
    if guarantee is not None:
        reading = readings[max(readings)] if readings else game.prior.tolist()
        data |= {"guarantee": guarantee, "final_reading": reading, "reading_gap": flown.reading_gap}
        lines.append(f"the adversary read {_likeliest(game, reading)} from the motion")
        if not game.limits.adversary_field:  # A detour is not in the guarantee.
            lines[-1] += f", and guarantees a cost of at least {guarantee:.4f} on average"
    if flown.clearance is not None:
        lines.append(describe_clearance(flown.clearance))
    if broken := beyond_noise(flown.violations):
        lines.append(f"the flight broke {', '.join(map(str, broken))}")
    if options.profile:
        acts = ", ".join(f"{limit} in {count} steps" for limit, count in cuts.items())
        lines.append(f"the drone's safety filter {f'acted on {acts}' if acts else 'never acted'}")
    if figures:
        figures.save_flight(flown, picture)
        lines.append(f"picture: {picture}")
    if options.record:
        lines.append(f"recording: {options.record}")
    return common.Result(data, lines)


def _likeliest(game: Game, belief: list[float]) -> str:
    return printable(f"{max(belief):.0%} for {game.type_names[belief.index(max(belief))]}")


def _default_picture() -> Path | None:
    if find_spec("matplotlib") is None or not os.access(".", os.W_OK):
        common.say("no picture will be saved: that needs matplotlib and a writable folder")
        return None
    names = (Path(f"lq-game-demo{f'-{n}' if n > 1 else ''}.png") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def node_parameters(game: Game, options: argparse.Namespace) -> Nodes:
    """A profile lends its limits, heights and simulator, but not its topics, frames or origins."""
    given = settings_in(options.profile, "simulator", _SIMULATED) if options.profile else {}
    flags = {name: getattr(options, name, None) for name in _DISTURBANCES}
    simulator = SimulatorSettings(**given | {k: v for k, v in flags.items() if v is not None})
    SimulatedEstimator(Disturbances.of(simulator), np.random.default_rng())  # It may refuse a file.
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
    if plant == "lagging":
        lags = simulator.plant_time_constant
        vehicle["velocity_time_constant"] = [lag + game.time_step / 2 for lag in lags]
    if options.true_type:
        planner["true_type"] = options.true_type
    drone, adversary = vehicles_in(options.profile, {})
    if options.profile:
        planner["obstacle_margin"] = drone.obstacle_margin
    heights = {"drone_altitude": drone.altitude, "adversary_altitude": adversary.altitude}
    planner |= _set(drone, ("prior", "ground_level")) | {"altitude": drone.altitude}
    lent = LIMITS + RESPONSE * ("plant" in given and plant == simulator.plant)
    is_unanswered = simulator.odometry_rate or simulator.odometry_delay
    lockstep = _BRIEF_LOCKSTEP if is_unanswered else _LOCKSTEP
    clock = {"lockstep": lockstep, "wait_for_commands": True}
    policy: dict[str, Any] = {"policy": options.adversary, "altitude": adversary.altitude}
    if options.adversary == "intercept":
        policy["solve_budget"] = planner["solve_budget"]
    nodes = {
        "simulator": shared
        | _set(simulator, _SIMULATED)
        | {"plant": plant}
        | clock
        | heights
        | _set(drone, ("ground_level",)),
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
        if SafetyFilter(settings, game.time_step).is_outside(padded(start, settings.altitude)):
            raise InputError(f"--profile: the {name} starts outside the profile's geofence")
    return vehicles


def _set(settings: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Zeros are defaults, and a parameter file cannot hold an empty list."""
    return {name: value for name, value in asdict(settings).items() if name in names and value}
