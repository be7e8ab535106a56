"""Many games with injected faults. ``PYTHONPATH=test python -m support.soak`` runs more.

It asks whether disturbed flights land, whether any command is unsafe, and whether the odometry
checks are right. Given a game, it asks only the first, of that game.
"""

import contextlib
import io
import math
import resource
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

from lq_game_planner import load_game, parse_game
from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.pieces import Margin
from lq_game_planner.geometry.prism import Prism
from lq_game_planner.settings.profiles import limits_in
from lq_game_planner.simulation.disturbances import Disturbances
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
from lq_game_planner.vehicle.safety_filter import SafetyFilter
from support import fault_injection, independent_geometry
from support.flight_simulation import FlightSimulation
from support.harness import Harness
from support.profile_flight import ProfileFlights

FAULTS = (
    "none",
    "nan",
    "huge",
    "silence",
    "glitch",
    "no_rotation",
    "jump",
    "late",
    "stop",
    "solver",
)


class Report(NamedTuple):
    commands: int
    unsafe_commands: list
    outcomes: Counter
    peak_megabytes: list  # after each game


class FlakySolver(ClosedFormSolver):
    is_broken = False

    def solve(self, *arguments):
        if self.is_broken:
            raise FloatingPointError("injected")
        return super().solve(*arguments)


def corrupted(fault, reading, random):
    return {
        "nan": lambda: reading._replace(velocity=(math.nan, math.inf, 0.0)),
        "huge": lambda: reading._replace(position=(1e300, 0.0, 0.0)),
        "silence": lambda: None,
        "glitch": lambda: reading._replace(
            position=tuple(random.normal(reading.position, 4)),
            velocity=tuple(random.normal(0, 9, 3)),
        ),
        "no_rotation": lambda: reading._replace(orientation=(0.0,) * 4),
    }.get(fault, lambda: reading)()


def play_with_fault(harness, solver, random):
    fault, victim = random.choice(FAULTS), random.integers(2)
    begins, lasts = random.integers(harness.game.steps), random.choice([1, 3, 30])
    harness.reset()
    harness.start()
    for tick in range(10 * harness.game.steps):
        active = fault if begins <= tick < begins + lasts else "none"
        harness.corrupt = lambda player, reading, active=active: (
            corrupted(active, reading, random) if player == victim else reading
        )
        solver.is_broken = active == "solver"
        if tick == begins:
            harness.now += {"jump": -3.0, "late": 0.3}.get(fault, 0.0)
            if fault == "stop":
                harness.drone.stop("stop requested", harness.now)
        harness.tick(heartbeat=True)
        if harness.drone.phase is Phase.IDLE:
            break
    solver.is_broken, harness.corrupt = False, lambda _, reading: reading
    return harness.events[-1].get("cause", "finished").split(":")[0]


def is_safe(harness, player, command, limits):
    """Speed always. Acceleration too, but for a stop or a vehicle reported over the speed limit."""
    track = (harness.drone, harness.adversary)[player].estimator.own
    speed, reported = math.hypot(*command.velocity), track.motion.velocity
    if not speed <= limits["max_speed"] + 1e-9:
        return False
    if speed == 0 or track.time != harness.now or math.hypot(*reported) > limits["max_speed"]:
        return True
    return (
        math.dist(command.velocity, reported) / harness.game.time_step
        <= limits["max_acceleration"] + 1e-6
    )


def mast_before(game):
    """A metre from the drone's start, on its way to the zones."""
    start = game.state[:2]
    way = game.homing.targets.mean(axis=0)[:2] - start
    return Prism((start + way / np.linalg.norm(way))[None], 0.3)


def trespass(harness, player):
    """The limit, if any, that a vehicle which is being flown is truly past."""
    own, other = (np.array(harness.plants[p].motion.position) for p in (player, 1 - player))
    settings = harness.drone.settings
    if (own < settings.geofence_min).any() or (own > settings.geofence_max).any():
        return "geofence"
    if math.dist(own, other) < settings.min_separation:
        return "min_separation"
    if player == 0 and independent_geometry.distance(mast_before(harness.game), own[:2]) < 0:
        return "obstacles"
    return None


