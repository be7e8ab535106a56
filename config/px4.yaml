# For PX4 in offboard mode, through MAVROS. Copy this file, and set the origins and the limits.
/**:
  ros__parameters:
    game: quadrotor_landing
    enable_stamped_cmd_vel: true
    command_frame: world
    drone_twist_frame: body
    adversary_twist_frame: body
    odometry_reliability: best_effort
    odometry_timeout: 0.3
    # Each autopilot measures from where it started: here, on the ground under the game's starts.
    drone_origin: [-4.0, 0.0, 0.0]
    adversary_origin: [4.0, 0.0, 0.0]
    # (1 + D) / P of PX4's velocity loop, plus half a step. By default, MPC_XY_VEL_P_ACC is 1.8,
    # MPC_XY_VEL_D_ACC 0.2, MPC_Z_VEL_P_ACC 4 and MPC_Z_VEL_D_ACC 0.
    # `lq-game calibrate` measures the constants on your airframe.
    velocity_time_constant: [0.69, 0.69, 0.275]
    # PX4 needs 2 Hz before it enters offboard mode, and fails safe after COM_OF_LOSS_T (1 s).
    idle_stream: true
    setpoint_rate: 20.0
    max_speed: 3.0
    max_acceleration: 2.0
    min_separation: 0.6
    geofence_min: [-8.0, -6.0, -1.0]
    geofence_max: [8.0, 6.0, 5.0]
    approach: true
/**/planner:
  ros__parameters:
    altitude: 1.5
    # A plan may touch an obstacle. This is room for lag and for errors in the odometry.
    obstacle_margin: 0.15
    # The drone holds over its zone; the autopilot's own land mode detects touchdown and disarms.
    land: false
/**/adversary:
  ros__parameters:
    altitude: 2.3
/**/simulator:
  ros__parameters:
    # For trying this profile at a desk: point masses behind PX4's velocity loop.
    plant: lagging
