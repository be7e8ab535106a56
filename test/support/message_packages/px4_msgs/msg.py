"""The fields that the link uses, as in PX4 1.16."""

from carried import Message


class VehicleOdometry(Message):
    MESSAGE_VERSION = 0
    timestamp_sample = pose_frame = velocity_frame = reset_counter = 0
    position = velocity = (0.0, 0.0, 0.0)
    q = (1.0, 0.0, 0.0, 0.0)


class VehicleLocalPosition(Message):
    MESSAGE_VERSION = 1
    xy_global = z_global = False
    ref_lat = ref_lon = ref_alt = 0.0


class VehicleStatus(Message):
    MESSAGE_VERSION = 1
    takeoff_time = arming_state = nav_state = nav_state_user_intention = 0
    system_id = component_id = 0
    pre_flight_checks_pass = failsafe = False


class VehicleLandDetected(Message):
    MESSAGE_VERSION = 0
    landed = False


class VehicleCommandAck(Message):
    MESSAGE_VERSION = 0
    command = result = target_component = 0


class OffboardControlMode(Message):
    timestamp = 0
    position = velocity = acceleration = False


class TrajectorySetpoint(Message):
    MESSAGE_VERSION = 0
    timestamp = 0
    position = velocity = acceleration = jerk = (0.0, 0.0, 0.0)
    yaw = yawspeed = 0.0


class VehicleCommand(Message):
    MESSAGE_VERSION = 0
    timestamp = command = target_system = target_component = source_system = source_component = 0
    param1 = param2 = param3 = param4 = param5 = param6 = param7 = 0.0
    from_external = False
