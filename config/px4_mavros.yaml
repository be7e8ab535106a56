# For PX4 through mavros_link_node. Copy this file, and set field_origin and the limits.
/**:
  ros__parameters:
    game: walled_pads
    link: mavros
    autopilot: px4
    # The game's origin: latitude, longitude, and the ground's height above the WGS 84 ellipsoid.
    # field_origin: [47.397742, 8.545594, 536.8]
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
    geofence_max: [8.0, 6.0, 5.0]
    approach: true
/**/planner:
  ros__parameters:
    altitude: 1.5
    # A plan may touch an obstacle. This is room for lag and for errors in the odometry.
    obstacle_margin: 0.25
    # The drone holds over its zone, and drone/land hands it to PX4's own Land mode.
    land: false
/**/adversary:
  ros__parameters:
    # Each vehicle's height can be half a metre off.
    altitude: 3.0
/**/simulator:
  ros__parameters:
    plant: lagging
