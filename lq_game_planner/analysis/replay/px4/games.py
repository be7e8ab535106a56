"""Finds the games in two vehicles' logs, and puts each on one clock as a bag's odometry."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.px4.departures import departures_of
from lq_game_planner.analysis.replay.px4.frames import jumps_of
from lq_game_planner.bags.contents import Contents, listed
from lq_game_planner.bags.px4_log import Px4Log
from lq_game_planner.bags.px4_topics import LOCAL_POSITION
from lq_game_planner.bags.series import MotionSeries, Spool
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE, NO_ROTATION, PLAYERS, padded

_MARGIN = 2.0  # s round a game
_SAME_GAME = 2.0  # s between two departures, once the clocks agree
_LEAST_JUMP = 0.05  # m
_LONGEST_DESCENT = 150.0  # s


class LoggedGame(NamedTuple):
    start: float  # on the drone's clock
    motions: list[MotionSeries]  # in the game's frame, with the twists in the world's
    clock: str  # how the two logs were put on one
    touchdown: Floats | None


def logs_in(
    contents: Contents, flags: Mapping[str, str | None], namespaces: Sequence[str]
) -> list[Px4Log]:
    """The drone's and, if the bag has it, the adversary's. Only local_position has an origin."""
    ranked = sorted(
        contents.px4.values(), key=lambda t: (len(t) > 0, t.topic.type == LOCAL_POSITION)
    )
    vehicles = {topic.namespace: topic for topic in ranked}
    listing = f"the bag's PX4 topics: {listed(contents.px4)}"
    chosen = []
    for player, namespace in zip(PLAYERS, namespaces, strict=True):
        flag = flags.get(player)
        if flag and f"/{flag.lstrip('/')}" not in contents.px4:
            raise InputError(f"--{player}-topic: {flag} has no PX4 positions; {listing}")
        named = next((name for name in vehicles if player in name.split("/")), namespace.strip("/"))
        chosen.append(contents.px4[f"/{flag.lstrip('/')}"] if flag else vehicles.get(named))
    spare = [t for name, t in vehicles.items() if name not in [c and c.namespace for c in chosen]]
    if len(spare) == 1 and chosen.count(None) == 1:
        chosen[chosen.index(None)] = spare.pop()
    elif len(vehicles) == 1 and chosen[DRONE] is None:
        chosen = [*vehicles.values(), None]
    if chosen[DRONE] is None or (chosen[ADVERSARY] is None and spare):
        raise InputError(
            "cannot tell which vehicle is which; pass --drone-topic and --adversary-topic, or a "
            f"--profile with their PX4 namespaces; {listing}"
        )
    return [topic.log() for topic in chosen if topic is not None]


def logged_games(
    logs: Sequence[Px4Log], game: Game, starts: Sequence[float], offset: float | None, warn: Warn
) -> Iterator[LoggedGame]:
    """``starts`` count from the drone's first sample. ``offset`` is added to the second log."""
    logs, found = zip(*(_with_departures(log, game, n) for n, log in enumerate(logs)), strict=True)
    begun = [logs[DRONE].times[0] + start for start in starts] or found[DRONE]
    if not begun and len(logs) > 1 and departures_of(logs[ADVERSARY], game, DRONE):
        warn("the second log is the one that leaves the drone's start; give the drone's log first")
    for start, following in zip(begun, [*begun[1:], np.inf], strict=False):
        end = start + game.steps * game.time_step
        ours, clock = _excerpt(logs[DRONE], start, end, 0.0, warn), "only the drone's log is given"
        theirs = None
        if len(logs) > 1:
            shift, clock = _clock(logs, begun, found[ADVERSARY], start, offset)
            theirs = _excerpt(logs[ADVERSARY], start, end, shift, warn)
            if theirs is None:
                warn(f"{logs[ADVERSARY].name} has nothing of the game at {start:.1f} s, {clock}")
        if ours is not None:
            motions = [_series(rows) for rows in (ours, theirs) if rows is not None]
            yield LoggedGame(
                start,
                motions,
                clock,
                _touchdown(logs[DRONE], start, min(following, end + _LONGEST_DESCENT)),
            )


