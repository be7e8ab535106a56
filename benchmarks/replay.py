"""Replaying a flight that is buried in camera images, in odometry, or in transforms."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from benchmarks.long_bags import write_odometry, write_transforms
from benchmarks.report import Row

_IMAGE_TYPE = "sensor_msgs/msg/CompressedImage"
_IMAGE_BYTES = 1_000_000
_LONG_BAGS = {"ROS 1 odometry": write_odometry, "/tf in MCAP": write_transforms}
_COMMAND = (sys.executable, "-m", "lq_game_planner")
# From a small parent, because a child's peak starts at its parent's size.
_PEAK_OF = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        demo = [*_COMMAND, "demo", "quadrotor_landing", "--record", "flight"]
        subprocess.run(demo, cwd=folder, check=True, capture_output=True)
        for storage in (StoragePlugin.MCAP, StoragePlugin.SQLITE3):
            small, large = (_replay(Path(folder, "flight"), storage, n) for n in (250, 1000))
            work = f"replay with a report, {storage.name}"
            yield Row(f"{work}, 1 GB: memory", f"{large[1]:.0f} MB", "300 MB", large[1] < 300)
            yield Row(
                f"{work}, 0.25 to 1 GB: time",
                f"{small[0]:.1f} to {large[0]:.1f} s, {large[0] / small[0]:.1f}×",
                "at most 4×",
                large[0] <= 4 * small[0],
            )
        for kind in _LONG_BAGS:
            yield _long_row(Path(folder, "flight"), kind)


def _long_row(flight: Path, kind: str) -> Row:
    with TemporaryDirectory() as folder:
        _LONG_BAGS[kind](flight, Path(folder, "bag"), 10**9)
        seconds, peak = _measured(folder, "--game", "quadrotor_landing")
    work = f"replay with a report, 1 GB of {kind}: memory"
    return Row(work, f"{peak:.0f} MB, in {seconds:.0f} s", "300 MB", peak < 300)


def _replay(flight: Path, storage: StoragePlugin, images: int) -> tuple[float, float]:
    with TemporaryDirectory() as folder:
        _add_images(flight, Path(folder, "bag"), storage, images)
        return _measured(folder)


def _measured(folder: str, *flags: str) -> tuple[float, float]:
    """Seconds, and the peak resident memory in MB."""
    replay = [*_COMMAND, "replay", "bag", "--report", "report.html", *flags]
    started = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", _PEAK_OF, *replay], cwd=folder)
    seconds = time.perf_counter() - started
    if "Game 1" not in Path(folder, "report.html").read_text("utf-8"):
        raise RuntimeError("the replay found no game")
    return seconds, int(peak) * 1024 / 1e6


def _add_images(flight: Path, bag: Path, storage: StoragePlugin, images: int) -> None:
    store = get_typestore(Stores.ROS2_JAZZY)
    stamp = store.types["builtin_interfaces/msg/Time"](0, 0)
    pixels = np.random.default_rng(0).integers(256, size=_IMAGE_BYTES, dtype=np.uint8)
    header = store.types["std_msgs/msg/Header"](stamp, "camera")
    image = store.serialize_cdr(store.types[_IMAGE_TYPE](header, "jpeg", pixels), _IMAGE_TYPE)
    with Reader(flight) as reader, Writer(bag, version=8, storage_plugin=storage) as writer:
        copies = {
            old.id: writer.add_connection(old.topic, old.msgtype, typestore=store)
            for old in reader.connections
        }
        camera, written = writer.add_connection("/camera", _IMAGE_TYPE, typestore=store), 0
        for count, (connection, nanoseconds, data) in enumerate(reader.messages(), start=1):
            writer.write(copies[connection.id], nanoseconds, data)
            while written < images * count // reader.message_count:
                writer.write(camera, nanoseconds, image)
                written += 1
