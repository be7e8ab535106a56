"""A replayed game's summary in words, for the terminal and the report."""

from typing import Any

from lq_game_planner.assessment.landing import Ending
from lq_game_planner.assessment.outcome import PathOutcome, told
from lq_game_planner.assessment.verdict import PadVerdict
from lq_game_planner.assessment.violations import beyond_noise, describe_clearance
from lq_game_planner.solver.violations import Violation
from lq_game_planner.vehicle.frames import PLAYERS

_MAX_LISTED = 6


def _some(items: list[str], otherwise: str) -> str:
    rest = len(items) - _MAX_LISTED
    return "; ".join(items[:_MAX_LISTED] + [f"and {rest} more"] * (rest > 0)) or otherwise


def _signed(number: float) -> str:
    return f"{round(number, 4) + 0.0:+.4f}"


def headline(number: int, summary: dict[str, Any]) -> str:
    text = (
        f"Game {number}: {summary['game']}, {summary['duration']:g} s in {summary['steps']} steps"
    )
    if summary["true_type"] is not None:
        text += (
            f", {'taken to be ' * summary['belief_is_estimate']}bound for {summary['true_type']}"
        )
    return text + (f", stopped by {summary['stopped_by']}" if summary["stopped_by"] else "")


def misses(number: int, summary: dict[str, Any]) -> list[str]:
    return [
        f"game {number}: the drone {verb} {verdict}"
        for key, verb in (("verdict", "ended"), ("touchdown", "touched down"))
        if summary[key] and (verdict := PadVerdict(**summary[key])).is_miss
    ]


def findings(summary: dict[str, Any]) -> dict[str, str]:
    parts, found = summary["cost_parts"], {}
    if summary["belief_is_estimate"]:
        found["began"] = (
            f"at {summary['start_time']:.2f} s by the bag's clock; --start overrides it"
        )
    if summary["clock"]:
        found["one clock"] = summary["clock"]
    if summary["ending"]:
        known = {key: value for key, value in summary["outcome"].items() if value is not None}
        outcome = PathOutcome(0.0, 0.0, None)._replace(**known)
        found |= told(Ending(**summary["ending"]), outcome, summary["belief_is_estimate"])
        if "separation" not in known:
            found["adversary"] = "is unknown, and any picture shows it at its start"
    if changes := summary["changes"]:
        kinds = {"divert": "diverted", "obstacle_map": "a new obstacle map"}
        listed = _some([f"{kinds[c['kind']]} at {c['time']:g} s" for c in changes], "")
        found["changed"] = f"{listed}; the promise is for the game as it began"
    if idle := summary["idle_adversary"]:
        found["no contest"] = (
            f"the adversary did not play: it moved {idle['moved']:.2f} m, where its best response "
            f"moves {idle['best_response_moves']:.2f} m, so the cost does not test the promise"
        )
    if summary["verdict"] and (verdict := PadVerdict(**summary["verdict"])).on_pad is not None:
        found["verdict"] = str(verdict)
    if summary["touchdown"]:
        found["touchdown"] = str(PadVerdict(**summary["touchdown"]))
    if summary["least_clearance"] is not None:
        found["obstacles"] = describe_clearance(summary["least_clearance"])
    if broken := beyond_noise(Violation(**entry) for entry in summary["violations"]):
        found["limits broken"] = _some([*map(str, broken)], "none")
    spent = ((name, parts[f"{name}_effort"]) for name in PLAYERS)
    efforts = ", ".join(f"{name} {effort:.4f}" for name, effort in spent if effort is not None)
    found["cost"] = (
        f"none, for {summary['adversary_left'] or 'the bag does not hold the whole game'}"
    )
    if summary["cost"] is not None:
        found["cost"] = _signed(summary["cost"]) + " (estimated)" * summary["cost_is_estimate"]
    found["effort"] = efforts
    if summary["cost"] is not None:
        found["end penalty"] = (
            f"drone {parts['drone_miss']:.4f}, adversary {parts['adversary_miss']:.4f}, "
            "for the distance and speed left at the end"
        )
    found["promised"] = (
        f"{_signed(summary['value'])}; with nothing hidden "
        f"{_signed(summary['complete_information_value'])}, "
        f"so hiding was worth {summary['worth_of_hiding']:.4f}"
    )
    if gap := summary["cost_gap"]:
        found["cost − promise"] = ", ".join(f"{name} {_signed(part)}" for name, part in gap.items())
    found["path"] = f"at most {summary['largest_distance_from_plan']:.3f} m from the opening plan"

    def likeliest(belief: list[float]) -> str:
        return f"{max(belief):.0%} in {summary['types'][belief.index(max(belief))]}"

    moments = [f"{likeliest(m['belief'])} from {m['time']:g} s" for m in summary["revelations"]]
    estimated = "an estimate from the motion: " * summary["belief_is_estimate"]
    found["belief"] = estimated + _some(moments, "never changed")
    gaps = [
        f"{name} {gap['duration']:.2f} s at {gap['time']:.2f} s"
        for name, odometry in summary["odometry"].items()
        for gap in odometry["gaps"]
    ]
    found["odometry gaps"] = _some(gaps, "none")
    anomalies = []
    for name, odometry in summary["odometry"].items():
        anomalies += [f"at {f['time']:.2f} s {f['message']}" for f in odometry["faults"]]
        if dropped := odometry["outliers"]:
            anomalies.append(f"{name} outliers left out: {len(dropped)}, from {dropped[0]:.2f} s")
    found["odometry faults"] = _some(anomalies, "none")
    if times := summary["solve_ms"]:
        found["solves"] = (
            f"mean {times['mean']:.3f} ms, longest {times['max']:.3f} ms; "
            f"{summary['missed_deadlines']} missed deadlines, "
            f"{summary['skipped_steps']} steps skipped"
        )
        limits = [f"{name} in {count} steps" for name, count in summary["interventions"].items()]
        found["interventions"] = _some(limits, "none")
        differences = [
            f"step {entry['step']}, {entry['kind']}: {entry['detail']}"
            for entry in summary["discrepancies"]
        ]
        own = summary["strategy"] and "not checked, since a strategy of the user's flew"
        found["re-solve"] = _some(differences, own or "agrees with every recorded cycle")
        if summary["tracker_has_changed"]:
            found["tracker"] = "has changed since this recording; its commands are checked as then"
    return found
