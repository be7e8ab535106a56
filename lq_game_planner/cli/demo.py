"""Fly one game on the real ROS 2 nodes, and draw it."""

import argparse
import itertools
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lq_game_planner.cli import common
from lq_game_planner.flight.record import Event
from lq_game_planner.flight.secret import Secret
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import POLICIES, PlannerSettings
from lq_game_planner.simulation.plants import Quadrotor
from lq_game_planner.solver.solving import SOLVERS, make_solver
from lq_game_planner.support.errors import import_extra

# How long the simulator holds its clock for a command, in s.
_LOCKSTEP = {"fast": 0.3, "jax": 1.5}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "game", metavar="GAME", nargs="?", default="drone_landing", help=common.GAME_HELP
    )
    parser.add_argument("--true-type", metavar="NAME", default="", help="default: drawn at random")
    parser.add_argument("--seed", type=common.natural, default=-1, help="default: from the system")
    parser.add_argument("--solver", choices=SOLVERS, default="fast")
    parser.add_argument("--adversary", choices=POLICIES, default="best_response")
    parser.add_argument("--plant", choices=("point_mass", "rotorpy"), default="point_mass")
    parser.add_argument("--record", type=Path, metavar="DIR", help="write an MCAP bag there")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="default: lq-game-demo.png")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    from lq_game_planner.flight.flown import flown_from_events

    game = load_game(options.game)
    axes = game.require_homing().axes
    Secret(game, PlannerSettings(true_type=options.true_type))
    make_solver(game, options.solver)
    demo = import_extra("lq_game_planner.nodes.demo", "ros")
    picture = options.picture or _default_picture()
    figures = common.figures_for(picture, options.overwrite)
    if options.record:
        import_extra("lq_game_planner.bags.writer", "bags").require_new(options.record)
    if options.plant == "rotorpy":
        import_extra("rotorpy", "physics")
    common.prepare_solver(game)

    common.say("starting the simulator, the planner and the adversary")
    with common.progress_bar(game.steps, "step") as bar:

        def show(event: Event) -> None:
            if event["event"] == "step":
                if bar.n == 0:
                    bar.reset()  # The rate is the game's, not the start-up's.
                bar.set_postfix_str(f"belief {_listed(event['belief'])}", refresh=False)
                bar.update(event["step"] + 1 - bar.n)

        events = demo.fly(_node_parameters(game, options), show)

    flown, end = flown_from_events(game, events), events[-1]
    data = {
        "true_type": end["true_type"],
        "cost": end["cost"],
        "value": flown.plan.value,
        "steps": len(flown.steps) - 1,
        "final_position": end["state"][:axes],
        "final_belief": flown.beliefs[-1].tolist(),
        "adversary_final_position": end["state"][2 * axes : 3 * axes],
        "picture": str(picture) if picture else None,
    }
    lines = [
        f"the drone, bound for {data['true_type']}, ended at {_listed(data['final_position'])}; "
        f"the adversary at {_listed(data['adversary_final_position'])}",
        f"final belief in ({', '.join(game.type_names)}): {_listed(data['final_belief'])}",
        f"this flight cost {data['cost']:.4f}; the plan promises {data['value']:.4f} on average",
    ]
    if figures:
        figures.save_flight(flown, picture)
        lines.append(f"picture: {picture}")
    if options.record:
        lines.append(f"recording: {options.record}")
    return common.Result(data, lines)


def _listed(numbers: Any) -> str:
    return f"({', '.join(f'{number:.2f}' for number in numbers)})"


def _default_picture() -> Path | None:
    if find_spec("matplotlib") is None or not os.access(".", os.W_OK):
        common.say("no picture will be saved: that needs matplotlib and a writable folder")
        return None
    names = (Path(f"lq-game-demo{f'-{n}' if n > 1 else ''}.png") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _node_parameters(game: Game, options: argparse.Namespace) -> dict[str, dict[str, Any]]:
    shared = {"game": options.game, "seed": options.seed}
    vehicle = shared | {
        "use_sim_time": True,
        "odometry_timeout": min(30, max(0.5, 3 * game.time_step)),
    }
    if options.plant == "rotorpy":
        vehicle["velocity_time_constant"] = Quadrotor.TIME_CONSTANT + game.time_step / 2
        vehicle["drag"] = list(Quadrotor.DRAG)
    # The clock waits for the solver, and a deadline would make the flight depend on the machine.
    planner = {"solver": options.solver, "solve_budget": 1000.0}
    if options.true_type:
        planner["true_type"] = options.true_type
    nodes = {
        "simulator": shared | {"plant": options.plant, "lockstep": _LOCKSTEP[options.solver]},
        "planner": vehicle | planner,
        "adversary": vehicle | {"policy": options.adversary},
    }
    if options.record:
        return {"recorder": {"directory": str(options.record), "use_sim_time": True}} | nodes
    return nodes
