"""Monte Carlo: re-solving against the offline plan and the dash, on the same noise and draws."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit
from scipy.stats import binomtest

from lq_game_planner.analysis.studies import players
from lq_game_planner.analysis.studies.match import Rollout, Scenario
from lq_game_planner.analysis.studies.rollouts import Trial
from lq_game_planner.analysis.studies.vehicles import Conditions
from lq_game_planner.assessment.race import capture_chance
from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import evaluate, make_solver, solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.user import AdversaryStrategy, DroneStrategy
from lq_game_planner.support.errors import InputError

MAX_CYCLES = 100_000_000  # runs times steps; each keeps its time
_CYCLES_PER_TASK = 1000


class SampleStatistics(NamedTuple):
    """The mean and spread of a sample, and Student's 95% interval for the mean."""

    mean: float
    std: float
    ci95: tuple[float, float]

    @classmethod
    def of(cls, values: Floats) -> "SampleStatistics":
        mean, std = float(values.mean()), float(values.std(ddof=1))
        margin = float(stdtrit(len(values) - 1, 0.975)) * std / len(values) ** 0.5
        return cls(mean, std, (mean - margin, mean + margin))


@dataclass(frozen=True, eq=False)
class Study:
    plan: Plan  # the offline plan
    true_types: Integers  # (runs,)
    # (runs,) for "resolving", "offline", and perhaps "learned", "dash" and the user's "own"
    costs: Mapping[str, Floats]
    resolve_ms: Floats  # (runs, K), with NaN after a landing at a free time
    # As ``costs``: whether the flight ended on its pad. A game in matrix form has no pads.
    landed: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    # Likewise whether the adversary captured the pad, in a game with ``capture_radius``.
    captured: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    collided: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    # Likewise the adversary's distance from the true pad at the end, in m.
    leads: Mapping[str, Floats] = field(default_factory=dict)
    rollouts: Mapping[str, Sequence[Rollout]] = field(default_factory=dict)  # if they were kept

    def outcome(self, name: str) -> dict[str, Any]:
        """One drone's shares and mean lead, with their 95% intervals."""
        result: dict[str, Any] = {}
        for key in ("landed", "captured", "collided"):
            if (flags := getattr(self, key).get(name)) is not None:
                # Clopper and Pearson's interval.
                interval = binomtest(int(flags.sum()), len(flags)).proportion_ci()
                result[f"{key}_share"] = float(flags.mean())
                result[f"{key}_share_ci95"] = [float(end) for end in interval]
        return result | (_described("lead", self.leads[name]) if name in self.leads else {})

    def summary(self) -> dict[str, Any]:
        """``delta_cost`` is re-solving less offline, so below zero re-solving pays."""
        result: dict[str, Any] = {"runs": len(self.true_types), "value": self.plan.value}
        result["violations"] = [violation._asdict() for violation in self.plan.violations]
        for name, costs in self.costs.items():
            prefix = "" if name == "resolving" else f"{name}_"
            result |= _described(f"{prefix}mean_cost", costs)
            result |= {prefix + key: value for key, value in self.outcome(name).items()}
            if name != "resolving":
                key = "delta_cost" if name == "offline" else f"{name}_delta_cost"
                result |= _described(key, self.costs["resolving"] - costs)
        if self.captured:
            result["capture_chance"] = capture_chance(self.plan)
        p50, p99 = np.nanpercentile(self.resolve_ms, [50, 99]).tolist()
        mean, std = float(np.nanmean(self.resolve_ms)), float(np.nanstd(self.resolve_ms))
        return result | {"resolve_ms": {"mean": mean, "std": std, "p50": p50, "p99": p99}}


def _described(key: str, values: Floats) -> dict[str, Any]:
    sample = SampleStatistics.of(values)
    return {key: sample.mean, f"{key}_std": sample.std, f"{key}_ci95": list(sample.ci95)}


def study(
    game: Game,
    runs: int,
    *,
    seed: int = 0,
    adversary: str | AdversaryStrategy = "best_response",
    solver: str = "fast",
    learned: Tree | None = None,
    drone: str | DroneStrategy | None = None,
    actual: Game | None = None,
    conditions: Conditions | None = None,
    keep_rollouts: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int], object] = lambda _: None,
) -> Study:
    """Fly ``runs`` games with each strategy. The players and ``actual`` are as for ``rollout``.

    A run depends only on ``seed`` and its number, so any ``executor`` gives the same costs. One
    that starts processes must spawn them, not fork. ``learned`` is a further tree to follow
    offline, and ``drone`` a further strategy, called "own". ``progress`` is called with each
    count of newly finished runs.
    """
    trial = Trial.of(game, actual, conditions)
    names = ["resolving", "offline", *["dash"] * game.limits.is_time_free]
    arguments = trial, runs, seed, adversary, drone, executor, progress, names
    return played(*arguments, solver=solver, learned=learned, keeps=keep_rollouts)


