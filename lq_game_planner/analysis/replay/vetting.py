"""Recorded odometry, put through the checks that a node applies in flight."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from lq_game_planner.bags.contents import Odometry
from lq_game_planner.game.game import Floats, Integers
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import Reading, in_game_frame, plus
from lq_game_planner.vehicle.odometry.track import Track

_SAME_EPISODE = 2.0  # s; a fault of one cause that comes again sooner is told once


class Vetted(NamedTuple):
    """The samples that a node would have flown on, in the game's frame, and what it would say."""

    times: Floats
    positions: Floats
    velocities: Floats
    is_estimate: np.ndarray  # the velocity comes from the positions
    outliers: int
    faults: list[tuple[float, Fault]]


def vet(
    samples: Odometry,
    order: Integers,
    times: Floats,
    topic: str,
    player: str,
    settings: VehicleSettings,
    kick: float,
) -> Vetted:
    """``order`` lists the samples to take, by their ``times``."""
    track = Track(topic, player, settings, 0.0, lambda _: None, kick)
    numbers, faults, last_seen = array("d"), [], dict[Cause, float]()
    suspects, frame = list[Reading](), settings.odometry_frame(player)
    for index in order.tolist():
        time, before = float(times[index]), track.time
        reading = samples.reading(index)._replace(stamp=time)
        is_taken = track.update(reading, time)
        if fault := track.checks and track.checks.take_alarm():
            if time - last_seen.get(fault.cause, -np.inf) > _SAME_EPISODE:
                faults.append((time, fault))
            last_seen[fault.cause] = time
        if not is_taken or time == before:
            suspects += [reading] * track.is_in_doubt
            continue
        position, velocity, _ = track.motion
        # In hindsight, the samples that a jump took to confirm were true.
        for suspect in suspects if fault and fault.cause is Cause.JUMP else ():
            motion = in_game_frame(suspect, *frame)
            led_to = plus(position, suspect.stamp - time, velocity)
            is_near = math.dist(motion.position, led_to) < settings.odometry_max_step
            if is_near and before < suspect.stamp < time:
                before, track.dropped = suspect.stamp, track.dropped - 1
                numbers.extend((before, *motion.position, *motion.velocity, False))
        numbers.extend((time, *position, *velocity, track.is_estimate))
        suspects.clear()
    rows = np.array(numbers).reshape(-1, 8)
    # The filter learns of a dead stop one sample late.
    stays = np.flatnonzero((rows[1:, 1:4] == rows[:-1, 1:4]).all(axis=1) & (rows[:-1, 7] > 0))
    rows[stays, 4:7] = 0
    return Vetted(rows[:, 0], rows[:, 1:4], rows[:, 4:7], rows[:, 7] > 0, track.dropped, faults)
