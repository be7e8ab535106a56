"""A duel's table, and whether either side gains by leaving the equilibrium."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from lq_game_planner.analysis.studies.match import Rollout
from lq_game_planner.analysis.studies.study import SampleStatistics
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.plan import Plan

EQUILIBRIUM = "planner", "intercept"
_TOLERANCE = 2e-3  # of the value, or of 1 if that is more
_FALSE_ALARMS = 0.01  # over all the comparisons of one table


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
    # The share of a pairing's games that ended in a collision, or else off the pad, if any did.
    collisions: dict[tuple[str, str], float] = field(default_factory=dict)
    misses: dict[tuple[str, str], float] = field(default_factory=dict)
    # If they were kept: for each run that was flown, a game for each type.
    rollouts: dict[tuple[str, str], list[list[Rollout]]] = field(default_factory=dict)

    @property
    def runs(self) -> int:
        return len(next(iter(self.costs.values())))

    def cell(self, drone: str, adversary: str) -> SampleStatistics:
        """The mean cost, and its 95% interval."""
        return SampleStatistics.of(self.costs[drone, adversary])

    def gains(self) -> list[Gain]:
        """Who does better alone than in planner against intercept, beyond tolerance and chance."""
        planner, intercept = EQUILIBRIUM
        if (base := self.costs.get(EQUILIBRIUM)) is None:
            return []
        # A drone that crashes or does not land has not played the game.
        fair = [item for item in self.costs.items() if item[0] not in self.collisions | self.misses]
        changes = [("drone", d, base - paid) for (d, a), paid in fair if a == intercept]
        changes += [("adversary", a, paid - base) for (d, a), paid in fair if d == planner]
        reach = stdtrit(self.runs - 1, 1 - _FALSE_ALARMS / len(changes)) / self.runs**0.5
        gains = [
            Gain(side, name, float(gain.mean()))
            for side, name, gain in changes
            if gain.mean() - reach * gain.std(ddof=1) > self._tolerance
        ]
        return sorted(gains, key=lambda found: -found.gain)

    def verdict(self) -> str:
        if EQUILIBRIUM not in self.costs:
            return "Without planner against intercept, these pairings do not test the equilibrium."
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
        if (drone, adversary) not in self.costs:
            return ""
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
                | {"collided_share": self.collisions.get((d, a), 0.0)}
                | {"missed_share": self.misses.get((d, a), 0.0)}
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
        faults = [
            f"{drone} against {adversary} {what} in {share:.0%} of its games."
            for what, shares in (("collides", self.collisions), ("misses its pad", self.misses))
            for (drone, adversary), share in shares.items()
        ]
        return "\n".join([*lines, "", *faults, self.verdict()])

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE * max(1.0, abs(self.guarantee))
