"""The odometry checks, as seen from outside the planner node."""

import copy

import numpy as np
from std_srvs.srv import Trigger
from support.rig import Body


def test_faults_stop_the_node_and_honest_odometry_flies_again(rig):
    rig.period = rig.time_step = 0.05
    rig.add("drone", Body([-4, 0, 1], ramp=0.05))
    rig.add("adversary", Body([4, 0, 1], ramp=0.05))
    rig.spawn("planner", game="quadrotor_landing")
    drone, adversary = rig.bodies.values()
    first = []

    def jump(message):
        message.pose.pose.position.y += 2.5
        return message

    def freeze(message):
        first[:] = first or [copy.deepcopy(message)]
        first[0].header.stamp = message.header.stamp
        return first[0]

    def be_flown_away():
        drone.goal = np.array([0.0, -2.0, 0.0])
        return Body.advance(drone, rig.period)

    for body, fault, cause in (
        (drone, ("tamper", freeze), "frozen odometry on /drone/odom"),
        (adversary, ("tamper", jump), "the position on /adversary/odom jumped 2.5 m"),
        (drone, ("advance", lambda _: be_flown_away()), "does not follow its commands"),
    ):
        rig.start()
        rig.run_until(lambda: len(rig.events) > 24)
        setattr(body, *fault)
        rig.run_until(lambda cause=cause: rig.is_stopped() and rig.says(cause))
        assert cause in rig.finish()["cause"]
        assert rig.counters()["state"] == "stopped"
        delattr(body, fault[0])
        for _ in range(20):
            rig.tick()
        assert rig.is_stopped()
        assert rig.events[-1]["event"] == "end"
        rig.run_until(lambda: rig.call(Trigger, "planner/stop").success and rig.says("requested"))
