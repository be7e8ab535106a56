"""The drone's and the adversary's controllers on point masses, with a clock that the test owns."""

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.adversary import AdversaryController
from lq_game_planner.flight.drone import DroneController
from lq_game_planner.flight.interceptor import InterceptorController
from lq_game_planner.flight.user_adversary import UserAdversaryController
from lq_game_planner.flight.user_drone import UserDroneController
from lq_game_planner.flight.worker import INLINE
from lq_game_planner.settings.parameters import AdversarySettings, PlannerSettings
from lq_game_planner.simulation.ground import Ground
from lq_game_planner.simulation.plants import PointMass
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.vehicle.frames import Motion, Reading, padded


class Harness:
    def __init__(
        self,
        game,
        shared=(),
        planner=(),
        adversary=(),
        solver=None,
        period=None,
        runtimes=(INLINE, INLINE),
    ):
        shared = {"seed": 0, **dict(shared)}
        self.game, self.warnings = game, []
        self.period, self.now = period or game.time_step, 100.0
        own = UserDroneController if dict(planner).get("strategy") else DroneController
        self.drone = own(
            solver or fast_solver(game),
            PlannerSettings(**shared | {"solve_budget": 1000} | dict(planner)),
            self.warnings.append,
            {},
            runtimes[0],
        )
        settings = AdversarySettings(**{"solve_budget": 1000} | shared | dict(adversary))
        kind = InterceptorController if settings.policy == "intercept" else AdversaryController
        kind = UserAdversaryController if ":" in settings.policy else kind
        self.adversary = kind(game, settings, print, {}, runtimes[1])
        self.events, self.commands, self.readings = [], [], []
        self.shares_controls, self.tells_start = True, False
        self.corrupt = lambda player, reading: reading
        self.log = lambda kind, player, content: None
        self._ground = Ground(game, 0.0)
        self.reset()

    def reset(self):
        self.plants = [
            PointMass(Motion(padded(position, 1.5), padded(velocity)), self.game.time_step)
            for position, velocity in self.game.state.reshape(2, 2, -1)
        ]

    def tick(self, heartbeat=False):
        self.now += self.period
        for player, plant in enumerate(self.plants):
            position, velocity, orientation = plant.motion
            sent = self.corrupt(player, Reading(self.now, position, orientation, velocity))
            for reading in [sent] if isinstance(sent, Reading) else sent or ():
                self.log("odom", player, reading)
                self.drone.observe(player, reading, self.now)
                self.adversary.observe(player, reading, self.now)
        for player, controller in enumerate((self.drone, self.adversary)):
            output = (controller.heartbeat if heartbeat else controller.tick)(self.now)
            self.warnings += output.warnings
            self.readings += output.events * player
            for event in output.events * (1 - player):
                self.events.append(event)
                self.log("event", player, event)
                if isinstance(self.adversary, AdversaryController):
                    self.adversary.on_record(record.encode(event), self.now)
                elif event["event"] == "start" and self.tells_start:
                    self.adversary.on_game_start(event["start_time"])
            if output.control and self.shares_controls:
                self.drone.cost_meter.note_control(*output.control)
            if output.command:
                self.plants[player].command(output.command.velocity)
                self.commands.append((player, output.command))
                self.log("command", player, output.command.velocity)
            plant, before = self.plants[player], self.plants[player].motion
            plant.advance(self.period)
            if isinstance(plant, PointMass):
                plant.motion = self._ground.stopped(before, plant.motion) or plant.motion

    def start(self):
        self.events.clear()
        self.tick()
        assert self.drone.start(self.now) is None

    def play(self, heartbeat=False):
        self.start()
        return self.finish(heartbeat)

    def finish(self, heartbeat=False):
        for _ in range(100_000):
            if self.events and self.events[-1]["event"] == "end":
                return self.events[-1]
            self.tick(heartbeat)
        raise AssertionError("the game never ended")

    @property
    def steps(self):
        return [event for event in self.events if event["event"] == "step"]

    @property
    def states(self):
        return np.array([event["state"] for event in self.events if "state" in event])
