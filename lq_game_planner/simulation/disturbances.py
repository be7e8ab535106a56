"""What a real vehicle suffers: drag, wind, and odometry that is biased, wandering and late."""

import csv
import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from lq_game_planner.game.game import Floats
from lq_game_planner.settings.parameters import SimulatorSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, padded, plus

_WIND_RISE = 1.0  # s
_COLUMNS = ("time", "x", "y", "z", "vx", "vy", "vz")
_MAX_FILE_BYTES = 32 << 20


@dataclass(frozen=True)
class Disturbances:
    """Vectors are in the world's frame. The default disturbs nothing."""

    drag: float = 0.0  # 1/s
    wind: Vector3 = ZERO  # as the acceleration that it gives a hovering vehicle, in m/s²
    wind_onset: float = 0.0  # s; at 0 it has always blown
    velocity_bias: Vector3 = ZERO  # m/s
    estimator_error: str = ""  # "px4", or a CSV file
    hidden_delay: float = 0.0  # s by which a sample is older than its stamp

    @classmethod
    def of(cls, settings: SimulatorSettings) -> "Disturbances":
        return cls(
            settings.plant_drag,
            padded(settings.wind),
            settings.wind_onset,
            padded(settings.velocity_bias),
            settings.estimator_error,
            settings.hidden_delay,
        )

    @classmethod
    def drawn(cls, random: np.random.Generator, latest_onset: float = 5.0) -> "Disturbances":
        """Up to 1 /s of drag, 1 m/s² of level wind and 0.05 m/s of bias, with PX4's estimator."""
        push, heading = random.uniform(0, 1), random.uniform(0, 2 * math.pi)
        return cls(
            drag=random.uniform(0, 1),
            wind=(push * math.cos(heading), push * math.sin(heading), 0.0),
            wind_onset=random.uniform(0, latest_onset),
            velocity_bias=plus(ZERO, 1, random.uniform(-0.05, 0.05, 3).tolist()),
            estimator_error="px4",
        )

    def wind_at(self, time: float) -> Vector3:
        share = (time - self.wind_onset) / _WIND_RISE if self.wind_onset else 1.0
        return plus(ZERO, min(1.0, max(0.0, share)), self.wind)


class EstimatorError(Protocol):
    def at(self, time: float) -> Floats:
        """The estimate less the truth: x, y, z, vx, vy and vz. Times must not decrease."""


class GaussMarkovError:
    """An offset, a smooth second-order Gauss-Markov process and a rough first-order one.

    The constants fit a minute of EKF2's error in a hover, in PX4 SITL with its stock sensor noise.
    """

    OFFSET = np.array([0.14, 0.12, 0.57, 0.018, 0.007, 0.021])  # each with a random sign
    DEVIATION = np.array([0.113, 0.056, 0.159, 0.153, 0.076, 0.083])
    _SMOOTH_TIME = np.array([1.7, 1.15, 2.0, 1.7, 2.2, 1.7])  # s
    _ROUGH_SHARE = np.array([0.0, 0.06, 0.0, 0.2, 0.09, 0.42])  # of the variance
    _ROUGH_TIME, _PERIOD = 2.5, 0.05  # s

    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._offset = random, self.OFFSET * random.choice([-1, 1], 6)
        self._poles = np.exp(-self._PERIOD / np.array([self._SMOOTH_TIME, [self._ROUGH_TIME] * 6]))
        # Two equal lags in a row make the smooth part, which starts in its steady state.
        pole = self._poles[0]
        self._lags = random.normal(size=(2, 6))
        self._gain = (1 - pole**2) / np.sqrt(1 + pole**2)
        correlation = 1 / np.sqrt(1 + pole**2)
        self._smooth = correlation * (self._lags[0] + pole * random.normal(size=6))
        self._before, self._after, self._steps = self._step(), self._step(), 1

    def at(self, time: float) -> Floats:
        while self._steps * self._PERIOD < time:
            self._before, self._after, self._steps = self._after, self._step(), self._steps + 1
        return self._after + (self._steps - time / self._PERIOD) * (self._before - self._after)

    def _step(self) -> Floats:
        kick = np.sqrt(1 - self._poles**2) * self._random.normal(size=(2, 6))
        self._lags = self._poles * self._lags + kick
        self._smooth = self._poles[0] * self._smooth + self._gain * self._lags[0]
        share = self._ROUGH_SHARE
        unit = np.sqrt(1 - share) * self._smooth + np.sqrt(share) * self._lags[1]
        return np.asarray(self._offset + self.DEVIATION * unit)


