"""A duel's result: the table of costs, and whether either side gains by leaving the equilibrium."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from lq_game_planner.analysis.studies.study import Sample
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

    @property
    def runs(self) -> int:
        return len(self.costs[EQUILIBRIUM])

    def cell(self, drone: str, adversary: str) -> Sample:
        """The mean cost, and its 95% interval."""
        return Sample.of(self.costs[drone, adversary])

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
        mean, _, (_, high) = self.cell(drone, adversary)
        has_chance = np.ptp(self.costs[drone, adversary]) > 0
        return self.number(mean) + f" ± {self.number(high - mean, '')}" * bool(has_chance)

    def summary(self) -> dict[str, Any]:
        cells = {pair: self.cell(*pair) for pair in self.costs}
        return {
            "runs": self.runs,
            "reaction_steps": self.plan.game.reaction_steps,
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
