"""Which of a bag's topics belong to the vehicle, and what its record says of it."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.recorded import RecordedGame, recorded_games
from lq_game_planner.analysis.replay.topics import find_topic, words_of
from lq_game_planner.bags.contents import Contents, Signal, listed, signal_of
from lq_game_planner.bags.motion import Odometry
from lq_game_planner.bags.series import MAX_ROWS, RECEIVED, Series
from lq_game_planner.bags.storage import Warn
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.vehicle import PLAYERS

_COMMAND_NAME = re.compile("cmd|command|setpoint", re.IGNORECASE)
_LEAD = 2.0  # s before the first command to move


class Topics(NamedTuple):
    command: str
    odometry: str


def record_in(contents: Contents, warn: Warn) -> RecordedGame | None:
    try:
        return next(recorded_games(contents.events, None, PlannerSettings(), warn), None)
    except InputError:
        warn("the planner's record is incomplete, and is left out")
        return None


def recorded_parameters(recorded: RecordedGame, player: str) -> dict[str, Any]:
    """The record is the planner's, so of the adversary it knows only the odometry."""
    names = [f"{player}_twist_frame"]
    if player == "drone":
        names += ["command_frame", "velocity_time_constant", "drag"]
    return {name: getattr(recorded.settings, name) for name in names}


def choose_topics(
    contents: Contents, player: str, flags: Mapping[str, str | None], recorded: RecordedGame | None
) -> Topics:
    """Each by flag, by the record, by the other's place, by the player's name, or by default."""
    held = {
        "command": [topic for topic, heard in contents.commands.items() if heard],
        "odometry": contents.sources([flags.get("odometry")]),
    }
    listing = "; ".join(f"{k} topics: {listed(v)}" for k, v in held.items())
    for kind, types in (
        ("command", "Twist or TwistStamped"),
        ("odometry", "Odometry, PoseStamped or /tf"),
    ):
        if not held[kind]:
            raise InputError(
                f"it has no {kind} messages ({types}); {listing}; {contents.inventory()}"
            )
    chosen: dict[str, str] = {}
    for kind, topics in held.items():
        role = player if kind == "odometry" else "command" if player == "drone" else ""
        if flag := flags.get(kind):
            found = next((topic for topic in topics if topic.strip("/") == flag.strip("/")), None)
            if not found:
                raise InputError(f"--{kind}-topic: {flag} has no {kind} messages; {listing}")
            chosen[kind] = found
        elif (
            recorded
            and role in recorded.topics
            and not any(flags.values())
            and (found := find_topic(topics, recorded.topics[role], recorded.namespace))
        ):
            chosen[kind] = found
    # MAVROS and ArduPilot also report the measured velocity as a TwistStamped.
    held["command"] = [t for t in held["command"] if _COMMAND_NAME.search(t)] or held["command"]
    held["odometry"] = [t for t in held["odometry"] if t in contents.odometry] or held["odometry"]
    for kind, topics in [*held.items()] * 2:  # The odometry, once found, may settle the command.
        if kind not in chosen and (found := _likeliest(topics, player, chosen.values())):
            chosen[kind] = found
    if missing := [f"--{kind}-topic" for kind in held if kind not in chosen]:
        needed = " and ".join(missing)
        raise InputError(f"cannot tell which topics are the {player}'s; pass {needed}; {listing}")
    return Topics(**chosen)


def excerpt(contents: Contents, topics: Topics, warn: Warn) -> tuple[Signal, Odometry]:
    """All of both topics, or of a long recording as much as is held at once."""
    commands, motion = contents.commands[topics.command], contents.motion(topics.odometry)
    early, late = -np.inf, np.inf
    if max(len(commands), len(motion)) > MAX_ROWS:
        moves = (batch[batch[:, 1:].any(axis=1), RECEIVED] for batch in commands.batches())
        early = next((times[0] for times in moves if len(times)), -np.inf) - _LEAD
        late = min(_full_at(series, early) for series in (commands, motion))
        if late < np.inf:
            warn("the recording is long, so only its first minutes under command are fitted")
    sent, rows = (series.between(RECEIVED, early, late) for series in (commands, motion))
    return signal_of(sent), Odometry(rows, motion.is_pose)


def _full_at(series: Series, early: float) -> float:
    part = series.around(RECEIVED, early, np.inf)[MAX_ROWS - 1 : MAX_ROWS]
    return float(series.rows(part)[0, RECEIVED]) if part else np.inf


def _likeliest(topics: list[str], player: str, known: Collection[str]) -> str | None:
    other = PLAYERS[1 - PLAYERS.index(player)]
    spaces = {topic.strip("/").split("/")[0] for topic in known}
    beside = [topic for topic in topics if topic.strip("/").split("/")[0] in spaces]
    free = [topic for topic in topics if other not in words_of(topic)]
    named = [topic for topic in free if player in words_of(topic)]
    return next((found[0] for found in (beside, named, free) if len(found) == 1), None)
