"""A whole flight of two lagging vehicles, one of whose odometry is tampered with."""

import math
from dataclasses import dataclass

import numpy as np

from lq_game_planner import load_game, parse_game
from lq_game_planner.flight.state_machine import Phase, State
from lq_game_planner.simulation.disturbances import Disturbances, SimulatedEstimator
from lq_game_planner.simulation.plants import LaggingPointMass
from lq_game_planner.vehicle.frames import ZERO, Motion, padded, plus, world_to_body
from support import fault_injection
from support.harness import Harness

TICK, TICKS_PER_HEARTBEAT = 0.01, 5
CALM = Disturbances()
_DOCUMENT = load_game("quadrotor_landing").document
GAME = parse_game(
    dict(
        _DOCUMENT,
        steps=80,
        drone={"position": [-3, 0.5], "effort": 2},
        adversary={"position": [3, 0.5], "effort": 20},
    )
)
NOISY_GAME = parse_game(
    dict(GAME.document, adversary=GAME.document["adversary"] | {"velocity_noise": 0.03})
)


class LaggingVehicle(LaggingPointMass):
    """Over solid ground. A ``stick`` overrides every command."""

    def __init__(self, position, lag, yaw, drag=0.0):
        turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        super().__init__(Motion(position, ZERO, turn), np.broadcast_to(lag, 3).tolist(), drag)
        self.stick = None

    def advance(self, duration):
        goal, self.goal = self.goal, self.stick or self.goal
        before = self.motion
        super().advance(duration)
        self.goal = goal
        if self.motion.position[2] < 0:
            self.motion = Motion((*before.position[:2], 0.0), ZERO, before.orientation)


@dataclass
class FlightSimulation:
    """``injection`` begins ``onset`` seconds into ``phase``. Both vehicles idle first.

    Both suffer the ``disturbances``, whose ``wind_onset`` counts from the start of ``phase``.
    ``lag`` is one number, or one for each axis.
    """

    injection: object = fault_injection.honest
    victim: int = 0
    phase: Phase = Phase.PLAYING
    onset: float = 1.2
    rate: int = 100
    noise: float = 0.001
    lag: float = 0.25
    yaw: float = math.radians(120)
    game: object = GAME
    seed: int = 0
    settings: tuple = ()
    disturbances: Disturbances = CALM

    @classmethod
    def drawn(cls, injection, random):
        phase = Phase(random.choice(["idle", "approach", "playing", "playing", "landing"]))
        victim = int(random.integers(2))
        if injection in (fault_injection.takeover, fault_injection.jump) and phase is Phase.IDLE:
            phase = Phase.PLAYING  # Between games, these do no harm.
        if injection is fault_injection.world_twist and phase is Phase.LANDING:
            phase = Phase.IDLE  # A descent reads the same in both frames.
        victim *= phase is not Phase.LANDING  # By then, the adversary no longer matters.
        is_fast = injection in (
            fault_injection.twist_spikes,
            fault_injection.averaged_twist,
            fault_injection.no_twist,
        )
        return cls(
            injection,
            victim,
            phase,
            onset=random.uniform(0.1, 2.0 if phase is Phase.PLAYING else 1.0),
            rate=random.choice([50, 100] if is_fast else [10, 20, 50, 100]),
            noise=random.choice([0.0005, 0.001, 0.003]),
            lag=random.uniform(0.15, 0.5),
            yaw=random.choice([-1, 1]) * math.radians(random.uniform(60, 180)),
            game=NOISY_GAME if random.random() < 0.3 else GAME,
            seed=int(random.integers(2**31)),
        )

    def fly(self):
        """Sets ``cause`` and ``delay`` if a controller stopped, or refused to start."""
        self.prepare()
        harness = self.harness
        self.run(1.0)
        begins = harness.now + self.onset if self.phase is Phase.IDLE else math.inf
        self.delay = None
        if self.phase is Phase.IDLE:
            self.run(self.onset)
            self._begin_injecting()
            self.run(1.5)
        self.cause = harness.drone.start(harness.now)
        while not self.cause and harness.drone.phase is not Phase.IDLE:
            if harness.drone.phase is self.phase and begins == math.inf:
                begins = harness.now + self.onset
            if harness.now >= begins and not self.is_injecting:
                self._begin_injecting()
            self.run(TICK)
            self.cause = self._stop_cause()
        if self.cause:
            self.delay = harness.now - begins
        return self

    @property
    def is_right(self):
        """A fault was stopped and named, and not before it began. Anything else was flown."""
        if self.injection not in fault_injection.FAULTS:
            return self.cause is None
        return fault_injection.FAULTS[self.injection] in (self.cause or "") and self.delay > 0

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self._ticks += 1
            self._blown += TICK * (self._blown > 0 or self.harness.drone.phase is self.phase)
            for plant in self.harness.plants:
                plant.wind = self.disturbances.wind_at(self._blown)
            self.harness.tick(heartbeat=self._ticks % TICKS_PER_HEARTBEAT == 0)

    @property
    def ending(self):
        return np.array(self.harness.plants[0].motion.position)

    def prepare(self):
        is_whole = self.phase in (Phase.APPROACH, Phase.LANDING)
        shared = {
            "command_frame": "world",
            "velocity_time_constant": np.add(self.lag, 0.025).tolist(),
            "max_speed": 3.0,
            "max_acceleration": 4.0,
            "approach": self.phase is Phase.APPROACH,
            "seed": self.seed,
            **dict(self.settings),
        }
        self.harness = harness = Harness(self.game, shared, {"land": is_whole}, period=TICK)
        is_grounded = self.phase is Phase.APPROACH
        harness.plants = [
            LaggingVehicle(
                plus(padded(start, 1.5), is_grounded, (0.5, -1, -1.5)),
                self.lag,
                self.yaw,
                self.disturbances.drag,
            )
            for start in self.game.state.reshape(4, -1)[::2]
        ]
        seeds = np.random.SeedSequence(self.seed).spawn(4)
        self._noise, self._choices, *errors = map(np.random.default_rng, seeds)
        self._estimators = [SimulatedEstimator(self.disturbances, random) for random in errors]
        self._blown = 0.0
        self._ticks, self._injection, harness.corrupt = (
            0,
            self.injection(self._choices),
            self._sense,
        )
        self.is_injecting = False

    def _begin_injecting(self):
        self.is_injecting = True
        if self.injection is fault_injection.takeover:
            plant, turn = self.harness.plants[self.victim], self._choices.uniform(0, 2 * math.pi)
            plant.stick = plus(plant.motion.velocity, 2, (math.cos(turn), math.sin(turn), 0.2))

    def _sense(self, player, reading):
        truth = Motion(reading.position, reading.velocity, reading.orientation)
        estimate = self._estimators[player].estimate(self._ticks * TICK, truth)
        reading = reading._replace(**estimate._asdict())
        if self._ticks % round(1 / (self.rate * TICK)):
            return []
        position, velocity = self._noise.normal(0, self.noise, (2, 3)).tolist()
        reading = reading._replace(
            position=plus(reading.position, 1, position),
            velocity=world_to_body(reading.orientation, plus(reading.velocity, 5, velocity)),
        )
        if player == self.victim and self.is_injecting:
            return self._injection(reading, self.harness.plants[1 - player].motion)
        return [reading]

    def _stop_cause(self):
        for controller in self.harness.drone, self.harness.adversary:
            if controller.phase is Phase.IDLE:
                health = controller.health(self.harness.now)
                if health.state is State.STOPPED:
                    return health.message
        return None
