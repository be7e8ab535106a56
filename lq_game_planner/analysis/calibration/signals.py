"""One vehicle's commands and motion: found in a bag, put on one clock and in the world's frame."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from lq_game_planner.analysis.replay.record.parsing import RecordedGame, recorded_games
from lq_game_planner.analysis.replay.topics import find_topic, words_of
from lq_game_planner.bags.contents import Contents, Signal, listed, signal_of
from lq_game_planner.bags.series import MAX_ROWS, POSITION, RECEIVED, Odometry, Series
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS

_COMMAND_NAME = re.compile("cmd|command|setpoint", re.IGNORECASE)
_LEAD = 2.0  # s before the first command to move

_MIN_SAMPLES = 10
_MAX_COMMAND = 1e3  # m/s
_SAME_CLOCK = (-0.1, 1.0)  # s from a stamp to its arrival
_OUTLIER_DISTANCE = 0.3  # m or m/s from the median of a sample's neighbours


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
    names = [f"{player}_twist_frame", f"{player}_odometry_delay"]
    if player == "drone":
        names += ["command_frame", "velocity_time_constant", "drag", "push_compensation"]
    return {name: getattr(recorded.settings, name) for name in names}


def choose_topics(
    contents: Contents, player: str, flags: Mapping[str, str | None], recorded: RecordedGame | None
) -> Topics:
    """Each by flag, by the record, by the other's place, by the player's name, or by default."""
    held = {
        "command": [topic for topic, arrivals in contents.commands.items() if arrivals],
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


@dataclass(frozen=True, eq=False)
class Signals:
    """Times count from the first odometry."""

    command_times: Floats  # (commands,)
    commands: dict[str, Floats]  # (commands, 3), for each frame that they may have been sent in
    times: Floats  # (samples,)
    positions: Floats  # (samples, 3)
    velocities: Floats | None  # (samples, 3); None if the tracker sends no twist
    twist_frame: str | None


def signals_of(sent: Signal, odometry: Odometry, twist_frame: str | None, warn: Warn) -> Signals:
    """Keeps ``twist_frame``, unless the twist clearly agrees with the positions in the other."""
    arrivals, commands = (
        np.array([time for time, _ in sent]),
        np.array([value for _, value in sent]),
    )
    order = np.argsort(arrivals, kind="stable")
    order = order[(np.abs(commands[order]) < _MAX_COMMAND).all(axis=1)]
    times, command_times = _one_clock(odometry, arrivals[order], warn)
    times, kept = np.unique(times, return_index=True)
    if min(len(times), len(order)) < _MIN_SAMPLES:
        raise InputError(f"{len(order)} commands and {len(times)} odometry samples are too few")
    rows = odometry.rows[kept, POSITION.start :]
    command_times, times = command_times - times[0], times - times[0]
    rows[np.linalg.norm(rows[:, 3:7], axis=1) < 1e-6, 6] = 1
    inliers = _is_inlier(rows[:, :3]) & _is_inlier(rows[:, 7:])
    if inliers.mean() < 0.5:
        raise InputError("most of the odometry jumps about; do two sources share its topic?")
    times, (positions, orientations, twists) = times[inliers], np.hsplit(rows[inliers], [3, 7])

    nearest = np.rint(np.interp(command_times, times, np.arange(len(times)))).astype(int)
    turned = Rotation.from_quat(orientations[nearest]).apply(commands[order])
    in_world = {"body": turned, "world": commands[order]}
    if not twists.any():
        return Signals(command_times, in_world, times, positions, None, None)
    velocities = {"body": Rotation.from_quat(orientations).apply(twists), "world": twists}
    errors = {frame: _drift(times, positions, v) for frame, v in velocities.items()}
    best = min(errors, key=errors.__getitem__)
    if twist_frame and errors[twist_frame] > 3 * errors[best] + 0.02:
        twist_frame = best
    frame = twist_frame or best
    return Signals(command_times, in_world, times, positions, velocities[frame], frame)


def _one_clock(odometry: Odometry, arrivals: Floats, warn: Warn) -> tuple[Floats, Floats]:
    """The times of the samples and of the commands.

    The planner predicts across the age of a sample if it can trust the stamp. If it cannot, the
    age acts as more delay, and is measured as such here.
    """
    stamps, received = odometry.stamps, odometry.received
    lags = received - stamps
    low, middle, high = np.percentile(lags, [10, 50, 90])
    if low >= _SAME_CLOCK[0] and high <= _SAME_CLOCK[1]:
        return stamps, arrivals
    if len(np.unique(stamps)) < len(stamps) / 4 or np.diff(stamps).min(initial=0) < -1:
        return received, arrivals
    warn("the odometry is stamped by another clock than the bag's, so the delay includes its age")
    if high - low < 0.1:
        return stamps, arrivals - middle
    # Simulated time may run at any pace.
    order = np.argsort(received)
    return stamps, arrivals - np.interp(arrivals, received[order], median_filter(lags[order], 15))


def _is_inlier(values: Floats) -> NDArray[np.bool_]:
    distance = np.abs(values - median_filter(values, (7, 1), mode="nearest")).max(axis=1)
    return np.asarray(distance < _OUTLIER_DISTANCE + 5 * np.median(distance))


def _drift(times: Floats, positions: Floats, velocities: Floats) -> float:
    """How far the twist strays from the positions in half a second, on average."""
    steps = np.diff(positions, axis=0) - np.diff(times)[:, None] * velocities[1:]
    halves = np.unique(times[1:] // 0.5, return_index=True)[1]
    return float(np.minimum(np.linalg.norm(np.add.reduceat(steps, halves), axis=1), 1).mean())
