"""Reads the log on a PX4 autopilot's card, by pyulog."""

import io
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.bags.px4_log import Px4Log
from lq_game_planner.bags.storage import Warn
from lq_game_planner.support.errors import InputError, import_extra

MAGIC = b"ULog\x01\x125"
MAX_BYTES = 2 << 30
_GPS = ("vehicle_gps_position", "sensor_gps")
_WANTED = ["vehicle_local_position", "vehicle_land_detected", "trajectory_setpoint", *_GPS]
_EARLIEST_UTC = 1e15  # µs, in 2001; a receiver without a fix counts from 1970 or 1980
_LONG_DROPOUT = 0.3  # s


def is_ulog(path: Path) -> bool:
    """By its content, or by its name if it is too damaged to tell."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == MAGIC[:4] or path.suffix.lower() == ".ulg"
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return False


def read_ulog(path: Path, warn: Warn) -> Px4Log:
    log = _parsed(path)
    tables = {table.name: table.data for table in log.data_list if table.multi_id == 0}
    if "x" not in (local := tables.get("vehicle_local_position", {})):
        raise InputError(
            f"{path}: the log has no vehicle_local_position; it may be cut off before its first one"
        )
    if log.file_corruption:
        warn(f"{path}: the log is damaged; read as far as it goes")
    if lost := [d.duration / 1e3 for d in log.dropouts if d.duration / 1e3 > _LONG_DROPOUT]:
        warn(f"{path}: the logger dropped out {len(lost)} times, for up to {max(lost):.1f} s")
    landed = tables.get("vehicle_land_detected", {"landed": np.zeros(0), "timestamp": np.zeros(0)})
    touchdowns = landed["timestamp"][1:][np.diff(landed["landed"].astype(int)) > 0] / 1e6
    times, to_utc = local["timestamp"] / 1e6, _to_utc(tables)
    told = tables.get("trajectory_setpoint", {})
    keys = "timestamp", "velocity[1]", "velocity[0]"
    setpoints = np.array([told[key] for key in keys] if keys[1] in told else [[]] * 3, float).T
    setpoints = setpoints[np.isfinite(setpoints).all(axis=1)] / [1e6, 1, 1]
    return Px4Log.of(
        path.name, times, local, to_common_clock=to_utc, touchdowns=touchdowns, setpoints=setpoints
    )


def _parsed(path: Path) -> Any:
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path}: is no PX4 log, for it does not begin as a ULog does")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: a ULog may have {MAX_BYTES >> 30} GB at the most")
    pyulog = import_extra("pyulog", "ulog")
    try:
        with path.open("rb") as file, redirect_stdout(io.StringIO()):  # It prints its complaints.
            return pyulog.ULog(file, _WANTED)
    except Exception as error:  # The parser raises whatever bad bytes lead it to.
        raise InputError(f"{path}: the ULog is cut off or damaged at its start ({error})") from None


def _to_utc(tables: dict[str, Any]) -> float | None:
    for gps in (tables[name] for name in _GPS if "time_utc_usec" in tables.get(name, ())):
        if (is_dated := gps["time_utc_usec"] > _EARLIEST_UTC).any():
            taken = gps["timestamp"].astype(np.int64) + gps.get("timestamp_time_relative", 0)
            return float(np.median((gps["time_utc_usec"].astype(np.int64) - taken)[is_dated]) / 1e6)
    return None
