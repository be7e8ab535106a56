"""Whole days of the real controllers, on lagging point masses over ground that is not level."""

import math

import numpy as np

from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.flight.worker import INLINE
from lq_game_planner.simulation.plants import LaggingPointMass
from lq_game_planner.vehicle.frames import ZERO, Motion, Reading, padded, plus
from support.harness import Harness

PERIOD = 0.05
PROFILE = {
    "command_frame": "world",
    "drone_twist_frame": "world",
    "adversary_twist_frame": "world",
    "velocity_time_constant": [0.69, 0.69, 0.275],
    "max_speed": 3.0,
    "max_acceleration": 2.0,
    "approach": True,
}


class StandingVehicle(LaggingPointMass):
    """It has PX4's velocity loop, and stands until it has been told to climb for ``spool_up``."""

    def __init__(self, position, ground, spool_up=0.0):
        super().__init__(Motion(position, ZERO), (0.667, 0.667, 0.25))
        self._ground, self._spool_up, self._spooled = ground, spool_up, 0.0
        self.dragged, self.hardest = 0.0, 0.0  # the fastest level command, and touchdown

    @property
    def stands(self):
        return self.motion.position[2] <= self._ground(*self.motion.position[:2]) + 1e-9

    def advance(self, duration):
        self._spooled = (self._spooled + duration) * (self.goal[2] > 0)
        if self.stands and self.goal[2] > 0:
            self.dragged = max(self.dragged, math.hypot(*self.goal[:2]))
        if self.stands and self._spooled <= self._spool_up:
            return
        super().advance(duration)
        if self.stands:
            self.hardest = max(self.hardest, -self.motion.velocity[2])
            x, y, _ = self.motion.position
            self.motion = Motion((x, y, self._ground(x, y)), ZERO)


class Day:
    """``error`` gives the drone's estimate less the truth, from the time since its start."""

    def __init__(self, game, ground=lambda x, y: 0.0, hovering=False, spool_up=0.0, **nodes):
        shared = PROFILE | nodes.get("shared", {})
        adversary = {"altitude": 2.3} | nodes.get("adversary", {})
        self.harness = harness = Harness(
            game,
            shared,
            nodes.get("planner", {}),
            adversary,
            period=PERIOD,
            runtimes=(nodes.get("runtime", INLINE), INLINE),
        )
        self.drone, self.adversary, harness.tells_start = harness.drone, harness.adversary, True
        starts = [each.vehicle.starts[i] for i, each in enumerate((self.drone, self.adversary))]
        harness.plants = self.plants = [
            StandingVehicle(
                start if hovering else padded(start[:2], ground(*start[:2])), ground, spool_up
            )
            for start in starts
        ]
        self.error, self.noise, self.is_silent = lambda _: (ZERO, ZERO), 0.0, lambda player: False
        self._random, self._began, harness.corrupt = (
            np.random.default_rng(0),
            harness.now,
            self._sense,
        )
        self.paths, self.phases = [], []
        self.run(0.5)

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.harness.tick(heartbeat=True)
            self.paths.append([plant.motion.position for plant in self.plants])
            self.phases.append(self.drone.phase)

    def until(self, phase, seconds=600):
        deadline = self.harness.now + seconds
        while self.drone.phase not in (phase, Phase.IDLE) and self.harness.now < deadline:
            self.run(PERIOD)
        assert self.drone.phase is phase, self.message

    def start(self):
        for kept in self.harness.events, self.harness.commands, self.paths, self.phases:
            kept.clear()
        assert self.drone.start(self.harness.now) is None

    def play(self):
        self.start()
        self.until(Phase.IDLE)
        return self.message

    @property
    def message(self):
        return self.drone.health(self.harness.now).message

    @property
    def path(self):
        return np.array(self.paths)[:, 0]

    @property
    def separation(self):
        return np.linalg.norm(np.diff(self.paths, axis=1), axis=-1).min()

    def _sense(self, player, reading):
        if self.is_silent(player):
            return []
        errors = (ZERO, ZERO) if player else self.error(self.harness.now - self._began)
        position, velocity = np.add(
            errors, self._random.normal(0, self.noise, (2, 3)) * [[1], [2.5]]
        )
        return Reading(
            reading.stamp,
            plus(reading.position, 1, position.tolist()),
            reading.orientation,
            plus(reading.velocity, 1, velocity.tolist()),
        )
