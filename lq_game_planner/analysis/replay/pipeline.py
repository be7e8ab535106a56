"""From a bag or the autopilots' logs to the replayed games."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.estimation.belief import estimate_flight
from lq_game_planner.analysis.replay.estimation.segmentation import GameSegmenter
from lq_game_planner.analysis.replay.px4.frames import in_game_frame
from lq_game_planner.analysis.replay.px4.games import logged_games, logs_in, standing_by
from lq_game_planner.analysis.replay.record.audit import audit
from lq_game_planner.analysis.replay.record.odometry import RecordedOdometry, anomalies_in
from lq_game_planner.analysis.replay.record.parsing import RecordedGame, readings_in, recorded_games
from lq_game_planner.analysis.replay.record.touchdown import touchdown_of
from lq_game_planner.analysis.replay.result import ReplayResult
from lq_game_planner.analysis.replay.topics import odometry_topics
from lq_game_planner.assessment.preflight import planned_game
from lq_game_planner.assessment.verdict import verdict_at_touchdown
from lq_game_planner.bags.contents import Contents, read_bag, title_of
from lq_game_planner.bags.px4_log import Px4Log
from lq_game_planner.bags.series import MotionSeries
from lq_game_planner.bags.storage import Warn
from lq_game_planner.bags.ulog_file import is_ulog, read_ulog
from lq_game_planner.flight.record import flown_from_events
from lq_game_planner.game.game import Game
from lq_game_planner.settings.links import field_origin_of
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.strategy.private_information import find_type
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS


class Px4Site(NamedTuple):
    """What a profile says of the autopilots."""

    field_origin: Sequence[float] = ()
    namespaces: Sequence[str] = ("", "px4_1")
    game: Callable[[], Game | None] = lambda: None  # which is read only if it is needed


def replay(
    bags: Path | Sequence[Path],
    game: Game | None,
    settings: PlannerSettings,
    flags: Mapping[str, str | None],
    starts: Sequence[float],
    warn: Warn,
    offsets: Sequence[float] = (),
    site: Px4Site = Px4Site(),  # noqa: B008
) -> list[ReplayResult]:
    """``game``, ``settings`` and ``starts`` stand in for a planner's record, if there is none."""
    paths = [bags] if isinstance(bags, Path) else list(bags)
    contents, logs = Contents(), []
    if all(map(is_ulog, paths)):
        if (
            len(paths) > len(PLAYERS)
            or len(offsets) >= len(paths)
            or not np.isfinite(offsets).all()
        ):
            raise InputError(
                "expected the drone's log, the adversary's, and a --clock-offset at most"
            )
        logs = [read_ulog(path, warn) for path in paths]
    else:
        contents, offsets = read_bag(bags, warn, offsets), ()
    try:
        recorded = list(recorded_games(contents.events, game, settings, warn))
        if game and any(entry.game.document != game.document for entry in recorded):
            warn("the bag records another game than --game; using the bag's")
        is_flagged = any(f"/{name.lstrip('/')}" in contents.px4 for name in flags.values() if name)
        if contents.px4 and (is_flagged or len(contents.sources(flags.values())) < len(PLAYERS)):
            logs = logs_in(contents, flags, site.namespaces)
        if logs:
            game = recorded[0].written if recorded else game or site.game()
            offset = next(iter(offsets), None)
            games = _from_px4(logs, game, settings, site.field_origin, starts, offset, warn)
        elif recorded:
            if starts or settings != PlannerSettings():
                warn(
                    "the bag has a planner's record, "
                    "so --start, --true-type and --profile yield to it"
                )
            games = [_from_record(entry, contents, flags, warn) for entry in recorded]
        elif contents.events and not game:
            games = []
        else:
            games = _from_odometry(contents, game, settings, flags, starts, warn)
    except InputError as error:
        raise InputError(f"{title_of(bags)}: {error}") from None
    if not games:
        hint = "; --start lies past its end" if starts else "; --start says when one began"
        warn("no game was flown in this bag" + hint * bool(game))
        for log in logs:
            warn(str(log))
    return games


def _motions(contents: Contents, topics: Sequence[str], warn: Warn) -> list[MotionSeries]:
    motions = [contents.motion(topic) for topic in topics]
    for topic, series in zip(topics, motions, strict=True):
        if series.dropped:
            warn(f"{topic}: {series.dropped} NaN or infinite samples are left out")
    return motions


