# For PX4 on its own ROS 2 topics. Copy this file, and set field_origin and the limits.
/**:
  ros__parameters:
    game: walled_pads
    link: px4
    # Each autopilot's UXRCE_DDS namespace. These are those of two simulated instances.
    drone_px4_namespace: ""
    adversary_px4_namespace: px4_1
    # Latitude, longitude and height of the game's origin, which put both vehicles into its frame:
    # field_origin: [47.397742, 8.545594, 489.4]
    # Without it, each autopilot measures from where it started: here, under the game's starts.
    drone_origin: [-4.0, 0.0, 0.0]
    adversary_origin: [4.0, 0.0, 0.0]
    odometry_timeout: 0.3
    # PX4 flies the setpoint, and its integrator is too slow for wind and drag.
    push_compensation: setpoint
    # 1 + MPC_XY_VEL_D_ACC, since PX4's derivative term resists the setpoint's acceleration.
    feedforward_gain: 1.2
    # As in px4.yaml.
    velocity_time_constant: [0.69, 0.69, 0.275]
    # The link streams to PX4 only while it is commanded, and PX4 needs that for offboard mode.
    idle_stream: true
    max_speed: 3.0
    max_acceleration: 2.0
    min_separation: 0.6
    # On the ground, PX4's height can read a metre low.
    geofence_min: [-8.0, -6.0, -1.5]
    geofence_max: [8.0, 6.0, 6.0]
    approach: true
/**/planner:
  ros__parameters:
    # PX4's height can be a metre off.
    altitude: 2.0
    # A plan may touch an obstacle. This is room for lag and for errors in the odometry.
    obstacle_margin: 0.25
    # The drone holds over its zone, and drone/land hands it to PX4's own Land mode.
    land: false
/**/adversary:
  ros__parameters:
    altitude: 3.5
/**/simulator:
  ros__parameters:
    plant: lagging
