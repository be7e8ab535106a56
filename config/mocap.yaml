# For motion capture that gives poses only. Copy this file, and set the limits.
# The commands suit PX4 through MAVROS. For ArduCopter, take velocity_time_constant and idle_stream
# from ardupilot.yaml. A Crazyflie can crash on these commands unless it runs the PID controller:
# read "Crazyswarm2" in docs/deployment.md first.
/**:
  ros__parameters:
    game: quadrotor_landing
    enable_stamped_cmd_vel: true
    command_frame: world
    # Each topic is a PoseStamped, and a filter estimates the velocity.
    drone_odometry_type: pose
    adversary_odometry_type: pose
    odometry_reliability: best_effort
    odometry_timeout: 0.3
    # The cameras measure both drones from one origin: here, the game's own.
    drone_origin: [0.0, 0.0, 0.0]
    adversary_origin: [0.0, 0.0, 0.0]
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
