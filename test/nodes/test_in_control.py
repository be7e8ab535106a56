"""The autopilot's word, from publishers of every QoS."""

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support.rig import Body


def test_latched_best_effort_and_volatile_words_are_all_obeyed(rig):
    rig.period = rig.time_step = 0.05
    rig.add("drone", Body([-4, 0, 1], ramp=0.05))
    rig.add("adversary", Body([4, 0, 1], ramp=0.05))
    latched, best_effort, volatile = (
        rig.node.create_publisher(Bool, "drone/in_control", qos)
        for qos in (
            QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
            qos_profile_sensor_data,
            10,
        )
    )
    latched.publish(Bool(data=False))
    rig.spawn("planner", game="quadrotor_landing", autostart=True)
    # The word must be there before the odometry, on which the planner would start.
    rig.wait(lambda: latched.get_subscription_count() == 2)
    rig.wait(lambda: latched.wait_for_all_acked(Duration(seconds=0.1)))
    rig.let_catch_up()
    rig.run_until(lambda: rig.says("the drone is not in control"))
    assert "not in control" in rig.call(Trigger, "planner/start").message
    assert rig.counters()["position /drone/odom"] == "[-4.00, 0.00, 1.00]"
    assert not rig.events

    rig.run_until(lambda: best_effort.publish(Bool(data=True)) or len(rig.events) > 5)
    volatile.publish(Bool(data=False))
    assert "the drone is not in control" in rig.finish()["cause"]
    assert "incompatible" not in rig.log()