class CheckedCommands:
    """Stands in for the harness's list of commands, and keeps only the unsafe ones."""

    def __init__(self, harness, limits):
        self.harness, self.limits, self.count, self.unsafe, self.last = harness, limits, 0, [], {}

    def append(self, entry):
        self.count += 1
        self.last[entry[0]] = entry[1]
        if not is_safe(self.harness, *entry, self.limits):
            self.unsafe.append(entry)
        if any(entry[1].velocity) and (broken := trespass(self.harness, entry[0])):
            self.unsafe.append((*entry, broken))


def soak(games, seed):
    """A noisy game that asks for far more than the Gazebo profile allows."""
    document = dict(load_game("three_zones").document, steps=40, time_step=0.05)
    document["adversary"] = document["adversary"] | {"velocity_noise": 0.05}
    game, random = parse_game(document), np.random.default_rng(seed)
    limits = limits_in("gazebo") | {"max_speed": 1.5, "max_acceleration": 2.0}
    solver, mast = FlakySolver(game), mast_before(game)
    with contextlib.redirect_stdout(io.StringIO()):
        harness = Harness(game, limits | {"seed": seed}, solver=solver)
        # The plan knows nothing of this mast, so only the safety filter keeps the drone out.
        harness.drone.vehicle.safety_filter = SafetyFilter(
            harness.drone.settings,
            game.time_step,
            Field(game.state[None, :2], (mast,), margin=Margin(0.05)),
        )
        harness.commands = checked = CheckedCommands(harness, limits)
        outcomes, memory = Counter(), []
        for _ in range(games):
            outcomes[outcome := play_with_fault(harness, solver, random)] += 1
            if outcome != "finished":  # After a whole game, a vehicle may steer to hold its place.
                checked.unsafe += [last for last in checked.last.values() if any(last.velocity)]
            memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return Report(checked.count, checked.unsafe, outcomes, memory)


def random_flights(games, seed):
    """Each fault and each imperfection in turn, at random sizes, rates, onsets and lags."""
    random, injections = (
        np.random.default_rng(seed),
        (*fault_injection.FAULTS, *fault_injection.IMPERFECTIONS),
    )
    for number in range(games):
        with contextlib.redirect_stdout(io.StringIO()):
            flight = FlightSimulation.drawn(injections[number % len(injections)], random).fly()
        yield flight


def count_wrong_verdicts(games, seed):
    delays, wrong = {injection: [] for injection in fault_injection.FAULTS}, 0
    for flight in random_flights(games, seed):
        if not flight.is_right:
            wrong += 1
            print(f"wrong: {flight.cause} in {flight}")
        elif flight.cause and flight.phase is not Phase.IDLE:
            delays[flight.injection].append(flight.delay)
    print(f"{games} games with faulty or imperfect odometry, {wrong} missed or stopped in error")
    for fault, times in delays.items():
        print(f"{fault.__name__:>12} stopped in {np.median(times):.2f} s, at most {max(times):.2f}")
    return wrong


def share_on_pad(game, games, seed):
    """With the px4 profile, and with drag, wind, bias and estimator error drawn together."""
    flights, random, landed = ProfileFlights(load_game(game)), np.random.default_rng(seed), 0
    for number in range(games):
        disturbances = Disturbances.drawn(random)
        with contextlib.redirect_stdout(io.StringIO()):
            flight = flights.fly(disturbances, number)
        if flight.is_on_pad and flight.clearance >= 0:
            landed += 1
        else:
            print(f"{flight.message}; clear by {flight.clearance:.2f} m, in {disturbances}")
    print(f"{landed} of {games} disturbed flights ended on the pad, clear of every obstacle")
    return landed / games


if __name__ == "__main__":
    is_astray = share_on_pad(sys.argv[1] if sys.argv[1:] else "walled_pads", 100, seed=1) < 0.99
    if sys.argv[1:]:
        sys.exit(is_astray)
    report = soak(games=1000, seed=1)
    print(f"{report.commands} commands, {len(report.unsafe_commands)} unsafe")
    print(*(f"{count:5} {outcome}" for outcome, count in report.outcomes.most_common()), sep="\n")
    early, late = report.peak_megabytes[99], report.peak_megabytes[-1]
    print(f"peak memory: {early:.1f} MB after 100 games, {late:.1f} MB after 1000")
    wrong = count_wrong_verdicts(games=1000, seed=1)
    sys.exit(bool(report.unsafe_commands or wrong or is_astray) or late > 1.02 * early)
