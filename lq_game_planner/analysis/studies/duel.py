"""Each of the drone's strategies against each of the adversary's, on the same luck."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product

import numpy as np

from lq_game_planner.analysis.studies import contestants as sides
from lq_game_planner.analysis.studies.bout import Ring, fly_bout
from lq_game_planner.analysis.studies.episode import Luck
from lq_game_planner.analysis.studies.feint_search import scripted, search_feints
from lq_game_planner.analysis.studies.study import MAX_CYCLES
from lq_game_planner.analysis.studies.table import Duel
from lq_game_planner.flight.endings import ending_at
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.solving import solve
from lq_game_planner.strategy.feints import landing_excess
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.support.errors import InputError

_CYCLES_PER_TASK = 500
_GRAZE = 0.01  # m


def duel(
    game: Game,
    runs: int | None = None,
    *,
    seed: int = 0,
    feints: int | None = None,
    drones: Mapping[str, sides.DroneStrategy] | None = None,
    adversaries: Mapping[str, sides.AdversaryStrategy] | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Duel:
    """Play the built-in strategies, and your own ``drones`` and ``adversaries``, all against all.

    A run flies every type, weighed by the prior. A pairing with no chance in it is not repeated.
    Each search for a feint has ``feints`` trials. Both counts default to what suits the game's
    size. Any ``executor`` gives the same table. ``progress`` is told the work done, and its total.
    """
    game.require_homing()
    types, size = len(game.prior), game.steps * (2 if game.limits else 1)
    runs = _count("runs", runs, 2, game, int(np.clip(2000 // (size * types), 8, 100)))
    feints = _count("feints", feints, types, game, int(np.clip(8000 // size, 8 * types, 400)))
    if seed < 0:
        raise InputError(f"seed: must not be negative, found {seed}")
    drones, adversaries = drones or {}, adversaries or {}
    _check_own("adversaries", adversaries, POLICIES)
    victims = {"feint": "intercept", "lie": "best_response"}
    victims |= {f"feint_at_{name}": name for name in adversaries}
    _check_own("drones", drones, ["planner", "straight", *victims])

    names = sorted(POLICIES, key=lambda name: name != "intercept")
    columns: dict[str, sides.Adversary] = {name: sides.BuiltIn(name) for name in names}
    columns |= {name: sides.OwnAdversary(name, own) for name, own in adversaries.items()}
    done, total = 0, len(victims) * feints + (2 + len(victims) + len(drones)) * len(columns)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    ring = Ring(solve(game).require_valid())
    rows: dict[str, sides.Drone] = {
        "planner": sides.Planner(ring.plan.tree),
        "straight": scripted(ring, [ring.repertoire.straight(kind) for kind in range(types)]),
    }
    for name, victim in victims.items():
        rows[name] = search_feints(ring, columns[victim], feints, seed, executor, advance).drone
    rows |= {name: sides.OwnDrone(name, own) for name, own in drones.items()}
    costs: dict[tuple[str, str], list[float]] = {pair: [] for pair in product(rows, columns)}

    def play(batches: list[tuple[tuple[str, str], range]]) -> Iterator[tuple[str, str]]:
        """Yields the pairings that turn on chance."""
        tasks = [_Task(ring, rows[d], columns[a], seed, batch) for (d, a), batch in batches]
        results = (executor.map if executor else map)(_Task.fly, tasks)
        for (pair, _), (flown, had_chance) in zip(batches, results, strict=True):
            costs[pair] += flown
            advance(1)
            if had_chance or min(flown) < max(flown):
                yield pair

    # A user's strategy flies twice, in case it has a source of chance of its own.
    chancy = list(play([((d, a), range(1 + (d in drones or a in adversaries))) for d, a in costs]))
    stride = max(1, _CYCLES_PER_TASK // (size * types))
    rest = [
        (pair, range(first, min(first + stride, runs)))
        for pair in chancy
        for first in range(len(costs[pair]), runs, stride)
    ]
    total += len(rest)
    list(play(rest))
    table = {pair: np.resize(flown, runs) for pair, flown in costs.items()}
    return Duel(ring.plan, Interceptor(game).guarantee, tuple(rows), tuple(columns), table)


def _count(name: str, given: int | None, least: int, game: Game, default: int) -> int:
    most = MAX_CYCLES // (100 * game.steps)
    if given is not None and not (isinstance(given, int | np.integer) and least <= given <= most):
        raise InputError(f"{name}: expected {least} to {most}, found {given}")
    return default if given is None else int(given)


def _check_own(side: str, own: Mapping[str, object], taken: Collection[str]) -> None:
    if not isinstance(own, Mapping):
        raise InputError(f"{side}: expected a dictionary from names to strategies")
    for name, strategy in own.items():
        if not isinstance(name, str) or name in taken:
            raise InputError(f"{side}: expected a name other than {', '.join(taken)}: {name!r}")
        if not callable(strategy):
            raise InputError(f"{side}: {name!r} must be a function, found {strategy!r:.60}")


@dataclass(frozen=True)
class _Task:
    ring: Ring
    drone: sides.Drone
    adversary: sides.Adversary
    seed: int
    runs: range

    def fly(self) -> tuple[list[float], bool]:
        """Each run's cost, and whether anything in them was drawn at random."""
        game, costs = self.ring.plan.game, []
        had_chance = bool(game.noise_covariance.any())
        for run in self.runs:
            noise, cost = Luck.of(game, self.seed, run).noise, 0.0
            for kind in np.flatnonzero(game.prior).tolist():
                randoms = [np.random.default_rng([self.seed, run, side, kind]) for side in (1, 2)]
                untouched = [random.bit_generator.state for random in randoms]
                for odds, answering in self.adversary.starts(game, randoms[1]):
                    flying = self.drone.start(game, kind, randoms[0])
                    bout = fly_bout(game, flying, answering, noise)
                    self._check(kind, bout.states)
                    cost += odds * game.prior[kind] * bout.costs[kind]
                had_chance |= untouched != [random.bit_generator.state for random in randoms]
            costs.append(float(cost))
        return costs, had_chance

    def _check(self, kind: int, states: Floats) -> None:
        if not isinstance(self.drone, sides.OwnDrone):
            return
        game, depths = self.ring.plan.game, self.ring.trespass(states).tolist()
        if max(depths) > _GRAZE:
            step = next(step for step, depth in enumerate(depths) if depth > _GRAZE)
            raise InputError(
                f"drone {self.drone.name!r}, step {step}: it leaves the bounds or enters an "
                f"obstacle, by up to {max(depths):.2f} m"
            )
        if (landing := game.limits.landing) and landing_excess(game, states[-1])[kind] > _GRAZE:
            raise InputError(
                f"drone {self.drone.name!r}: it ends {ending_at(game, kind, states[-1])}, but the "
                f"game's landing is within {landing.distance:g} m, at {landing.speed:g} m/s or less"
            )