def standing_by(game: Game, drone: MotionSeries) -> MotionSeries:
    """In place of a missing log: an adversary that stays at its start."""
    rows = drone.rows(range(len(drone)))
    still = [*padded(game.state.reshape(4, -1)[2]), 0.0, 0.0, 0.0]
    return _series(np.c_[rows[:, 0], np.tile(still, (len(rows), 1))])


def _with_departures(log: Px4Log, game: Game, player: int) -> tuple[Px4Log, list[float]]:
    """The frame in which the vehicle flew to its start is that after the last reset, as a rule."""
    jumps = jumps_of(log)
    frames = np.unique(np.r_[0, np.flatnonzero(log.is_reset)])[::-1]
    if found := departures_of(log, game, player):
        return log, found
    for frame in frames.tolist() if len(frames) > 1 else ():
        steady = replace(log, positions=log.positions - jumps + jumps[frame])
        if found := departures_of(steady, game, player):
            return steady, found
    return log, []


def _clock(
    logs: Sequence[Px4Log],
    ours: Sequence[float],
    theirs: Sequence[float],
    start: float,
    given: float | None,
) -> tuple[float, str]:
    """What is added to the adversary's times for the game at ``start``, and how that is known."""
    first, second = (log.to_common_clock for log in logs)
    if given is not None:
        return given, f"by --clock-offset={given:g}"
    if first == second == 0:
        return 0.0, "by the bag's clock"
    if first is not None and second is not None:
        return second - first, f"by UTC, as --clock-offset={second - first:.3f}"
    if not theirs:
        return 0.0, "by the time since boot, for want of UTC or a move; set --clock-offset"
    gaps = np.subtract.outer(ours, theirs)
    # The offset that pairs the most departures, and of those the least.
    best = max(gaps.ravel(), key=lambda gap: ((abs(gaps - gap) < _SAME_GAME).sum(), -abs(gap)))
    own = min((start - time for time in theirs), key=lambda gap: abs(gap - best))
    shift = float(own if abs(own - best) < _SAME_GAME else best)
    return shift, f"by the motion, as if both set off together, as --clock-offset={shift:.3f}"


def _excerpt(log: Px4Log, start: float, end: float, shift: float, warn: Warn) -> Floats | None:
    """Rows of the time, the position and the velocity, in the frame in which the game began."""
    times, jumps = log.times + shift, jumps_of(log)
    inside = (start - _MARGIN <= times) & (times <= end + _MARGIN)
    if (inside & (times > start)).sum() < 2:
        return None
    jumps = jumps - jumps[min(int(np.searchsorted(times, start)), len(times) - 1)]
    if (
        size := np.linalg.norm(jumps[inside & (times <= end)], axis=1).max(initial=0)
    ) > _LEAST_JUMP:
        warn(f"{log.name}: its estimator was reset by {size:.2f} m in a game; the jump is left out")
    return np.asarray(np.c_[times, log.positions - jumps, log.velocities][inside])


def _series(rows: Floats) -> MotionSeries:
    series = MotionSeries(Spool(), is_pose=False)
    turns = np.tile(NO_ROTATION, (len(rows), 1))
    series.add(np.c_[rows[:, 0], rows[:, :4], turns, rows[:, 4:]].ravel().tolist())
    return series


def _touchdown(log: Px4Log, early: float, late: float) -> Floats | None:
    """Where the drone came down. The land detector is late, and the estimate drifts meanwhile."""
    for time in log.touchdowns[(early < log.touchdowns) & (log.touchdowns < late)].tolist():
        is_sinking = (log.times <= time) & (log.times > early) & (log.velocities[:, 2] < -0.25)
        if is_sinking.any():
            return np.asarray(log.positions[np.flatnonzero(is_sinking)[-1]])
    return None
