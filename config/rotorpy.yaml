# For the built-in simulator's rotorpy quadrotors, with delayed and noisy odometry.
/**:
  ros__parameters:
    game: quadrotor_landing
    # The vehicle's 0.25 s, and half a step for which each command is held.
    velocity_time_constant: 0.275
    # Its velocity loop has no integrator to take up the drag of the rotors.
    drag: [0.41, 0.41, 0.86]
    max_speed: 3.0
    max_acceleration: 2.0
    min_separation: 0.6
    geofence_min: [-8.0, -6.0, -1.0]
    geofence_max: [8.0, 6.0, 5.0]
/**/planner:
  ros__parameters:
    # A plan may touch an obstacle. This is room for lag and for errors in the odometry.
    obstacle_margin: 0.15
/**/simulator:
  ros__parameters:
    plant: rotorpy
    drone_altitude: 1.5
    adversary_altitude: 2.3
    odometry_rate: 50.0
    odometry_delay: 0.06
    position_noise: 0.01
    velocity_noise: 0.02
