"""Each drone strategy against each adversary, and whether either gains by leaving equilibrium."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from lq_game_planner.analysis.studies import players
from lq_game_planner.analysis.studies.feint_search import scripted, search_feints
from lq_game_planner.analysis.studies.rollout import DuelContext, Scenario, roll_out
from lq_game_planner.analysis.studies.study import MAX_CYCLES, SampleStatistics
from lq_game_planner.assessment.landing import ending_at
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import solve
from lq_game_planner.strategy.feints import landing_excess
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.support.errors import InputError

EQUILIBRIUM = "planner", "intercept"
_TOLERANCE = 2e-3  # of the value, or of 1 if that is more
_FALSE_ALARMS = 0.01  # over all the comparisons of one table

_CYCLES_PER_TASK = 500
_GRAZE = 0.01  # m
_MAX_NOISE = 100.0  # m or m/s


class Gain(NamedTuple):
    side: str  # "drone" or "adversary"
    strategy: str
    gain: float


@dataclass(frozen=True, eq=False)
class Duel:
    """``costs[drone, adversary]`` has what the drone paid in each run, averaged over its types."""

    plan: Plan
    guarantee: float  # the interceptor's
    drones: tuple[str, ...]
    adversaries: tuple[str, ...]
    costs: dict[tuple[str, str], Floats]
    odometry_noise: tuple[float, float] = (0.0, 0.0)  # the adversary's, in m and m/s

    @property
    def runs(self) -> int:
        return len(self.costs[EQUILIBRIUM])

    def cell(self, drone: str, adversary: str) -> SampleStatistics:
        """The mean cost, and its 95% interval."""
        return SampleStatistics.of(self.costs[drone, adversary])

    def gains(self) -> list[Gain]:
        """Who does better alone than in planner against intercept, beyond tolerance and chance."""
        planner, intercept = EQUILIBRIUM
        base = self.costs[EQUILIBRIUM]
        changes = [("drone", d, base - self.costs[d, intercept]) for d in self.drones]
        changes += [("adversary", a, self.costs[planner, a] - base) for a in self.adversaries]
        reach = stdtrit(self.runs - 1, 1 - _FALSE_ALARMS / len(changes)) / self.runs**0.5
        gains = [
            Gain(side, name, float(gain.mean()))
            for side, name, gain in changes
            if gain.mean() - reach * gain.std(ddof=1) > self._tolerance
        ]
        return sorted(gains, key=lambda found: -found.gain)

    def verdict(self) -> str:
        if not self.plan.game.reaction_steps:
            return (
                "The planner expects an adversary that reacts at once, and intercept is a step "
                "late, so they are in equilibrium only with reaction_steps: 1."
            )
        cost = self.number(self.cell(*EQUILIBRIUM).mean)
        if gains := self.gains():
            side, name, gain = gains[0]
            return f"The {side} gains {gain:.3g} by leaving planner against intercept for {name}."
        is_exact = not any(np.ptp(costs) for costs in self.costs.values())
        return (
            f"Neither side gains by leaving planner against intercept, at {cost}: no drone pays "
            "less against intercept, and no adversary makes the planner pay more"
            + ("." if is_exact else ", beyond chance.")
        )

    def number(self, cost: float, sign: str = "+") -> str:
        """To about the tolerance, so that a tie looks like one."""
        decimals = max(0, int(np.ceil(-np.log10(self._tolerance))))
        return f"{cost:{sign}.{decimals}f}"

    def entry(self, drone: str, adversary: str) -> str:
        cell = self.cell(drone, adversary)
        mean, high = cell.mean, max(cell.ci95)
        has_chance = np.ptp(self.costs[drone, adversary]) > 0
        return self.number(mean) + f" ± {self.number(high - mean, '')}" * bool(has_chance)

    def summary(self) -> dict[str, Any]:
        cells = {pair: self.cell(*pair) for pair in self.costs}
        return {
            "runs": self.runs,
            "reaction_steps": self.plan.game.reaction_steps,
            "odometry_noise": list(self.odometry_noise),
            "value": self.plan.value,
            "violations": [violation._asdict() for violation in self.plan.violations],
            "guarantee": self.guarantee,
            "drones": list(self.drones),
            "adversaries": list(self.adversaries),
            "cells": [
                {"drone": d, "adversary": a, "mean_cost": c.mean, "mean_cost_ci95": list(c.ci95)}
                for (d, a), c in cells.items()
            ],
            "gains": [gain._asdict() for gain in self.gains()],
            "verdict": self.verdict(),
        }

    def __str__(self) -> str:
        rows = [["drone \\ adversary", *self.adversaries]]
        rows += [[d, *(self.entry(d, a) for a in self.adversaries)] for d in self.drones]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ["  ".join([n.ljust(first), *map(str.rjust, row, widths)]) for n, *row in rows]
        return "\n".join([*lines, "", self.verdict()])

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE * max(1.0, abs(self.guarantee))


def duel(
    game: Game,
    runs: int | None = None,
    *,
    seed: int = 0,
    feints: int | None = None,
    odometry_noise: tuple[float, float] = (0.0, 0.0),
    drones: Mapping[str, players.DroneStrategy] | None = None,
    adversaries: Mapping[str, players.AdversaryStrategy] | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Duel:
    """Play the built-in strategies, and your own ``drones`` and ``adversaries``, all against all.

    A run flies every type, weighed by the prior. A pairing with no chance in it is not repeated.
    Each search for a feint has ``feints`` trials. Both counts default to what suits the game's
    size. Any ``executor`` gives the same table. ``progress`` is told the work done, and its total.
    Each adversary sees the vehicles through white ``odometry_noise``, in m and m/s.
    """
    game.require_homing()
    types, size = len(game.prior), game.steps * (2 if game.limits else 1)
    runs = _count("runs", runs, 2, game, int(np.clip(2000 // (size * types), 8, 100)))
    feints = _count("feints", feints, types, game, int(np.clip(8000 // size, 8 * types, 400)))
    if seed < 0:
        raise InputError(f"seed: must not be negative, found {seed}")
    noise = _checked_noise(odometry_noise)
    drones, adversaries = drones or {}, adversaries or {}
    has_radius = game.require_homing().capture_radius is not None
    policies = [name for name in POLICIES if name != "ambush" or has_radius]
    # With a free time, to fly straight is to dash.
    direct = "dash" if game.limits.is_time_free else "straight"
    _check_own("adversaries", adversaries, policies)
    victims = {"feint": "intercept", "lie": "best_response"}
    victims |= {f"feint_at_{name}": name for name in adversaries}
    _check_own("drones", drones, ["planner", direct, *victims])

    names = sorted(policies, key=lambda name: name != "intercept")
    columns: dict[str, players.Adversary] = {name: players.BuiltIn(name) for name in names}
    columns |= {name: players.UserAdversary(name, own) for name, own in adversaries.items()}
    if any(noise):
        columns = {name: players.WithNoisyOdometry(own, noise) for name, own in columns.items()}
    done, total = 0, len(victims) * feints + (2 + len(victims) + len(drones)) * len(columns)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    context = DuelContext(solve(game).require_valid())
    rows: dict[str, players.Drone] = {
        "planner": players.Planner(context.plan.tree),
        direct: scripted(context, [context.repertoire.straight(kind) for kind in range(types)]),
    }
    for name, victim in victims.items():
        rows[name] = search_feints(context, columns[victim], feints, seed, executor, advance).drone
    rows |= {name: players.UserDrone(name, own) for name, own in drones.items()}
    costs: dict[tuple[str, str], list[float]] = {pair: [] for pair in product(rows, columns)}

    def play(batches: list[tuple[tuple[str, str], range]]) -> Iterator[tuple[str, str]]:
        """Yields the pairings that turn on chance."""
        tasks = [_DuelBatch(context, rows[d], columns[a], seed, batch) for (d, a), batch in batches]
        results = (executor.map if executor else map)(_DuelBatch.fly, tasks)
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
    guarantee = Interceptor(game).guarantee
    return Duel(context.plan, guarantee, tuple(rows), tuple(columns), table, noise)


def _checked_noise(given: tuple[float, float]) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        position, velocity = map(float, np.asarray(given, dtype=float))
        if 0 <= position <= _MAX_NOISE and 0 <= velocity <= _MAX_NOISE:
            return position, velocity
    raise InputError(
        f"odometry_noise: expected two deviations, in m and m/s, from 0 to {_MAX_NOISE:g}, "
        f"found {given!r:.60}"
    )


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
class _DuelBatch:
    context: DuelContext
    drone: players.Drone
    adversary: players.Adversary
    seed: int
    runs: range

    def fly(self) -> tuple[list[float], bool]:
        """Each run's cost, and whether anything in them was drawn at random."""
        game, costs = self.context.plan.game, []
        had_chance = bool(game.noise_covariance.any())
        for run in self.runs:
            noise, cost = Scenario.of(game, self.seed, run).noise, 0.0
            for kind in np.flatnonzero(game.prior).tolist():
                randoms = [np.random.default_rng([self.seed, run, side, kind]) for side in (1, 2)]
                untouched = [random.bit_generator.state for random in randoms]
                for odds, adversary_law in self.adversary.starts(game, randoms[1]):
                    drone_law = self.drone.start(game, kind, randoms[0])
                    rollout = roll_out(game, drone_law, adversary_law, noise)
                    self._check(kind, rollout.states)
                    cost += odds * game.prior[kind] * rollout.costs[kind]
                had_chance |= untouched != [random.bit_generator.state for random in randoms]
            costs.append(float(cost))
        return costs, had_chance

    def _check(self, kind: int, states: Floats) -> None:
        if not isinstance(self.drone, players.UserDrone):
            return
        game, depths = self.context.plan.game, self.context.violation(states).tolist()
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
