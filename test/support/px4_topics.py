"""A stand-in for PX4 on its own topics: its names, QoS, frames, commands and offboard failsafe."""

import time

import numpy as np
from rclpy.qos import qos_profile_sensor_data as best_effort

from support import stand_in_messages

POSITION, HOLD, OFFBOARD, TAKEOFF, LAND = 2, 4, 14, 17, 18


class Px4:
    """It is wherever its setpoint says. A take-off or a landing takes it 0.3 s."""

    def __init__(self, rig, prefix="", system=1, status="vehicle_status_v1"):
        stand_in_messages.offer_to(rig)
        from px4_msgs import msg

        self.types, self.system = msg, system
        self.is_armed, self.is_airborne, self.intention, self.chosen_at = False, False, HOLD, 0.0
        self.position, self.reset_counter = np.zeros(3), 12
        self.has_global_position, self.is_fit, self.has_touched_down = True, True, False
        self.error = (0.0, 0.0, 0.0)  # of the estimate
        self.reference = {"ref_lat": 45.0, "ref_lon": 8.0001, "ref_alt": 2.0}
        self.outputs = [
            rig.node.create_publisher(kind, f"{prefix}/fmu/out/{name}", best_effort)
            for kind, name in [
                (msg.VehicleStatus, status),
                (msg.VehicleOdometry, "vehicle_odometry"),
                (msg.VehicleLocalPosition, "vehicle_local_position_v1"),
                (msg.VehicleLandDetected, "vehicle_land_detected"),
            ]
        ]
        self._acknowledgements = rig.node.create_publisher(
            msg.VehicleCommandAck, f"{prefix}/fmu/out/vehicle_command_ack", best_effort
        )
        self.heartbeats, self.setpoints, self.commands = (
            rig.listen(kind, f"{prefix}/fmu/in/{name}", react, best_effort)
            for kind, name, react in [
                (msg.OffboardControlMode, "offboard_control_mode", lambda _: time.monotonic()),
                (msg.TrajectorySetpoint, "trajectory_setpoint", self._follow),
                (msg.VehicleCommand, "vehicle_command", self._obey),
            ]
        )
        rig.node.create_timer(0.04, self.report)

    @property
    def has_stream(self):
        return bool(self.heartbeats) and time.monotonic() - self.heartbeats[-1] < 1

    @property
    def mode(self):
        """PX4 returns to offboard mode as soon as the stream does."""
        return POSITION if self.intention == OFFBOARD and not self.has_stream else self.intention

    def _follow(self, setpoint):
        if self.mode == OFFBOARD and np.isfinite(setpoint.position).all():
            self.position = np.array(setpoint.position)
            self.is_airborne |= self.is_armed and bool(self.position[2] < -0.1)
        return setpoint

    def _obey(self, command):
        if command.target_system == self.system:
            if (command.command, command.param1) == (400, 1):
                can_run = self.mode != LAND and (self.has_global_position or self.mode != HOLD)
                self.is_armed |= self.is_fit and can_run
                self._acknowledgements.publish(
                    self.types.VehicleCommandAck(
                        command=400,
                        result=int(not self.is_armed),
                        target_component=command.source_component,
                    )
                )
            mode = {22: TAKEOFF, 21: LAND}.get(command.command)
            if (command.command, command.param2) == (176, 6) and self.has_stream:
                mode = OFFBOARD
            if mode:
                self.intention, self.chosen_at = mode, time.monotonic()
        return command.command

    def report(self):
        is_over = time.monotonic() > self.chosen_at + 0.3
        if self.is_armed and self.intention in (TAKEOFF, LAND) and is_over:
            self.is_armed = self.is_airborne = self.intention == TAKEOFF
            self.position[2], self.intention = -2.5 * self.is_airborne, HOLD
            self.reset_counter += 1
        # The land detector sees the ground go before the take-off ends.
        is_up = self.is_airborne or (self.is_armed and self.intention == TAKEOFF)
        messages = (
            self.types.VehicleStatus(
                arming_state=1 + self.is_armed,
                takeoff_time=int(self.is_airborne),
                nav_state=self.mode,
                nav_state_user_intention=self.intention,
                system_id=self.system,
                pre_flight_checks_pass=self.is_fit,
            ),
            self.types.VehicleOdometry(
                timestamp_sample=round(time.monotonic() * 1e6),  # since boot
                pose_frame=1,
                velocity_frame=1,
                position=self.position + self.error,
                reset_counter=self.reset_counter,
            ),
            self.types.VehicleLocalPosition(
                xy_global=self.has_global_position, z_global=True, **self.reference
            ),
            self.types.VehicleLandDetected(landed=self.has_touched_down or not is_up),
        )
        for publisher, message in zip(self.outputs, messages, strict=True):
            publisher.publish(message)