class RecordedError:
    """A file's error, from a random moment on. It plays back and forth, so that it never jumps."""

    def __init__(self, path: Path, random: np.random.Generator) -> None:
        times, *columns = np.ascontiguousarray(_read_error(path).T)
        self._times, self._columns = times - times[0], columns
        self._start = random.uniform(0, self._times[-1])

    def at(self, time: float) -> Floats:
        moment = abs(math.remainder(self._start + time, 2 * self._times[-1]))
        return np.array([np.interp(moment, self._times, column) for column in self._columns])


def _read_error(path: Path) -> Floats:
    where = f"estimator_error: {path}"
    if not path.is_file():
        raise InputError(f"{where}: no such file; expected px4, or a CSV file")
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise InputError(f"{where}: larger than {_MAX_FILE_BYTES >> 20} MB")
    rows: list[list[float]] = []
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
        for number, cells in enumerate(csv.reader(lines), 1):
            words = tuple(cell.strip().lower() for cell in cells)
            if not any(words) or words[0].startswith("#") or words == _COLUMNS:
                continue
            rows.append(_numbers(words))
            if len(rows[-1]) != len(_COLUMNS):
                raise InputError(f"{where}, line {number}: expected {','.join(_COLUMNS)}")
            if len(rows) > 1 and rows[-1][0] <= rows[-2][0]:
                raise InputError(f"{where}, line {number}: the time must increase")
    except (OSError, csv.Error) as error:
        raise InputError(f"{where}: {error}") from None
    if len(rows) < 2:
        raise InputError(f"{where}: expected at least two rows of {','.join(_COLUMNS)}")
    return np.array(rows)


def _numbers(words: tuple[str, ...]) -> list[float]:
    """Empty unless all are finite numbers."""
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


class SimulatedEstimator:
    """One vehicle's motion as its own estimator reports it."""

    def __init__(self, disturbances: Disturbances, random: np.random.Generator) -> None:
        self._disturbances = disturbances
        self._history: deque[tuple[float, Motion]] = deque()
        self._error: EstimatorError | None = None
        if disturbances.estimator_error == "px4":
            self._error = GaussMarkovError(random)
        elif disturbances.estimator_error:
            self._error = RecordedError(Path(disturbances.estimator_error).expanduser(), random)

    def estimate(self, time: float, truth: Motion) -> Motion:
        """``time`` counts from 0."""
        position, velocity, orientation = self._delayed(time, truth)
        velocity = plus(velocity, 1, self._disturbances.velocity_bias)
        if self._error:
            error = self._error.at(time).tolist()
            position, velocity = plus(position, 1, error[:3]), plus(velocity, 1, error[3:])
        return Motion(position, velocity, orientation)

    def _delayed(self, time: float, truth: Motion) -> Motion:
        history, then = self._history, time - self._disturbances.hidden_delay
        history.append((time, truth))
        while len(history) > 1 and history[1][0] <= then + 1e-9:
            history.popleft()
        first, before = history[0]
        if len(history) == 1 or then <= first:
            return before
        second, after = history[1]
        share = (then - first) / (second - first)
        return Motion(
            plus(before.position, share, plus(after.position, -1, before.position)),
            plus(before.velocity, share, plus(after.velocity, -1, before.velocity)),
            before.orientation,
        )
