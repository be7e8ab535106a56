"""The short stretches of a flight in which one axis was commanded to move, and moved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lq_game_planner.analysis.calibration.signals import Signals
from lq_game_planner.game.game import Floats

_LENGTH = 3.0  # s; long beside a velocity loop, and short beside a pilot's turn at the sticks
_MAX_SILENCE = 1.0  # s without a command, after which an autopilot does as it likes
_MIN_SAMPLES, _MAX_SAMPLES = 6, 300  # in a stretch
_MAX_STRETCHES = 60
_MIN_SPEED = 0.1  # m/s
_MIN_TRAVEL = 0.1  # m


@dataclass(frozen=True, eq=False)
class Stretches:
    times: Floats  # (stretches, samples), padded with the last
    values: Floats  # (stretches, samples): velocities, or else positions
    present: Floats  # (stretches, samples): 1, or 0 in the padding
    are_positions: bool
    command_times: Floats  # (commands,), of the whole flight
    travel: Floats  # (commands,): the integral of the held command

    def __len__(self) -> int:
        return len(self.times)

    def only(self, kept: NDArray[np.bool_]) -> "Stretches":
        return replace(
            self, times=self.times[kept], values=self.values[kept], present=self.present[kept]
        )


def stretches_of(signals: Signals, frame: str, axis: int) -> Stretches | str:
    """The stretches, or why there are none."""
    commands, found = signals.commands[frame][:, axis], []
    cause = "no commands came while there was odometry"
    was_asked = False
    for begin, end in _spans(signals.command_times):
        first, last = np.searchsorted(signals.times, (begin, end))
        asked = commands[slice(*np.searchsorted(signals.command_times, (begin, end)))]
        if last - first < _MIN_SAMPLES or not len(asked):
            continue
        cause = "the flight did not command this axis to move"
        if np.percentile(np.abs(asked), 80) < _MIN_SPEED:
            continue
        was_asked = True
        if np.ptp(np.percentile(signals.positions[first:last, axis], (5, 95))) > _MIN_TRAVEL:
            found.append(np.arange(first, last, -((first - last) // _MAX_SAMPLES)))
    if not found:
        return "the vehicle hardly moved on this axis" if was_asked else cause
    spread = np.linspace(0, len(found) - 1, min(len(found), _MAX_STRETCHES))
    found = [found[round(place)] for place in spread]
    counts = np.array([len(samples) for samples in found])
    index = np.array(
        [np.pad(samples, (0, counts.max() - len(samples)), "edge") for samples in found]
    )
    values = signals.positions if signals.velocities is None else signals.velocities
    return Stretches(
        signals.times[index],
        values[index, axis],
        (np.arange(counts.max()) < counts[:, None]).astype(float),
        signals.velocities is None,
        signals.command_times,
        np.r_[0, np.cumsum(commands[:-1] * np.diff(signals.command_times))],
    )


def _spans(command_times: Floats) -> Iterator[tuple[float, float]]:
    silences = np.flatnonzero(np.diff(command_times) > _MAX_SILENCE) + 1
    for run in np.split(command_times, silences):
        count = round((run[-1] - run[0]) / _LENGTH + 0.2)
        yield from pairwise(np.linspace(run[0], run[-1], count + 1).tolist())