def played(
    trial: Trial,
    runs: int,
    seed: int,
    adversary: str | AdversaryStrategy,
    drone: str | DroneStrategy | None,
    executor: Executor | None,
    progress: Callable[[int], object],
    names: Sequence[str],
    *,
    solver: str = "fast",
    learned: Tree | None = None,
    keeps: bool = False,
) -> Study:
    game, homing = trial.planned, trial.actual.homing
    if not 2 <= runs <= MAX_CYCLES // game.steps:
        raise InputError(f"runs: expected 2 to {MAX_CYCLES // game.steps}, found {runs}")
    if seed < 0:
        raise InputError(f"seed: must not be negative, found {seed}")
    opponent, own = trial.adversary(adversary), None if drone is None else trial.drone(drone)
    # A sweep meets one plan many times.
    is_shared = solver == "fast" and trial.actual is not trial.game
    plan = evaluate(game, trial.opening()) if is_shared else solve(game, solver=solver)
    openings = {name: plan.require_valid().tree for name in names if name != "dash"}
    if learned is not None:
        openings["learned"] = learned.checked(game)
    if "dash" in names:
        openings["dash"] = trial.dash()
    sent = str(drone) if isinstance(own, players.Planner) else own
    task = _StudyBatch(trial, solver, openings, sent, opponent, seed, keeps)
    size = max(1, _CYCLES_PER_TASK // game.steps)
    batches = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
    results, kept = [], list[list[Rollout]]()
    for rows, flown in (executor.map if executor else map)(task.fly, batches):
        results.append(rows)
        kept += [[replace(each, game=trial.actual) for each in run] for run in flown]
        progress(len(rows))
    names = [*openings, *["own"] * (own is not None)]
    kinds, outcomes, times = np.split(np.vstack(results), [1, 1 + 5 * len(names)], axis=1)
    costs, landed, captured, collided, leads = (
        dict(zip(names, part, strict=True)) for part in outcomes.reshape(runs, -1, 5).T
    )

    def flags(found: dict[str, Floats], applies: object) -> dict[str, NDArray[np.bool_]]:
        return {name: values > 0 for name, values in found.items() if applies}

    return Study(
        plan,
        kinds[:, 0].astype(np.int64),
        costs,
        times,
        flags(landed, homing),
        flags(captured, homing and homing.capture_radius is not None),
        flags(collided, trial.actual.limits.field),
        leads if homing else {},
        dict(zip(names, zip(*kept, strict=True), strict=False)),
    )


@dataclass(frozen=True)
class _StudyBatch:
    trial: Trial
    solver: str
    openings: dict[str, Tree]
    own: players.Drone | str | None  # by name if it holds a solver, which stays in its process
    adversary: players.BuiltIn | players.UserAdversary
    seed: int
    keeps: bool

    def fly(self, runs: range) -> tuple[Floats, list[list[Rollout]]]:
        """A row per run: its type, each strategy's outcome, and the re-solves' times."""
        trial, steps = self.trial, self.trial.game.steps
        resolver = make_solver(trial.planned, self.solver)
        resolver.prepare()
        drones: list[players.Drone] = [
            players.Planner(
                tree, resolver if name == "resolving" else trial.follower(name == "dash")
            )
            for name, tree in self.openings.items()
        ]
        if self.own is not None:
            drones.append(trial.drone(self.own) if isinstance(self.own, str) else self.own)
        rows, kept = [], []
        for run in runs:
            scenario = Scenario.of(trial.actual, self.seed, run)
            matches = [trial.play(drone, self.adversary, scenario) for drone in drones]
            flown = [match.rollout(scenario.true_type) for match in matches]
            outcomes = [(r.cost, r.landed, r.captured, r.collided, r.lead) for r in flown]
            times = [*matches[0].cycle_ms, *[np.nan] * steps][:steps]
            rows.append([scenario.true_type, *np.ravel(outcomes), *times])
            kept += [flown] * self.keeps
        return np.array(rows), kept
