"""A node's time, and its odometry, when messages wait in their queues."""

from builtin_interfaces.msg import Time
from rclpy import create_node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from support.rig import Body

from lq_game_planner.nodes.clock import seconds_by, seconds_now


def test_a_stamp_that_is_ahead_makes_a_node_read_the_clock_that_waits(rig):
    simulated = [Parameter("use_sim_time", value=True)]
    node = create_node("never_spun", context=rig.context, parameter_overrides=simulated)

    def tell_the_time():
        rig.clock.publish(Clock(clock=Time(sec=7, nanosec=500_000_000)))
        rig.spin(0.02)
        assert seconds_by(node, 0.0) == 0  # Nothing is ahead, so nothing is read.

    rig.wait(lambda: seconds_by(node, 7.5) > 0, meanwhile=tell_the_time)
    assert seconds_now(node) == 7.5
    node.destroy_node()


def test_an_idle_planner_that_dozes_still_checks_every_sample(rig):
    for player, place in (("drone", -4), ("adversary", 4)):
        rig.add(player, Body([place, 0, 1]))
    rig.spawn("planner", game="quadrotor_landing", use_sim_time=False, odometry_timeout=20)
    drone = rig.bodies["drone"]

    def report():
        for body in rig.bodies.values():
            body.report(rig.node.get_clock().now().to_msg())
        rig.spin(0.01)

    rig.wait(lambda: rig.status() and rig.counters()["state"] == "ready", meanwhile=report)
    # Each outlier has a good sample close behind it, which would hide it from a lazy reader.
    for side in (1, -1, 1):
        drone.position[1] = 5 * side
        report()
        drone.position[1] = 0
        report()
    rig.wait(lambda: rig.counters()["dropped_samples /drone/odom"] == "3", meanwhile=report)
