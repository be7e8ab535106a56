"""Monte Carlo: re-solving against the offline plan, on the same noise and draws."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit
from scipy.stats import binomtest

from lq_game_planner.analysis.studies.rollout import Episode, FixedTreeSolver, Scenario, fly_episode
from lq_game_planner.assessment.landing import ending_at
from lq_game_planner.assessment.race import capture_chance, is_captured
from lq_game_planner.game.game import Floats, Game, Integers
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import dash, make_solver, solve
from lq_game_planner.solver.tree import Tree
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
    costs: Mapping[
        str, Floats
    ]  # (runs,) for "resolving", "offline" and perhaps "learned" and "dash"
    resolve_ms: Floats  # (runs, K), with NaN after a landing at a free time
    # As ``costs``: whether the flight ended on its pad. A game in matrix form has no pads.
    landed: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    # Likewise whether the adversary captured the pad, in a game with ``capture_radius``.
    captured: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """``delta_cost`` is re-solving less offline, so below zero re-solving pays."""
        result: dict[str, Any] = {"runs": len(self.true_types), "value": self.plan.value}
        result["violations"] = [violation._asdict() for violation in self.plan.violations]
        for name, costs in self.costs.items():
            prefix = "" if name == "resolving" else f"{name}_"
            result |= _described(f"{prefix}mean_cost", costs)
            if name in self.landed:
                result[f"{prefix}landed_share"] = float(self.landed[name].mean())
            if name in self.captured:
                count, runs = int(self.captured[name].sum()), len(costs)
                result[f"{prefix}captured_share"] = count / runs
                interval = binomtest(count, runs).proportion_ci()  # Clopper and Pearson's
                result[f"{prefix}captured_share_ci95"] = [float(end) for end in interval]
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
    adversary: str = "best_response",
    solver: str = "fast",
    learned: Tree | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], object] = lambda _: None,
) -> Study:
    """Fly ``runs`` games with each strategy.

    A run depends only on ``seed`` and its number, so any ``executor`` gives the same costs. One
    that starts processes must spawn them, not fork. ``learned`` is a further tree to follow
    offline. ``progress`` is called with each count of newly finished runs.
    """
    if not 2 <= runs <= MAX_CYCLES // game.steps:
        raise InputError(f"runs: expected 2 to {MAX_CYCLES // game.steps}, found {runs}")
    if seed < 0:
        raise InputError(f"seed: must not be negative, found {seed}")
    if adversary not in POLICIES:
        raise InputError(f"adversary: expected one of {', '.join(POLICIES)}, found {adversary!r}")
    plan = solve(game, solver=solver).require_valid()
    openings = {"resolving": plan.tree, "offline": plan.tree}
    if learned is not None:
        openings["learned"] = learned.checked(game)
    if game.limits.is_time_free:
        openings["dash"] = dash(game).require_valid().tree
    size = max(1, _CYCLES_PER_TASK // game.steps)
    batches = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
    task = _StudyBatch(game, solver, openings, adversary, seed)
    results = []
    for rows in (executor.map if executor else map)(task.fly, batches):
        results.append(rows)
        progress(len(rows))
    edges = np.cumsum([1, *[len(openings)] * 3])
    kinds, paid, on_pad, caught, times = np.split(np.vstack(results), edges, axis=1)
    costs = dict(zip(openings, paid.T, strict=True))
    landed = dict(zip(openings, on_pad.T > 0, strict=True)) if game.homing else {}
    has_radius = game.homing and game.homing.capture_radius is not None
    captured = dict(zip(openings, caught.T > 0, strict=True)) if has_radius else {}
    return Study(plan, kinds[:, 0].astype(np.int64), costs, times, landed, captured)


@dataclass(frozen=True)
class _StudyBatch:
    game: Game
    solver: str
    openings: dict[str, Tree]
    adversary: str
    seed: int

    def fly(self, runs: range) -> Floats:
        """A row per run: its type, each strategy's cost, landing and capture, and the times."""
        resolver, follower = make_solver(self.game, self.solver), FixedTreeSolver(self.game)
        resolver.prepare()
        rows = []
        for run in runs:
            scenario = Scenario.of(self.game, self.seed, run)
            episodes = [
                fly_episode(
                    resolver if name == "resolving" else follower, tree, self.adversary, scenario
                )
                for name, tree in self.openings.items()
            ]
            costs = [episode.cost for episode in episodes]
            landings = [self._has_landed(episode, scenario.true_type) for episode in episodes]
            captures = [self._is_captured(episode, scenario.true_type) for episode in episodes]
            times = np.r_[episodes[0].cycle_ms, [np.nan] * self.game.steps][: self.game.steps]
            rows.append([scenario.true_type, *costs, *landings, *captures, *times])
        return np.array(rows)

    def _has_landed(self, episode: Episode, kind: int) -> bool:
        return bool(self.game.homing) and ending_at(self.game, kind, episode.states[-1]).is_landing

    def _is_captured(self, episode: Episode, kind: int) -> bool:
        return bool(self.game.homing) and is_captured(self.game, kind, episode.states[-1])
