"""From a bag to each axis's constants, and whether they can be trusted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.analysis.calibration.identification import (
    Fit,
    IdentifiedLoop,
    fit_loop,
    segments_of,
)
from lq_game_planner.analysis.calibration.signals import (
    Signals,
    Topics,
    choose_topics,
    excerpt,
    record_in,
    recorded_parameters,
    signals_of,
)
from lq_game_planner.bags.contents import read_bag, title_of
from lq_game_planner.bags.storage import Warn
from lq_game_planner.support.errors import InputError

AXES = "xyz"
_USUAL_TIME_STEP = 0.05  # that of the shipped quadrotor games
# The largest standard errors at which a figure still counts as measured.
_TIME_SHARE, _TIME, _DRAG = 0.15, 0.04, 0.15
_LONGEST_TILT = 0.15  # s
_LONGEST_SPOOL = 0.1  # s; a shorter delay may be the motors' alone

Axes = dict[str, Fit | str]  # each axis's fit, or why it is unknown


@dataclass(frozen=True, eq=False)
class Calibration:
    player: str
    topics: Topics
    signals: Signals
    command_frame: str
    time_step: float
    present: Mapping[str, Any]  # the parameters of the profile or the record
    axes: Axes

    @property
    def trusted(self) -> dict[str, IdentifiedLoop]:
        fits = {axis: fit for axis, fit in self.axes.items() if isinstance(fit, Fit)}
        return {axis: fit.loop for axis, fit in fits.items() if not fit.is_bad}

    @property
    def flies_setpoint(self) -> bool:
        """The commands in the bag then went nowhere, and a fit to them means nothing."""
        return bool(self.present.get("push_compensation", "cmd_vel") != "cmd_vel")

    @property
    def delays(self) -> dict[str, tuple[float, float]]:
        """Of each axis on which it was measured, with its standard error."""
        fits = {a: fit for a, fit in self.axes.items() if isinstance(fit, Fit) and not fit.is_bad}
        return {axis: pair for axis, fit in fits.items() if (pair := constants(fit)["delay"])}

    @property
    def is_delay_unexplained(self) -> bool:
        """The level axes are later than tilting makes them, and nothing shows where that arises."""
        least = min((delay for delay, _ in self.delays.values()), default=0.0)
        return "z" not in self.delays and least - self.odometry_delay > _LONGEST_TILT

    @property
    def odometry_delay(self) -> float:
        """The delay that all axes share, or if the flight cannot tell, the present parameter.

        On a level axis, a late link and a vehicle that is slow to tilt look alike. Thrust is quick,
        so only the vertical axis tells them apart.
        """
        if "z" not in self.delays:
            return float(self.present.get(f"{self.player}_odometry_delay", 0.0))
        delay, error = min(self.delays.values())
        return round(delay, 3) if delay > max(_LONGEST_SPOOL, 2 * error) else 0.0

    @property
    def corrected_frames(self) -> dict[str, str]:
        """Only a stated frame is corrected, for only that is overruled on clear evidence alone."""
        frames = {
            "command_frame": self.command_frame if self.trusted else None,
            f"{self.player}_twist_frame": self.signals.twist_frame,
        }
        return {k: v for k, v in frames.items() if v and self.present.get(k, v) != v}


def calibrate(
    bags: Path | Sequence[Path],
    player: str,
    flags: Mapping[str, str | None],
    given: Mapping[str, Any],
    time_step: float | None,
    warn: Warn,
    offsets: Sequence[float] = (),
) -> Calibration:
    """``flags`` name topics. The parameters and time step that are given prevail over a record."""
    contents = read_bag(bags, warn, offsets)
    recorded = record_in(contents, warn)
    present = {**(recorded_parameters(recorded, player) if recorded else {}), **given}
    time_step = time_step or (recorded.game.time_step if recorded else _USUAL_TIME_STEP)
    try:
        topics = choose_topics(contents, player, flags, recorded)
        sent, odometry = excerpt(contents, topics, warn)
        signals = signals_of(sent, odometry, present.get(f"{player}_twist_frame"), warn)
    except InputError as error:
        raise InputError(f"{title_of(bags)}: {error}") from None
    frame, axes = _in_best_frame(signals, present.get("command_frame"))
    for axis, fit in axes.items():
        if isinstance(fit, str):
            continue
        if fit.explains_the_motion and (reason := _why_unidentifiable(fit, signals, time_step)):
            axes[axis] = reason
        elif fit.is_bad:
            warn(
                f"{axis}: bad fit, so it stays out of the profile; "
                f"did the vehicle follow {topics.command}, within its own limits?"
            )
        elif fit.seconds_left_out > 0.2 * fit.seconds:
            warn(
                f"{axis}: {fit.seconds_left_out:.0f} s do not follow the commands, and are left out"
            )
    found = Calibration(player, topics, signals, frame, time_step, present, axes)
    for name, right in found.corrected_frames.items():
        warn(f"{name} is {present[name]}, but the flight shows that it should be {right}")
    return found


def constants(fit: Fit) -> dict[str, tuple[float, float] | None]:
    """Each with its standard error. Smooth commands show only the sum of the lag and the delay."""

    def measured(
        quantity: Callable[[IdentifiedLoop], float], most: float
    ) -> tuple[float, float] | None:
        deviation = fit.deviation(quantity)
        return (quantity(fit.loop), deviation) if deviation <= most else None

    most = max(_TIME, _TIME_SHARE * fit.loop.time_constant)
    return {
        "time_constant": measured(lambda loop: loop.time_constant, most),
        "drag": measured(lambda loop: loop.drag, max(_DRAG, _TIME_SHARE * fit.loop.drag)),
        "delay": measured(lambda loop: loop.delay, most),
    }


def _why_unidentifiable(fit: Fit, signals: Signals, time_step: float) -> str | None:
    """Why a fit that matches the motion still does not settle the profile."""
    share = fit.deviation(lambda loop: np.log(loop.profile_time_constant(time_step)))
    drag = fit.deviation(lambda loop: loop.profile_drag(time_step))
    is_uncertain = share > _TIME_SHARE or drag > _DRAG
    behind = fit.loop.lag + fit.loop.delay
    is_unseen = is_uncertain or behind <= 0 or not constants(fit)["time_constant"]
    if is_unseen and behind < np.median(np.diff(signals.times)):
        return "it shows no lag longer than the gap between odometry samples"
    return "its commands varied too little to stand out from the noise" if is_uncertain else None


def _in_best_frame(signals: Signals, stated: str | None) -> tuple[str, Axes]:
    """The stated frame, unless the commands clearly make more sense in the other."""

    def fitted(frame: str) -> Axes:
        found = {axis: segments_of(signals, frame, index) for index, axis in enumerate(AXES)}
        return {axis: s if isinstance(s, str) else fit_loop(s) for axis, s in found.items()}

    def followed(axes: Axes) -> float:
        return sum(f.seconds for f in axes.values() if isinstance(f, Fit) and not f.is_bad)

    def error(axes: Axes, others: Axes) -> float:
        pairs = zip(axes.values(), others.values(), strict=True)
        return sum(a.error for a, b in pairs if isinstance(a, Fit) and isinstance(b, Fit))

    first = stated or "body"
    second, axes = "world" if first == "body" else "body", fitted(first)
    if np.allclose(signals.commands["body"], signals.commands["world"], atol=1e-3):
        return first, axes
    others, margin = fitted(second), 2.0 if stated else 1.0
    ours, theirs = followed(axes), followed(others)
    is_closer = theirs > ours / 1.5 and margin * error(others, axes) < error(axes, others)
    if not (theirs > 1.5 * margin * ours or is_closer):
        return first, axes
    return second, others
