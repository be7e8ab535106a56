"""Recorded odometry, put through the checks that a node applies in flight."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lq_game_planner.analysis.replay.trajectory import Anomalies, Trajectory
from lq_game_planner.bags.series import Odometry
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import PLAYERS, Reading, in_game_frame, plus

_SAME_EPISODE = 2.0  # s; a lasting fault that comes again sooner is told once


def validate_odometry(
    game: Game,
    odometry: Sequence[Odometry],
    clocks: Sequence[Floats],
    topics: Sequence[str],
    settings: VehicleSettings,
) -> list[Trajectory]:
    """The samples that a node would have flown on, had they come in the order of ``clocks``.

    Those are the times at which they were taken, so any odometry delay is already taken off.
    """
    settings = replace(settings, drone_odometry_delay=0.0, adversary_odometry_delay=0.0)
    validators = [_Validator(game, settings, topic, player) for player, topic in enumerate(topics)]
    times, count = np.concatenate(clocks), len(clocks[0])
    for index in np.argsort(times, kind="stable").tolist():
        player = int(index >= count)
        reading = odometry[player].reading(index - player * count)
        validators[player].update(
            reading._replace(stamp=float(times[index])), validators[1 - player].track
        )
    return [validator.trajectory() for validator in validators]


class _Validator:
    def __init__(self, game: Game, settings: VehicleSettings, topic: str, player: int) -> None:
        self.track = Track(game, settings, player, topic, lambda _: None, time_step=0.0)
        self._frame = settings.odometry_frame(PLAYERS[player])
        self._max_step = settings.odometry_max_step
        self._rows, self._suspects = array("d"), list[Reading]()
        self._faults, self._outliers = list[tuple[float, Fault]](), list[float]()
        self._last_seen: dict[object, float] = {}

    def update(self, reading: Reading, other: Track) -> None:
        track, time = self.track, reading.stamp
        before, dropped = track.time, track.dropped
        is_taken = track.update(reading, time, other)
        self._suspects += [reading] * (track.dropped > dropped)
        fault = track.checks.take_alarm() if track.checks else None
        began = time
        if is_taken and time != before:
            has_jumped = fault is not None and fault.cause is Cause.JUMP
            began = self._settle_suspects(before, has_jumped)
            motion = track.motion
            self._rows.extend((time, *motion.position, *motion.velocity, track.is_estimate))
        if fault and track.checks:
            if fault.cause is Cause.FREEZE:
                began -= track.checks.freezes.duration
            is_new_jump = fault.cause is Cause.JUMP and began < time
            if is_new_jump or time - self._last_seen.get(fault.cause, -np.inf) > _SAME_EPISODE:
                self._faults.append((began, fault))
            self._last_seen[fault.cause] = time

    def _settle_suspects(self, before: float, has_jumped: bool) -> float:
        """In hindsight, the samples that a jump took to confirm were true. Returns their start."""
        latest, time = self.track.motion, self.track.time
        began = time
        for suspect in self._suspects:
            motion = in_game_frame(suspect, *self._frame)
            led_to = plus(latest.position, suspect.stamp - time, latest.velocity)
            is_near = math.dist(motion.position, led_to) < self._max_step
            if has_jumped and is_near and before < suspect.stamp < time:
                before, began = suspect.stamp, min(began, suspect.stamp)
                self._rows.extend((before, *motion.position, *motion.velocity, False))
            else:
                self._outliers.append(suspect.stamp)
        self._suspects.clear()
        return began

    def trajectory(self) -> Trajectory:
        rows = np.array(self._rows).reshape(-1, 8)
        times, positions, velocities = rows[:, 0], rows[:, 1:4], rows[:, 4:7]
        is_estimate = rows[:, 7] > 0
        # The filter learns of a dead stop one sample late.
        stays = (positions[1:] == positions[:-1]).all(axis=1) & is_estimate[:-1]
        velocities[np.flatnonzero(stays)] = 0
        anomalies = Anomalies(self._faults, self._outliers + [s.stamp for s in self._suspects])
        return Trajectory(times, positions, velocities, is_estimate, anomalies)
