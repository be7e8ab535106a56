"""One replayed game: its figures, and why its cost differs from the promised value."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr

from lq_game_planner.analysis.replay.record.audit import Discrepancy
from lq_game_planner.analysis.replay.trajectory import Anomalies
from lq_game_planner.assessment.flown import Flown
from lq_game_planner.assessment.outcome import outcome_of
from lq_game_planner.assessment.verdict import PadVerdict, verdict_at_end
from lq_game_planner.flight.record import Event
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Status
from lq_game_planner.solver.solving import revealing
from lq_game_planner.solver.tree import Tree
from lq_game_planner.vehicle.frames import PLAYERS

_LEAST_REVELATION = 0.01  # of probability, in one step
_LEAST_ESTIMATED_REVELATION = 0.2  # since the last one, for an estimate drifts
_GAP = 2.5  # usual periods
_LEAST_RESPONSE = 0.5  # m; against a shorter one, sitting still cannot be told from playing
_IDLE_SHARE = 0.2  # of the best response's way, which leaves room for a hover's drift


@dataclass(frozen=True)
class ReplayResult:
    flown: Flown
    start_time: float
    topics: list[str]  # each player's odometry
    sample_times: list[Floats]  # each player's, during the game
    cycles: list[Event] = field(default_factory=list)  # none for an estimate
    discrepancies: list[Discrepancy] = field(default_factory=list)
    stopped_by: str | None = None
    # Those of each odometry.
    anomalies: list[Anomalies] = field(default_factory=lambda: [Anomalies(), Anomalies()])
    touchdown: PadVerdict | None = None
    clock: str | None = None  # how two autopilots' logs were put on one
    is_alone: bool = False  # Nothing is known of the adversary, which is shown at its start.
    strategy: str = ""  # the user's, if it flew in place of the plan

    @cached_property
    def entropy(self) -> Floats:
        """In bits, after each sample's move."""
        return np.asarray(entr(self.flown.beliefs).sum(axis=1) / np.log(2))

    @cached_property
    def planned_states(self) -> Floats:
        """The opening plan's path that is nearest to the flight, at the flight's steps."""
        flown = self.flown
        paths = flown.plan.trajectories().states
        paths = paths[:, (flown.steps - flown.steps[0]).clip(max=paths.shape[1] - 1)]
        drone = slice(flown.game.require_homing().axes)
        return np.asarray(paths[((paths - flown.states)[..., drone] ** 2).sum((1, 2)).argmin()])

    @cached_property
    def idle_adversary(self) -> dict[str, float] | None:
        """If it sat the game out: how far it got from its start, and how far the plan's does."""
        axes = self.flown.game.require_homing().axes
        moved, expected = (
            float(np.linalg.norm((states - states[0])[:, 2 * axes : 3 * axes], axis=1).max())
            for states in (self.flown.states, self.planned_states)
        )
        is_idle = expected > _LEAST_RESPONSE and moved < _IDLE_SHARE * expected
        is_idle &= not self.is_alone
        return {"moved": moved, "best_response_moves": expected} if is_idle else None

    @cached_property
    def summary(self) -> dict[str, Any]:
        flown, game = self.flown, self.flown.game
        is_scored = flown.is_complete and flown.true_type is not None
        plan, axes = flown.plan, game.require_homing().axes
        revealed = revealing(plan.game, plan.step, plan.state, plan.belief).value
        parts: dict[str, float | None] = dict(flown.cost._asdict())
        has_cost = is_scored and not flown.adversary_left
        if not has_cost:
            parts |= {"drone_miss": None, "adversary_miss": None}
        unknown = dict.fromkeys(("adversary_distance", "separation") * self.is_alone)
        if self.is_alone:
            parts["adversary_effort"] = None
        off_plan = np.linalg.norm((flown.states - self.planned_states)[:, :axes], axis=1)
        ending, outcome, verdict = None, None, None
        if is_scored and flown.true_type is not None:
            ending, outcome = outcome_of(flown, flown.true_type)
            verdict = verdict_at_end(flown.field, flown.true_type, flown.final_state, plan)
        return {
            "game": game.name,
            "start_time": self.start_time,
            "steps": len(flown.moves),
            "finished": flown.has_ended,
            "stopped_by": self.stopped_by,
            "adversary_left": flown.adversary_left,
            "idle_adversary": self.idle_adversary,
            "types": list(game.type_names),
            "true_type": None if flown.true_type is None else game.type_names[flown.true_type],
            "belief_is_estimate": flown.is_estimate,
            "final_belief": flown.beliefs[-1].tolist(),
            "final_position": flown.states[-1, :axes].tolist(),
            "ending": ending and ending._asdict(),
            "verdict": verdict and verdict._asdict(),
            "touchdown": self.touchdown and self.touchdown._asdict(),
            "outcome": outcome and outcome._asdict() | unknown,
            "clock": self.clock,
            "duration": round(float(np.ptp(flown.times)), 9),
            "least_clearance": flown.clearance,
            "cost": flown.cost.total if has_cost else None,
            "cost_is_estimate": flown.cost_is_estimate,
            "cost_parts": parts,
            "value": plan.value,
            "violations": [violation._asdict() for violation in flown.violations],
            "complete_information_value": revealed,
            "worth_of_hiding": revealed - plan.value,
            "cost_gap": cost_gap(flown)._asdict() if has_cost and not flown.legs else None,
            "changes": self._changes(),
            "largest_distance_from_plan": float(off_plan.max()),
            "revelations": self._revelations(),
            "discrepancies": [entry._asdict() for entry in self.discrepancies],
            "strategy": self.strategy or None,
            "tracker_has_changed": any("solved_from" not in cycle for cycle in self.cycles),
            "odometry": {
                name: {"topic": topic, **_gaps(times, self.start_time), **anomalies.summary()}
                for name, topic, times, anomalies in zip(
                    PLAYERS, self.topics, self.sample_times, self.anomalies, strict=True
                )
            },
            **self._timing(),
        }

    def rows(self) -> list[dict[str, Any]]:
        """A row for each sample. Efforts are those spent before it."""
        flown, game = self.flown, self.flown.game
        axes = "xyz"[: game.require_homing().axes]
        columns = [f"{name}_{v}{axis}" for name in PLAYERS for v in ("", "v") for axis in axes]
        spent = flown.spent
        beliefs, rows = [f"belief_{name}" for name in game.type_names], []
        for index, step in enumerate(flown.steps.tolist()):
            cycle = self.cycles[index] if index < len(self.cycles) else {}
            planned = self.planned_states[index].tolist()
            rows.append(
                {"step": step, "time": round(step * game.time_step, 9)}
                | dict(zip(columns, flown.states[index].tolist(), strict=True))
                | {f"planned_{axis}": planned[place] for place, axis in enumerate(axes)}
                | dict(zip(beliefs, flown.beliefs[index].tolist(), strict=True))
                | {"entropy_bits": float(self.entropy[index]), "is_estimate": flown.is_estimate}
                | {f"{name}_effort": float(spent[index, at]) for at, name in enumerate(PLAYERS)}
                | {key: cycle.get(key, "") for key in ("value", "status", "solve_ms")}
                | {"limited_by": " ".join(cycle.get("limited_by", ()))}
                | {
                    "differs": " ".join(
                        sorted({d.kind for d in self.discrepancies if d.step == step})
                    )
                }
            )
        return [
            {
                key: cell
                for key, cell in row.items()
                if not (self.is_alone and key.startswith("adversary_"))
            }
            for row in rows
        ]

    def _changes(self) -> list[dict[str, Any]]:
        return [
            {
                "step": leg.step,
                "time": round(leg.step * leg.written.time_step, 9),
                "steps": leg.written.steps,
                "kind": "divert" if leg.is_divert else "obstacle_map",
            }
            for leg in self.flown.legs[1:]
        ]

    def _revelations(self) -> list[dict[str, Any]]:
        flown, found = self.flown, []
        least = _LEAST_ESTIMATED_REVELATION if flown.is_estimate else _LEAST_REVELATION
        known = flown.plan.belief
        for index, belief in enumerate(flown.beliefs):
            if np.abs(belief - known).max() >= least:
                step, known = int(flown.steps[index]), belief
                moment = {"step": step, "time": round(step * flown.game.time_step, 9)}
                found.append(
                    moment | {"belief": belief.tolist(), "entropy_bits": self.entropy[index]}
                )
        return found

    def _timing(self) -> dict[str, Any]:
        if not self.cycles:
            return dict.fromkeys(("solve_ms", "missed_deadlines", "skipped_steps", "interventions"))
        times = np.array([cycle["solve_ms"] for cycle in self.cycles])
        p50, p99 = np.percentile(times, [50, 99]).tolist()
        return {
            "solve_ms": {"mean": times.mean(), "p50": p50, "p99": p99, "max": float(times.max())},
            "missed_deadlines": sum(cycle["status"] == Status.DEADLINE for cycle in self.cycles),
            "skipped_steps": int((np.diff(self.flown.steps) - 1).sum()),
            "interventions": dict(Counter(n for cycle in self.cycles for n in cycle["limited_by"])),
        }


