"""From a bag to its replayed games."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lq_game_planner.analysis.replay.estimation.belief import estimate_flight
from lq_game_planner.analysis.replay.estimation.segmentation import GameSegmenter
from lq_game_planner.analysis.replay.record.audit import audit
from lq_game_planner.analysis.replay.record.odometry import RecordedOdometry, anomalies_in
from lq_game_planner.analysis.replay.record.parsing import RecordedGame, readings_in, recorded_games
from lq_game_planner.analysis.replay.record.touchdown import touchdown_of
from lq_game_planner.analysis.replay.result import ReplayResult
from lq_game_planner.analysis.replay.topics import odometry_topics
from lq_game_planner.bags.contents import Contents, read_bag, title_of
from lq_game_planner.bags.series import MotionSeries
from lq_game_planner.bags.storage import Warn
from lq_game_planner.flight.record import flown_from_events
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.feasibility import require_landable
from lq_game_planner.strategy.private_information import find_type
from lq_game_planner.support.errors import InputError


def replay(
    bags: Path | Sequence[Path],
    game: Game | None,
    settings: PlannerSettings,
    flags: Mapping[str, str | None],
    starts: Sequence[float],
    warn: Warn,
    offsets: Sequence[float] = (),
) -> list[ReplayResult]:
    """``game``, ``settings`` and ``starts`` stand in for a planner's record, if there is none."""
    contents = read_bag(bags, warn, offsets)
    try:
        recorded = list(recorded_games(contents.events, game, settings, warn))
        if game and any(entry.game.document != game.document for entry in recorded):
            warn("the bag records another game than --game; using the bag's")
        if recorded and (starts or settings != PlannerSettings()):
            warn(
                "the bag has a planner's record, so --start, --true-type and --profile yield to it"
            )
        if recorded:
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
    events = [*recorded.steps, end] if end else recorded.steps
    flown = flown_from_events(recorded.written, events, recorded.settings.obstacle_margin)
    return ReplayResult(
        replace(flown, readings=readings_in(recorded, contents.beliefs)),
        start_time=recorded.steps[0]["start_time"],
        topics=topics,
        sample_times=[recording.sample_times() for recording in odometry],
        anomalies=anomalies_in(recorded, odometry, topics),
        cycles=recorded.steps,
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
    require_landable(game)
    true_type = find_type(game, settings.true_type) if settings.true_type else None
    games = []
    segmenter = GameSegmenter(game, topics, settings, warn)
    for segment in segmenter.segments(_motions(contents, topics, warn), starts):
        flown = estimate_flight(game, segment.states, true_type)
        stopped_by = None if flown.is_complete else "the end of the recording"
        games.append(
            ReplayResult(
                flown,
                segment.start_time,
                topics,
                segment.sample_times,
                stopped_by=stopped_by,
                anomalies=segment.anomalies,
            )
        )
    return games
