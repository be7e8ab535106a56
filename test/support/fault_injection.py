"""Faults in odometry, which must stop a flight, and imperfections, which must not.

Each is made from a random generator, which picks its size and direction. It then maps
a true reading, and the other drone's, to the readings that arrive in its place.
"""

import math
from collections import deque

import numpy as np

from lq_game_planner.vehicle.frames import ZERO, body_to_world, plus


def random_offset(random, least, most):
    """Along one axis half of the time."""
    way = np.eye(3)[random.integers(3)] if random.random() < 0.5 else random.normal(size=3)
    length = random.choice([-1, 1]) * random.uniform(least, most)
    return tuple((length * way / np.linalg.norm(way)).tolist())


def moved(reading, offset):
    return reading._replace(position=plus(reading.position, 1, offset))


def every(count, change):
    seen = iter(range(10**9))
    return lambda reading, _: [reading if next(seen) % count else change(reading)]


def jump(random):
    offset = random_offset(random, 1, 6)
    return lambda reading, _: [moved(reading, offset)]


def swap(_):
    return lambda reading, other: [reading._replace(position=other.position)]


def origin(_):
    return lambda reading, _: [reading._replace(position=ZERO)]


def freeze(_):
    first = []

    def fault(reading, _):
        first[:] = first or [reading]
        return [first[0]._replace(stamp=reading.stamp)]

    return fault


def world_twist(_):
    def fault(reading, _):
        return [reading._replace(velocity=body_to_world(reading.orientation, reading.velocity))]

    return fault


def two_sources(random):
    offset, lag = random_offset(random, 1, 4), random.choice([0, 0.002])
    return lambda reading, _: [moved(reading, offset)._replace(stamp=reading.stamp - lag), reading]


def outliers(random):
    return every(
        random.integers(5, 20), lambda reading: moved(reading, random_offset(random, 1.5, 8))
    )


def no_twist(_):
    return lambda reading, _: [reading._replace(velocity=ZERO)]


def stamp_jitter(random):
    return lambda reading, _: [reading._replace(stamp=reading.stamp - random.uniform(0, 0.007))]


def twist_spikes(random):
    def spike(reading):
        return reading._replace(velocity=plus(reading.velocity, 1, random_offset(random, 0.9, 1.1)))

    return every(random.integers(8, 40), spike)


def bursts(random):
    """Held back, and then shuffled, doubled, or stamped on arrival."""
    held, manner = [], random.choice(["late", "shuffled", "doubled", "restamped"])

    def imperfection(reading, _):
        held.append(reading)
        if reading.stamp - held[0].stamp < random.uniform(0, 0.15):
            return []
        burst, held[:] = held[:], []
        if manner == "restamped":
            return [r._replace(stamp=reading.stamp + 5e-6 * i) for i, r in enumerate(burst)]
        if manner == "shuffled":
            random.shuffle(burst)
        return [r for r in burst for _ in range(1 + (manner == "doubled"))]

    return imperfection


def slow_link(random):
    period, sent = random.uniform(0.2, 0.5), [-math.inf]

    def imperfection(reading, _):
        if reading.stamp - sent[0] < period - 0.01:
            return []
        sent[0] = reading.stamp
        return [reading]

    return imperfection


def tracker_steps(random):
    offset, due = [ZERO], [0.0]

    def imperfection(reading, _):
        if reading.stamp > due[0]:
            offset[0] = ZERO if any(offset[0]) else random_offset(random, 0.1, 0.4)
            due[0] = reading.stamp + random.uniform(0.5, 2)
        return [moved(reading, offset[0])]

    return imperfection


def averaged_twist(_):
    recent = deque(maxlen=10)

    def imperfection(reading, _):
        recent.append(reading.velocity)
        return [reading._replace(velocity=tuple(np.mean(recent, axis=0).tolist()))]

    return imperfection


def honest(_):
    return lambda reading, _: [reading]


def takeover(random):
    """The odometry stays honest. The vehicle is what goes its own way."""
    return honest(random)


# With a word that the stop's cause must have.
FAULTS = {
    jump: "jumped",
    swap: "the other drone's",
    origin: "(0, 0, 0)",
    freeze: "frozen",
    world_twist: "_twist_frame",
    two_sources: "two sources",
    takeover: "does not follow",
}
IMPERFECTIONS = (
    honest,
    outliers,
    no_twist,
    stamp_jitter,
    twist_spikes,
    bursts,
    slow_link,
    tracker_steps,
    averaged_twist,
)
