"""A calibration as figures, as a table, and as lines for a profile."""

from statistics import fmean
from typing import Any

from lq_game_planner.analysis.calibration.calibration import AXES, Calibration, constants
from lq_game_planner.analysis.calibration.identification import Fit
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_HEADINGS = {"time_constant": "time constant (s)", "drag": "drag (1/s)", "delay": "delay (s)"}


def summary(found: Calibration) -> dict[str, Any]:
    return {
        "player": found.player,
        "command_topic": found.topics.command,
        "odometry_topic": found.topics.odometry,
        "command_frame": found.command_frame,
        "twist_frame": found.signals.twist_frame,
        "fitted_to": "velocities" if found.signals.twist_frame else "positions",
        "time_step": found.time_step,
        "axes": {axis: _figures(fit) for axis, fit in found.axes.items()},
        "profile": parameters(found),
        "why_no_profile": _refusal(found),
    }


def parameters(found: Calibration) -> dict[str, Any]:
    if _refusal(found):
        return {}
    values, name = _response(found), f"{found.player}_odometry_delay"
    if values and (found.odometry_delay or found.present.get(name)):
        values[name] = found.odometry_delay
    return values and values | found.corrected_frames


def _response(found: Calibration) -> dict[str, Any]:
    """An axis that was not measured keeps its present values, if those are known."""
    step, delay = found.time_step, found.odometry_delay
    loops = {axis: loop.without(delay) for axis, loop in found.trusted.items()}
    measured = {
        axis: (loop.profile_time_constant(step), loop.profile_drag(step))
        for axis, loop in loops.items()
    }
    pairs = _present(found) | measured
    if measured and len(pairs) == len(AXES):
        times, drags = ([round(float(pairs[a][part]), 3) for a in AXES] for part in (0, 1))
        return {"velocity_time_constant": times, "drag": drags}
    if level := [measured[axis] for axis in "xy" if axis in measured]:
        time, drag = (round(fmean(values), 3) for values in zip(*level, strict=True))
        return {"velocity_time_constant": time, "drag": drag}
    return {}


def lines(found: Calibration) -> list[str]:
    twist, unit = found.signals.twist_frame, "m/s" if found.signals.twist_frame else "m"
    text = [
        f"commands  {found.topics.command}, in the {found.command_frame} frame",
        f"odometry  {found.topics.odometry}, "
        + (f"with its twist in the {twist} frame" if twist else "positions only"),
        "",
        _row("axis", list(_HEADINGS.values()), "fit"),
    ]
    for axis, fit in found.axes.items():
        if isinstance(fit, str):
            text.append(_row(axis, [], f"unknown: {fit}"))
            continue
        cells = [f"{c[0]:.3f} ± {c[1]:.3f}" if c else "unknown" for c in constants(fit).values()]
        quality = f"{'BAD: ' * fit.is_bad}{fit.error:.3f} {unit} off, over {fit.seconds:.0f} s"
        text.append(_row(axis, cells, quality))
    return [*text, "", *_profile_lines(found)]


def _profile_lines(found: Calibration) -> list[str]:
    values = parameters(found)
    if refusal := _refusal(found):
        return [f"No lines for the profile. {refusal}"]
    if not values:
        return ["No lines for the profile. Flying back and forth on each axis measures it best."]
    text = [f"For the profile, under ros__parameters, with a game step of {found.time_step:g} s:"]
    if unknown := " and ".join(axis for axis in AXES if axis not in found.trusted):
        if isinstance(values["drag"], list):
            text.append(f"    # Not measured, and left as before: {unknown}.")
        else:
            level = " and ".join(axis for axis in "xy" if axis in found.trusted)
            text.append(f"    # Not measured: {unknown}. These values are those of {level}.")
    return text + [f"    {name}: {value}" for name, value in values.items()]


def _refusal(found: Calibration) -> str | None:
    untold = "this flight cannot tell the vehicle's lag from the link's delay"
    if found.flies_setpoint:
        return (
            "By push_compensation, the autopilot flew the setpoint and not these commands, "
            f"so {untold}."
        )
    if found.is_delay_unexplained:
        return f"The vehicle answers late, but {untold}. Sharp climbs and descents would."
    return None


def _present(found: Calibration) -> dict[str, tuple[float, float]]:
    if "velocity_time_constant" not in found.present:
        return {}
    given = {k: v for k, v in found.present.items() if k in ("velocity_time_constant", "drag")}
    response = VelocityLoop.of(VehicleSettings(**given), found.time_step)
    return dict(zip(AXES, zip(*response, strict=True), strict=True))


def _figures(fit: Fit | str) -> dict[str, Any]:
    if isinstance(fit, str):
        return {"status": "unknown", "cause": fit} | dict.fromkeys(_HEADINGS)
    measured = constants(fit)
    return {
        "status": "bad" if fit.is_bad else "good",
        **{name: pair and pair[0] for name, pair in measured.items()},
        "standard_errors": {name: pair and pair[1] for name, pair in measured.items()},
        "error": fit.error,
        "misfit": fit.misfit,
        "seconds": fit.seconds,
        "seconds_left_out": fit.seconds_left_out,
    }


def _row(axis: str, cells: list[str], last: str) -> str:
    return f"{axis:<6}" + "".join(f"{cell:<19}" for cell in cells) + last