def _gaps(times: Floats, start: float) -> dict[str, Any]:
    if len(times) < 2:
        return {"period": None, "gaps": []}
    intervals = np.diff(times)
    period = float(np.median(intervals))
    return {
        "period": period,
        "gaps": [
            {"time": float(times[index] - start), "duration": float(intervals[index])}
            for index in np.flatnonzero(intervals > _GAP * period)
        ],
    }


class CostGap(NamedTuple):
    """The parts add up to the cost less the value."""

    chance: float  # the drone's type, and the branches that it drew
    tracking: float  # the drone's deviations from its plans
    adversary: float  # its deviations from the best response, and its noise
    resolving: float


def cost_gap(flown: Flown) -> CostGap:
    """For a complete flight of a known type.

    Follow what the drone's type expects to pay in all, from the promise to the last step. It
    changes only when a branch is drawn, a player departs from the plan, or a re-solve replaces the
    plan.
    """
    game, kind = flown.game, flown.true_type
    solver, homing = fast_solver(game), game.require_homing()

    def to_pay(tree: Tree, step: int, state: Floats) -> float:
        if step == flown.steps[-1]:
            return float(game.final_costs(state)[kind])
        belief = tree.mass.sum(axis=0) / tree.mass.sum()
        if not game.limits.landing:
            # A trace of every type lets one that the belief has ruled out follow the others.
            rooted = tree.rooted(step, belief + 1e-14)
        elif belief[kind]:
            rooted = tree.rooted(step, belief)
        else:  # No path lands on two pads, so that type must fly alone.
            rooted = Tree.hidden(np.eye(len(belief))[kind], step)
        if game.limits.landing and not game.noise_covariance.any():
            # Where the landing is just out of reach, the gradient adds a penalty that nobody pays.
            plan = solver.evaluate(rooted, state)
            states, controls, _ = plan.trajectories()
            spent = game.time_step * controls**2 @ np.r_[homing.effort[0], -homing.effort[1]]
            ends = [game.final_costs(end)[kind] for end in states[:, -1]]
            return float(np.average(spent.sum(axis=1) + ends, weights=plan.tree.mass[:, kind]))
        return float(
            np.average(solver.gradient(rooted, state)[:, kind], weights=rooted.mass[:, kind])
        )

    efforts = flown.efforts
    expected = to_pay(flown.plan.tree, 0, flown.states[0])
    chance, tracking, adversary, resolving = expected - flown.plan.value, 0.0, 0.0, 0.0
    for index, (tree, branch) in enumerate(flown.moves):
        (step, later), (state, reached) = (
            part[index : index + 2] for part in (flown.steps, flown.states)
        )
        tree = solver.evaluate(tree, state).tree  # With limits, its routes save time below.
        taken = tree.below(branch, steps_taken=0)
        resolved, drawn = to_pay(tree, step, state), to_pay(taken, step, state)
        resolving, chance = resolving + resolved - expected, chance + drawn - resolved
        expected = to_pay(taken, later, reached)

        control = solver.evaluate(taken, state).branches[0].drone_control
        span, (position, velocity) = (later - step) * game.time_step, state.reshape(4, -1)[:2]
        planned = np.r_[
            position + span * (velocity + span * control / 2), velocity + span * control
        ]
        on_plan = span * homing.effort[0] @ control**2
        on_plan += to_pay(taken, later, np.r_[planned, reached[len(planned) :]])
        tracking += efforts[index, 0] + expected - on_plan
        adversary += on_plan - efforts[index, 1] - drawn
    return CostGap(*map(float, (chance, tracking, adversary, resolving)))
