"""The opening lines of ``solve``: who gets each pad, against the plan and against the dash."""

from typing import Any

from lq_game_planner.assessment.race import PadRace, capture_chance, pad_races
from lq_game_planner.cli.table import aligned
from lq_game_planner.flight.descent import descent_time
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import dash, solve
from lq_game_planner.support.text import printable

_MUCH = 0.1  # of the value, by which a free time must gain to be advised
_LITTLE = 0.01  # of the value
_FREE_DEADLINE = 1.0  # s


def race_of(plan: Plan, profile: PlannerSettings, deadline: float | None) -> dict[str, Any]:
    """For a game that must land."""
    game, descents = plan.game, None
    if profile.land:
        homing = game.require_homing()
        heights = (
            homing.targets[:, 2].tolist()
            if homing.axes == 3
            else [profile.altitude] * len(game.prior)
        )
        descents = [descent_time(height - profile.ground_level) for height in heights]
    dashed = dash(game).require_valid()
    ours, theirs = (pad_races(each, descents) for each in (plan, dashed))
    data: dict[str, Any] = {
        "pads": [race._asdict() for race in ours],
        "dash": {"value": dashed.value, "pads": [race._asdict() for race in theirs]},
        "lost_pads": [race.pad for race in theirs if race.can_be_first],
        "gain_over_dash": dashed.value - plan.value,
    }
    if (chance := capture_chance(dashed)) is not None:
        data["dash"]["capture_chance"] = chance
    if not game.limits.is_time_free:
        most = _FREE_DEADLINE if deadline is None else min(deadline, _FREE_DEADLINE)
        data["free_time_value"] = solve(game.with_free_time(), deadline=most).value
    return data


def race_lines(name: str, data: dict[str, Any]) -> list[str]:
    rows = [
        ["pad", "flight", "lands", "given away", "adversary then", "at landing", "there first?"]
    ]
    if data["pads"][0]["touches_down_at"] is not None:
        rows[0] += ["touchdown", "adversary then", "there first?"]
    for ours, theirs in zip(data["pads"], data["dash"]["pads"], strict=True):
        rows += [_row("plan", PadRace(**ours)), _row("dash", PadRace(**theirs))]
    lines = [f"{name}: who gets each pad, and how far from it the adversary is", *aligned(rows)]
    if "capture_chance" in data:
        lines.append(
            f"chance of capture {data['capture_chance']:.1%} at the most; "
            f"against the dash {data['dash']['capture_chance']:.1%}"
        )
        if data["dash"]["capture_chance"] < data["capture_chance"] - 1e-9:
            lines.append(
                "so the dash is safer; the plan only keeps the adversary further off on average"
            )
    if lost := ", ".join(map(printable, data["lost_pads"])):
        lines.append(f"lost whatever the drone does, if the adversary bets on it: {lost}")
    value, dashed = data["value"], data["dash"]["value"]
    if data["gain_over_dash"] <= _LITTLE * abs(value):
        lines.append(f"hiding gains nothing over the dash, whose value is {dashed:.6f}")
    if value - (free := data.get("free_time_value", value)) > _MUCH * max(abs(value), 1):
        lines.append(
            f"a free landing time would do much better, at {free:.1f}; add 'time: free' to landing"
        )
    return [*lines, ""]


def _row(flight: str, race: PadRace) -> list[str]:
    moment, then = race.given_away_at, race.adversary_distance_when_told
    row = [printable(race.pad), flight, f"at {race.lands_at:g} s"]
    row += ["never", "-"] if moment is None else [f"at {moment:g} s", f"{then:.2f} m"]
    row.append(f"{race.adversary_distance:.2f} m")
    row.append("yes" if race.can_be_first_when_told else "by a bet" if race.can_be_first else "no")
    if race.touches_down_at is not None:
        distance = race.adversary_distance_at_touchdown
        row += [f"at {race.touches_down_at:g} s", f"{distance:.2f} m"]
        row.append(
            "yes"
            if race.is_reached_at_touchdown
            else "by a bet"
            if race.can_be_first_at_touchdown
            else "no"
        )
    return row
