"""A plan's paths as a table, in metres and seconds."""

from unicodedata import category, east_asian_width

import numpy as np

from lq_game_planner.flight.endings import ending_at, zones_of
from lq_game_planner.flight.outcome import CERTAIN, given_away_at, outcome_at
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.plan import Plan
from lq_game_planner.support.text import printable

_MAX_LISTED = 20
_MAX_NAMED = 3  # zones or hints in one cell
_LEAST_HINT = 0.005  # of probability, in one step


def path_table(plan: Plan) -> list[str]:
    """The likeliest paths first. A path that several zones share is measured from its first."""
    game, weights = plan.game, plan.tree.mass.sum(axis=1)
    states, _, beliefs = plan.trajectories()
    times = np.arange(plan.step, game.steps, dtype=np.float64) * game.time_step
    rows = [["chance", "zone" if game.homing else "type", "given away"]]
    if game.homing:
        rows[0] += ["drone to zone", "its speed", "adversary to zone", "apart"]
    order = np.lexsort((plan.tree.mass.argmax(axis=1), -weights.round(3)))
    for leaf in order[:_MAX_LISTED]:
        kinds = zones_of(plan, leaf)
        names = _few([printable(game.type_names[kind]) for kind in kinds], " or ")
        row = [f"{weights[leaf]:6.1%}", names, _when(plan, times, beliefs[leaf], kinds[0])]
        if game.homing:
            ending = ending_at(game, kinds[0], states[leaf, -1])
            other, apart, _ = outcome_at(game, kinds[0], states[leaf, -1], None)
            row += [f"{ending.distance:.2f} m", f"{ending.speed:.2f} m/s"]
            row += [f"{other:.2f} m", f"{apart:.2f} m"]
        rows.append(row)
    rest = len(order) - _MAX_LISTED
    return _aligned(rows) + [f"  and {rest} less likely paths; --json has them all"] * (rest > 0)


def _when(plan: Plan, times: Floats, beliefs: Floats, kind: int) -> str:
    if plan.belief[kind] >= CERTAIN and beliefs[:, kind].min() >= CERTAIN:
        return "known before"
    moment = given_away_at(times, beliefs[:, kind])
    change = np.abs(np.diff(np.vstack([plan.belief, beliefs]), axis=0)).max(axis=1)
    hints = [f"{t:g} s" for t in times[change > _LEAST_HINT] if moment is None or t < moment - 1e-8]
    text = "never" if moment is None else f"at {moment:g} s"
    return f"{text} (hinted at {_few(hints, ', ')})" if hints else text


def _few(items: list[str], joint: str) -> str:
    if len(items) > _MAX_NAMED:
        items = [*items[: _MAX_NAMED - 1], f"{len(items) - _MAX_NAMED + 1} more"]
    return joint.join(items)


def _columns(text: str) -> int:
    """How wide a terminal shows it."""
    return sum(1 + (east_asian_width(c) in "WF") for c in text if category(c) != "Mn")


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(_columns, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            f"  {cell}{' ' * (width - _columns(cell))}"
            for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
