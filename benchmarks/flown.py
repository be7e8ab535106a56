"""Seeded flights in drag, wind and estimator error: ``python -m benchmarks.flown [FLIGHTS]``."""

import argparse
import sys
from pathlib import Path

import numpy as np

from lq_game_planner import load_game
from lq_game_planner.assessment.landing import LANDING_SPEED
from lq_game_planner.simulation.disturbances import Disturbances

sys.path.append(str(Path(__file__).parent.parent / "test"))
from support.profile_flight import ProfileFlights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", type=int, nargs="?", default=200)
    parser.add_argument("--game", default="walled_pads")
    parser.add_argument(
        "--push-compensation", default="cmd_vel", choices=("cmd_vel", "autopilot", "setpoint")
    )
    options = parser.parse_args()
    game, compensation = load_game(options.game), options.push_compensation
    desk = ProfileFlights(
        game, flies_setpoint=compensation != "cmd_vel", push_compensation=compensation
    )
    flights = []
    for seed in range(options.flights):
        flights.append(desk.fly(Disturbances.drawn(np.random.default_rng(seed)), seed))
        if not (flight := flights[-1]).is_on_pad or flight.clearance < 0:
            print(f"seed {seed}: clear by {flight.clearance:.2f} m; {flight.message}", flush=True)
    misses = [flight.miss for flight in flights if flight.is_finished]
    print(
        f"{sum(flight.is_on_pad for flight in flights)} of {len(flights)} on the pad; "
        f"miss: median {np.median(misses):.2f} m, worst {max(misses):.2f} m; "
        f"{sum(flight.speed > LANDING_SPEED for flight in flights)} too fast; "
        f"least clearance {min(flight.clearance for flight in flights):.2f} m; "
        f"longest approach {max(flight.wait for flight in flights):.1f} s"
    )


if __name__ == "__main__":
    main()
