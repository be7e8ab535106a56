"""Each drone strategy against each adversary."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.analysis.studies import players
from lq_game_planner.analysis.studies.duel_table import Duel
from lq_game_planner.analysis.studies.feint_search import scripted, search_feints
from lq_game_planner.analysis.studies.match import GRAZE, DuelContext, Match, Rollout, Scenario
from lq_game_planner.analysis.studies.rollouts import VICTIMS
from lq_game_planner.analysis.studies.study import MAX_CYCLES
from lq_game_planner.assessment.landing import ending_at
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.solving import solve
from lq_game_planner.strategy.feints import landing_excess
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.strategy.user import AdversaryStrategy, DroneStrategy, load_strategy
from lq_game_planner.support.errors import InputError

Pairing = tuple[str, str]

_CYCLES_PER_TASK = 500
_MAX_NOISE = 100.0  # m or m/s


def duel(
    game: Game,
    runs: int | None = None,
    *,
    seed: int = 0,
    feints: int | None = None,
    odometry_noise: tuple[float, float] = (0.0, 0.0),
    drones: Mapping[str, DroneStrategy | str] | None = None,
    adversaries: Mapping[str, AdversaryStrategy | str] | None = None,
    pairings: Iterable[Pairing] | None = None,
    count_collisions: bool = False,
    keep_rollouts: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Duel:
    """Play the built-in strategies, and your own ``drones`` and ``adversaries``, all against all.

    A run flies every type, weighed by the prior. A pairing with no chance in it is not repeated.
    Each search for a feint has ``feints`` trials. Both counts default to what suits the game's
    size. Any ``executor`` gives the same table. ``progress`` is told the work done, and its total.
    Each adversary sees the vehicles through white ``odometry_noise``, in m and m/s.

    With ``pairings`` of a drone's name and an adversary's, only those are played. Your drone's
    collision or missed pad is an error, unless you ``count_collisions``.
    """
    game.require_homing()
    types, size = len(game.prior), game.steps * (2 if game.limits else 1)
    runs = _count("runs", runs, 2, game, int(np.clip(2000 // (size * types), 8, 100)))
    feints = _count("feints", feints, types, game, int(np.clip(8000 // size, 8 * types, 400)))
    if seed < 0:
        raise InputError(f"seed: must not be negative, found {seed}")
    noise = _checked_noise(odometry_noise)
    has_radius = game.require_homing().capture_radius is not None
    policies = [name for name in POLICIES if name != "ambush" or has_radius]
    # With a free time, to fly straight is to dash.
    direct = "dash" if game.limits.is_time_free else "straight"
    own_adversaries = _checked_own("adversaries", adversaries or {}, policies)
    victims = VICTIMS | {f"feint_at_{name}": name for name in own_adversaries}
    own_drones = _checked_own("drones", drones or {}, ["planner", direct, *victims])

    names = sorted(policies, key=lambda name: name != "intercept")
    columns: dict[str, players.Adversary] = {name: players.BuiltIn(name) for name in names}
    columns |= {name: players.UserAdversary(name, own) for name, own in own_adversaries.items()}
    if any(noise):
        columns = {name: players.WithNoisyOdometry(own, noise) for name, own in columns.items()}
    pairs = _chosen(pairings, ["planner", direct, *victims, *own_drones], list(columns))
    flying, facing = (tuple(dict.fromkeys(side)) for side in zip(*pairs, strict=True))
    victims = {name: victim for name, victim in victims.items() if name in flying}
    done, total = 0, len(victims) * feints + len(pairs)

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    context = DuelContext(solve(game).require_valid())
    rows: dict[str, players.Drone] = {"planner": players.Planner(context.plan.tree)}
    if direct in flying:
        rows[direct] = scripted(context, [context.repertoire.straight(k) for k in range(types)])
    for name, victim in victims.items():
        rows[name] = search_feints(context, columns[victim], feints, seed, executor, advance).drone
    rows |= {name: players.UserDrone(name, own) for name, own in own_drones.items()}
    played: dict[Pairing, list[_Run]] = {pair: [] for pair in pairs}

    def play(batches: list[tuple[Pairing, range]]) -> Iterator[Pairing]:
        """Yields the pairings that turn on chance."""
        tasks = [
            _DuelBatch(context, rows[d], columns[a], seed, batch, count_collisions, keep_rollouts)
            for (d, a), batch in batches
        ]
        results = (executor.map if executor else map)(_DuelBatch.fly, tasks)
        for (pair, _), (flown, had_chance) in zip(batches, results, strict=True):
            played[pair] += flown
            advance(1)
            if had_chance or len({run.cost for run in flown}) > 1:
                yield pair

    # A user's strategy flies twice, in case it has a source of chance of its own.
    own = own_drones, own_adversaries
    chancy = list(play([((d, a), range(1 + (d in own[0] or a in own[1]))) for d, a in pairs]))
    stride = max(1, _CYCLES_PER_TASK // (size * types))
    rest = [
        (pair, range(first, min(first + stride, runs)))
        for pair in chancy
        for first in range(len(played[pair]), runs, stride)
    ]
    total += len(rest)
    list(play(rest))
    table = {pair: np.resize([run.cost for run in flown], runs) for pair, flown in played.items()}
    shares = {pair: np.mean([run[1:3] for run in flown], axis=0) for pair, flown in played.items()}
    collisions, misses = ({p: float(s[at]) for p, s in shares.items() if s[at]} for at in (0, 1))
    kept = {
        pair: [[replace(each, game=game) for each in run.rollouts] for run in flown]
        for pair, flown in played.items()
        if keep_rollouts
    }
    guarantee = Interceptor(game).guarantee
    return Duel(context.plan, guarantee, flying, facing, table, noise, collisions, misses, kept)


def _chosen(given: Iterable[Pairing] | None, rows: list[str], columns: list[str]) -> list[Pairing]:
    every = list(product(rows, columns))
    if given is None:
        return every
    wanted = [tuple(pair) if isinstance(pair, list) else pair for pair in given]
    if (unknown := [pair for pair in wanted if pair not in every]) or not wanted:
        raise InputError(
            f"pairings: expected pairs of a drone ({', '.join(rows)}) and an adversary "
            f"({', '.join(columns)}), found {unknown[:1]!r:.80}"
        )
    return [pair for pair in every if pair in wanted]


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


def _checked_own(side: str, own: Mapping[str, Any], taken: Collection[str]) -> dict[str, Any]:
    if not isinstance(own, Mapping):
        raise InputError(f"{side}: expected a dictionary from names to strategies")
    for name, strategy in own.items():
        if not isinstance(name, str) or name in taken:
            raise InputError(f"{side}: expected a name other than {', '.join(taken)}: {name!r}")
        if not (callable(strategy) or (isinstance(strategy, str) and ":" in strategy)):
            raise InputError(f"{side}: {name!r} must be a function, found {strategy!r:.60}")
    return {name: each if callable(each) else load_strategy(each) for name, each in own.items()}


class _Run(NamedTuple):
    """Each figure is weighed over the types."""

    cost: float
    collided: float
    missed: float
    rollouts: list[Rollout]


@dataclass(frozen=True)
class _DuelBatch:
    context: DuelContext
    drone: players.Drone
    adversary: players.Adversary
    seed: int
    runs: range
    counts: bool
    keeps: bool

    def fly(self) -> tuple[list[_Run], bool]:
        """The runs, and whether anything in them was drawn at random."""
        game, runs = self.context.plan.game, []
        had_chance = bool(game.noise_covariance.any())
        is_own = isinstance(self.drone, players.UserDrone)
        for run in self.runs:
            noise, sums, kept = Scenario.of(game, self.seed, run).noise, np.zeros(3), []
            for kind in np.flatnonzero(game.prior).tolist():
                randoms = [np.random.default_rng([self.seed, run, side, kind]) for side in (1, 2)]
                untouched = [random.bit_generator.state for random in randoms]
                for odds, adversary_law in self.adversary.starts(game, randoms[1]):
                    match = Match(game, noise, kind if is_own and self.counts else None)
                    match.play(self.drone.start(game, kind, randoms[0]), adversary_law)
                    flown = match.rollout(kind)
                    if not self.counts:
                        self._check(kind, flown.states)
                    missed = is_own and not flown.collided and _misses(game, kind, flown.states)
                    sums += odds * game.prior[kind] * np.array([flown.cost, flown.collided, missed])
                    kept += [flown] * self.keeps
                had_chance |= untouched != [random.bit_generator.state for random in randoms]
            runs.append(_Run(sums[0], sums[1], sums[2], kept))
        return runs, had_chance

    def _check(self, kind: int, states: Floats) -> None:
        if not isinstance(self.drone, players.UserDrone):
            return
        game, depths = self.context.plan.game, self.context.violation(states).tolist()
        if max(depths) > GRAZE:
            step = next(step for step, depth in enumerate(depths) if depth > GRAZE)
            raise InputError(
                f"drone {self.drone.name!r}, step {step}: it leaves the bounds or enters an "
                f"obstacle, by up to {max(depths):.2f} m"
            )
        if (landing := game.limits.landing) and _misses(game, kind, states):
            raise InputError(
                f"drone {self.drone.name!r}: it ends {ending_at(game, kind, states[-1])}, but the "
                f"game's landing is within {landing.distance:g} m, at {landing.speed:g} m/s or less"
            )


def _misses(game: Game, kind: int, states: Floats) -> bool:
    return bool(game.limits.landing and landing_excess(game, states[-1])[kind] > GRAZE)
