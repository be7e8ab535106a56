"""Runs the benchmarks, and prints a table. Exits with 1 if a target is missed."""

import argparse
import importlib
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.report import Row, hardware

HEADLINES = ("as_flown", "speed", "process", "environment")
PARTS = (
    *HEADLINES,
    "race",
    "landing",
    "horizon",
    "limits",
    "landing_plans",
    "sites",
    "harder",
    "quality",
    "gaps",
    "replay",
)


def _measure(part: str, picture: Path | None) -> list[Row]:
    module = importlib.import_module(f"benchmarks.{part}")
    return list(module.measure(picture) if part == "horizon" else module.measure())


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"of {', '.join(PARTS)}; by default the first {len(HEADLINES)}",
    )
    parser.add_argument("--picture", type=Path, metavar="FILE", help="plot time against K there")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"{unknown.pop()}: expected one of {', '.join(PARTS)}")
    if options.picture and options.picture.exists():
        parser.error(f"{options.picture}: already exists")
    print(hardware(), "", "| work | measured | target | met |", "|---|---|---|---|", sep="\n")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its spinning threads would starve our processes.
    rows = []
    for part in options.parts or HEADLINES:
        # A process each, since a part may pin itself to a core or start JAX.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
            measured = executor.submit(_measure, part, options.picture).result()
        print(*measured, sep="\n", flush=True)
        rows += measured
    return int(not all(row.is_met for row in rows))


if __name__ == "__main__":
    sys.exit(main())
