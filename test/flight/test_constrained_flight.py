"""Games with limits, flown on vehicles that lag."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from support import independent_geometry
from support.flight_simulation import LaggingVehicle
from support.harness import Harness

from lq_game_planner import load_game, parse_game
from lq_game_planner.flight.record import flown_from_events
from lq_game_planner.flight.state_machine import Phase, State
from lq_game_planner.settings.profiles import limits_in
from lq_game_planner.vehicle.frames import ZERO, Motion, padded
from lq_game_planner.vehicle.obstacles import with_margin

PADS = load_game("contested_pads")
LAG = 0.3


class Late(LaggingVehicle):
    """It hears each command some ticks late, as a quadrotor must first tilt."""

    def __init__(self, position, ticks):
        super().__init__(position, LAG, 0.0)
        self.queue, self.heard, self.path = deque([ZERO] * ticks), ZERO, []

    def command(self, velocity):
        self.heard = velocity

    def advance(self, duration):
        self.queue.append(self.heard)
        self.goal = self.queue.popleft()
        super().advance(duration)
        self.path.append(self.motion.position)


def lagging_harness(game, ticks=2, shared=(), **planner):
    shared = limits_in("gazebo") | {"velocity_time_constant": LAG + 0.025} | dict(shared)
    harness = Harness(game, shared, {"true_type": "north", **planner}, {"altitude": 2.3})
    harness.plants = [Late(padded(start, 1.5), ticks) for start in game.state.reshape(4, -1)[::2]]
    return harness


def clearance(harness):
    return independent_geometry.clearance(
        harness.game.limits.field, np.array(harness.plants[0].path)
    )


def shifted(document, offset):
    if isinstance(document, list):
        return [shifted(entry, offset) for entry in document]
    if not isinstance(document, dict):
        return document
    places = ("position", "target", "centre", "min", "max")
    return {
        key: np.add(value, offset).tolist() if key in places else shifted(value, offset)
        for key, value in document.items()
    }


@pytest.mark.slow
def test_limits_equal_to_the_profiles_need_no_intervention_here_or_on_a_map_grid():
    grid, flights = (500_000, 6_000_000), []
    for game in (PADS, parse_game(shifted(dict(PADS.document), grid))):
        slow = {"max_speed": 0.8, "max_acceleration": 0.6}
        harness = Harness(
            game, {"max_speed": 1.5, "max_acceleration": 1.5}, {"true_type": "south"}, slow
        )
        harness.play()
        assert not harness.drone.vehicle.interventions
        assert not harness.adversary.vehicle.interventions
        flights.append(flown_from_events(game, harness.events))
    here, far = flights
    assert here.clearance == pytest.approx(0, abs=2e-3)
    assert here.cost.total == pytest.approx(here.plan.value, rel=0.01)
    assert far.cost.total == pytest.approx(here.cost.total, rel=0.01)
    assert far.states[-1, :2] - grid == pytest.approx(here.states[-1, :2], abs=0.02)


@pytest.mark.slow
def test_a_margin_keeps_a_lagging_drone_clear_and_on_its_pad():
    bare, careful = (lagging_harness(PADS, 1, obstacle_margin=margin) for margin in (0, 0.15))
    bare.play(heartbeat=True)
    end = careful.play(heartbeat=True)
    assert clearance(careful) > max(0, clearance(bare)) + 0.1
    assert math.dist(end["state"][:2], PADS.homing.targets[1]) < PADS.homing.radii[1]
    assert not careful.drone.vehicle.interventions
    flown = flown_from_events(PADS, careful.events, 0.15)
    assert flown.clearance == pytest.approx(clearance(careful), abs=1e-3)
    assert flown.plan.value == pytest.approx(careful.steps[0]["value"], rel=2e-3)


def test_the_margin_of_an_older_record_shrinks_all_round():
    field, centres = with_margin(PADS, 5, is_local=False).limits.field, PADS.limits.obstacles[:, :2]
    alone = (replace(field, obstacles=(prism,)) for prism in field.obstacles)
    radii = [-float(own.clearance(centre).gaps) for own, centre in zip(alone, centres, strict=True)]
    assert radii == pytest.approx([math.hypot(0.9, 0.2), math.hypot(0.1, 2), math.hypot(1.6, 0.3)])


@pytest.mark.slow
@pytest.mark.parametrize("most", [0.1, 0.6, 2.0])
def test_a_bang_bang_plan_is_not_taken_for_disobedience(variant, most):
    limits = {"max_acceleration": most, "effort": 0.01}
    game = variant("contested_pads", steps=80, obstacles=[], drone=limits, adversary=limits)
    harness = lagging_harness(game, ticks=4, shared={"min_separation": 0})
    assert harness.play(heartbeat=True)["finished"]
    assert harness.adversary.health(harness.now).state is not State.STOPPED
    asked = np.linalg.norm([step["control"] for step in harness.steps], axis=1)
    assert (asked > 0.99 * most).mean() > 0.4


@pytest.mark.slow
def test_a_deaf_vehicle_is_found_although_its_game_asks_little(variant):
    harness = lagging_harness(variant("contested_pads", adversary={"max_acceleration": 0.45}))
    harness.plants[1].stick = (0.0, 0.0, 1e-3)
    harness.start()
    for _ in range(50):
        harness.tick(heartbeat=True)
    assert "does not follow its commands" in harness.adversary.health(harness.now).message


@pytest.mark.slow
def test_the_approach_and_the_landing_go_round_obstacles(variant):
    # The game is too short to get anywhere, so the landing has the whole way to go.
    types = [dict(entry, target=[1, 0]) for entry in PADS.document["types"]]
    game = variant("contested_pads", steps=4, types=types)
    harness = lagging_harness(game, shared={"approach": True}, land=True)
    harness.plants[0].motion = Motion((0.5, 0.1, 0.0), ZERO)
    assert harness.play(heartbeat=True)["finished"]
    while harness.drone.phase is not Phase.IDLE:
        harness.tick(heartbeat=True)
    assert harness.drone.health(harness.now).message.startswith("landed")
    assert harness.plants[0].motion.position == pytest.approx((1, 0, 0), abs=0.25)
    assert clearance(harness) > 0.1
    assert not harness.drone.vehicle.interventions


def test_a_drone_that_is_walled_in_does_not_set_off(variant):
    wall = [{"centre": [2, y], "radius": 2.5} for y in (-4, 0, 4)]
    harness = lagging_harness(variant("contested_pads", obstacles=wall), shared={"approach": True})
    harness.plants[0].motion = Motion((6.0, 0.0, 0.0), ZERO)
    assert "no way" in harness.play(heartbeat=True)["cause"]
    assert harness.plants[0].motion.position == (6, 0, 0)


@pytest.mark.slow
def test_a_drone_deep_in_an_obstacle_refuses_to_start():
    harness = lagging_harness(PADS)
    harness.plants[0].motion = Motion((-1.2, 0.0, 1.5), ZERO)
    harness.tick()
    assert "inside obstacles[1]" in harness.drone.start(harness.now)
    assert harness.drone.health(harness.now).state is State.UNFIT

    harness = lagging_harness(PADS)
    harness.plants[0].motion = Motion((-1.55, 0.0, 1.5), ZERO)
    harness.plants[1].motion = Motion((-2.6, -1.7, 1.5), ZERO)  # The adversary flies over them.
    harness.start()
    assert harness.adversary.start(harness.now) is None