def _from_record(
    recorded: RecordedGame, contents: Contents, flags: Mapping[str, str | None], warn: Warn
) -> ReplayResult:
    topics = odometry_topics(contents, flags, recorded.topics, recorded.namespace)
    motions = _motions(contents, topics, warn)
    odometry = [RecordedOdometry(recorded, *entry) for entry in enumerate(motions)]
    end = recorded.end
    events = [*recorded.steps, *recorded.changes, *filter(None, [end])]
    flown = flown_from_events(recorded.written, events, recorded.settings.obstacle_margin)
    return ReplayResult(
        replace(flown, readings=readings_in(recorded, contents.beliefs)),
        start_time=recorded.steps[0]["start_time"],
        topics=topics,
        sample_times=[recording.sample_times() for recording in odometry],
        anomalies=anomalies_in(recorded, odometry, topics),
        cycles=recorded.steps,
        strategy=recorded.settings.strategy,
        touchdown=touchdown_of(recorded, contents, motions[0]),
        discrepancies=audit(recorded, contents, odometry, flown.cost_as_reported(end)),
        stopped_by=end.get("cause") if end else "the end of the recording",
    )


def _from_odometry(
    contents: Contents,
    game: Game | None,
    settings: PlannerSettings,
    flags: Mapping[str, str | None],
    starts: Sequence[float],
    warn: Warn,
) -> list[ReplayResult]:
    try:
        topics = odometry_topics(contents, flags, {}, "")
    except InputError as error:
        also = "" if game else "; and pass --game, for the bag has no planner's record"
        raise InputError(f"{error}{also}") from None
    if game is None:
        raise InputError("the bag has no planner's record; pass --game to estimate from odometry")
    return _estimated(game, settings, topics, _motions(contents, topics, warn), starts, warn)


def _from_px4(
    logs: list[Px4Log],
    game: Game | None,
    settings: PlannerSettings,
    field_origin: Sequence[float],
    starts: Sequence[float],
    offset: float | None,
    warn: Warn,
) -> list[ReplayResult]:
    if game is None:
        raise InputError(f"{'; '.join(map(str, logs))}; pass --game, which PX4 does not log")
    if len(logs[0].times) < 2:
        return []
    field_origin = field_origin_of(tuple(field_origin), game.require_homing().field_origin)
    logs = in_game_frame(
        [log for log in logs if len(log.times) > 1], game, settings, field_origin, warn
    )
    own = PlannerSettings(
        true_type=settings.true_type,
        obstacle_margin=settings.obstacle_margin,
        drone_twist_frame="world",
        adversary_twist_frame="world",
    )
    games, names = [], [*(log.name for log in logs), "no log"][: len(PLAYERS)]
    for start, motions, clock, touchdown in logged_games(logs, game, starts, offset, warn):
        is_alone = len(motions) < len(PLAYERS)
        motions += [standing_by(game, motions[0])] * is_alone
        first = max(series.rows(range(1))[0, 0] for series in motions)
        for result in _estimated(game, own, names, motions, [start - first], warn):
            flown, verdict = result.flown, None
            if is_alone:
                flown = replace(flown, adversary_left="the adversary's log is missing")
            if touchdown is not None and flown.true_type is not None:
                verdict = verdict_at_touchdown(game, flown.true_type, touchdown.tolist())
            games.append(
                replace(result, flown=flown, touchdown=verdict, clock=clock, is_alone=is_alone)
            )
    return games


def _estimated(
    game: Game,
    settings: PlannerSettings,
    topics: list[str],
    motions: Sequence[MotionSeries],
    starts: Sequence[float],
    warn: Warn,
) -> list[ReplayResult]:
    planned, games = planned_game(game, settings.obstacle_margin), []
    true_type = find_type(game, settings.true_type) if settings.true_type else None
    for segment in GameSegmenter(game, topics, settings, warn).segments(motions, starts):
        flown = replace(estimate_flight(planned, segment.states, true_type), written=game)
        games.append(
            ReplayResult(
                flown,
                segment.start_time,
                topics,
                segment.sample_times,
                stopped_by=None if flown.is_complete else "the end of the recording",
                anomalies=segment.anomalies,
            )
        )
    return games
