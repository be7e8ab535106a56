"""From a bag to its replayed games."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from lq_game_planner.analysis.replay.audit import audit, samples_used
from lq_game_planner.analysis.replay.reading import read_flight
from lq_game_planner.analysis.replay.recorded import RecordedGame, recorded_games
from lq_game_planner.analysis.replay.replayed import Replayed
from lq_game_planner.analysis.replay.topics import odometry_topics
from lq_game_planner.analysis.replay.windows import windows
from lq_game_planner.bags.contents import Contents, Odometry, read_bag
from lq_game_planner.bags.storage import Warn
from lq_game_planner.flight.flown import flown_from_events
from lq_game_planner.flight.record import Event
from lq_game_planner.flight.secret import find_type
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.support.errors import InputError


def replay(
    bag: Path,
    game: Game | None,
    settings: PlannerSettings,
    flags: Mapping[str, str | None],
    starts: Sequence[float],
    warn: Warn,
) -> list[Replayed]:
    """``game``, ``settings`` and ``starts`` stand in for a planner's record, if there is none."""
    contents = read_bag(bag, warn)
    for topic, samples in list(contents.odometry.items()):
        if samples.dropped:
            warn(f"{topic}: {samples.dropped} NaN or infinite samples are left out")
        if not len(samples.stamps):
            del contents.odometry[topic]
    try:
        recorded = list(recorded_games(contents.events, game, settings, warn))
        if game and any(entry.game.document != game.document for entry in recorded):
            warn("the bag records another game than --game; using the bag's")
        if recorded and (starts or settings != PlannerSettings()):
            warn(
                "the bag has a planner's record, so --start, --true-type and --profile yield to it"
            )
        if recorded:
            games = [_from_record(entry, contents, flags) for entry in recorded]
        elif contents.events and not game:
            games = []
        else:
            games = _from_odometry(contents, game, settings, flags, starts, warn)
    except InputError as error:
        raise InputError(f"{bag}: {error}") from None
    if not games:
        hint = "; --start lies past its end" if starts else "; --start says when one began"
        warn("no game was flown in this bag" + hint * bool(game))
    return games


def _from_record(
    recorded: RecordedGame, contents: Contents, flags: Mapping[str, str | None]
) -> Replayed:
    topics = odometry_topics(contents.odometry, flags, recorded.topics, recorded.namespace)
    odometry, end = [contents.odometry[topic] for topic in topics], recorded.end
    events = [*recorded.steps, end] if end else recorded.steps
    flown = flown_from_events(recorded.written, events, recorded.settings.obstacle_margin)
    return Replayed(
        flown,
        start_time=recorded.steps[0]["start_time"],
        topics=topics,
        sample_times=[_sample_times(recorded, *entry) for entry in enumerate(odometry)],
        cycles=recorded.steps,
        discrepancies=audit(recorded, contents, odometry, flown.cost.total),
        stopped_by=end.get("cause") if end else "the end of the recording",
    )


def _sample_times(recorded: RecordedGame, player: int, odometry: Odometry) -> Floats:
    """On the game's clock, from the first sample that the planner used to its last."""

    def used(events: Iterable[Event]) -> Iterator[tuple[Event, int]]:
        return ((event, at) for event in events for at in samples_used(event, player, odometry))

    if not (earliest := next(used(recorded.steps), None)):
        return np.empty(0)
    (event, first), (_, last) = earliest, next(used(reversed(recorded.steps)))
    clock = odometry.stamps if event["stamps"][player] else odometry.received
    times = np.sort(clock[first : last + 1]) - clock[first] + event["time"] - event["ages"][player]
    end = recorded.end or {}
    # Odometry that stopped for good has no later sample to end its gap.
    is_stale = "stale" in end.get("cause", "") and last + 1 == len(clock)
    return np.r_[times, end.get("time", 0.0)] if is_stale else np.asarray(times)


def _from_odometry(
    contents: Contents,
    game: Game | None,
    settings: PlannerSettings,
    flags: Mapping[str, str | None],
    starts: Sequence[float],
    warn: Warn,
) -> list[Replayed]:
    try:
        topics = odometry_topics(contents.odometry, flags, {}, "")
    except InputError as error:
        also = "" if game else "; and pass --game, for the bag has no planner's record"
        raise InputError(f"{error}{also}") from None
    if game is None:
        raise InputError("the bag has no planner's record; pass --game to estimate from odometry")
    true_type = find_type(game, settings.true_type) if settings.true_type else None
    games = []
    odometry = [contents.odometry[topic] for topic in topics]
    for window in windows(game, odometry, topics, settings, starts, warn):
        flown = read_flight(game, window.states, true_type)
        stopped_by = None if flown.is_complete else "the end of the recording"
        games.append(
            Replayed(flown, window.start_time, topics, window.sample_times, stopped_by=stopped_by)
        )
    return games
