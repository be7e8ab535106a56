# For ArduCopter through mavros_link_node. Copy this file, and set field_origin and the limits.
/**:
  ros__parameters:
    game: walled_pads
    link: mavros
    autopilot: ardupilot
    # The game's origin: latitude, longitude, and the ground's height above the WGS 84 ellipsoid.
    # field_origin: [47.397742, 8.545594, 536.8]
    # Without it, each autopilot measures from where it started: here, under the game's starts.
    drone_origin: [-4.0, 0.0, 0.0]
    adversary_origin: [4.0, 0.0, 0.0]
    odometry_timeout: 0.3
    # Guided mode smooths the setpoint before it flies it, and cancels wind and drag itself.
    push_compensation: autopilot
    # As in ardupilot.yaml.
    velocity_time_constant: [0.525, 0.525, 0.225]
    # This tells the link that the node is alive. The link keeps it from cancelling a take-off.
    idle_stream: true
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
    obstacle_margin: 0.25
    # The drone holds over its zone, and drone/land hands it to ArduCopter's own Land mode.
    land: false
/**/adversary:
  ros__parameters:
    altitude: 3.0
/**/simulator:
  ros__parameters:
    plant: lagging
