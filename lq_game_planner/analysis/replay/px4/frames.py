"""From each autopilot's local frame into the game's, and across its estimator's resets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lq_game_planner.bags.px4_log import Px4Log
from lq_game_planner.bags.storage import Warn
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.geodesy import PROJECTIONS, east_north_up, place_at
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS, padded

_MAX_DISTANCE = 5000.0  # m, as for the links


def in_game_frame(
    logs: Sequence[Px4Log],
    game: Game,
    settings: VehicleSettings,
    field_origin: Sequence[float],
    warn: Warn,
) -> list[Px4Log]:
    """By the same rules as in flight. With no origin at all, the drone began under its start."""
    origins = [np.array(settings.odometry_frame(player)[0]) for player in PLAYERS]
    is_global = all(np.isfinite(log.references).all(axis=1).any() for log in logs)
    if field_origin and not is_global:
        warn("a log has no global reference, so drone_origin and adversary_origin place the logs")
    elif field_origin:
        return [_on_the_field(log, field_origin) for log in logs]
    if not np.any(origins):
        warn(
            "no origin is given, so the drone is taken to have begun under its start; use --profile"
        )
        starts = [np.array(padded(start[:2])) for start in game.state.reshape(4, -1)[::2]]
        origins = starts
        if is_global:
            reference = _known(logs[0].references)[0]
            return [_on_the_field(log, place_at((-starts[0]).tolist(), reference)) for log in logs]
    return [
        replace(log, positions=log.positions + origin)
        for log, origin in zip(logs, origins, strict=False)
    ]


def jumps_of(log: Px4Log) -> Floats:
    """For each sample, how far all the resets so far have moved the estimate.

    They are measured, since a dropout may hide one, and a new origin moves nothing on the field.
    """
    mean = (log.velocities[1:] + log.velocities[:-1]) / 2
    unexplained = np.diff(log.positions, axis=0) - np.diff(log.times)[:, None] * mean
    return np.cumsum(np.vstack([np.zeros(3), unexplained]) * log.is_reset[:, None], axis=0)


def _known(references: Floats) -> Floats:
    """Until the first reference comes, the frame is already the one that it will describe."""
    known = np.flatnonzero(np.isfinite(references).all(axis=1))
    return references[
        known[(np.searchsorted(known, np.arange(len(references)), "right") - 1).clip(0)]
    ]


def _on_the_field(log: Px4Log, field_origin: Sequence[float]) -> Px4Log:
    references, projection = _known(log.references).tolist(), PROJECTIONS["px4"]
    origin = (*field_origin, references[-1][2])[:3]
    if (distance := np.linalg.norm(east_north_up(references[-1], origin))) > _MAX_DISTANCE:
        raise InputError(
            f"the field's origin is {distance / 1000:.0f} km from where {log.name} was flown, "
            f"at {references[-1][0]:.6f}, {references[-1][1]:.6f}"
        )
    positions = []
    for local, reference in zip(log.positions.tolist(), references, strict=True):
        height = reference[2] + local[2]
        place = *projection.latitude_longitude(local, reference), height
        positions.append((*east_north_up(place, origin)[:2], height - origin[2]))
    return replace(log, positions=np.array(positions))
