# For Gazebo's MulticopterVelocityControl and OdometryPublisher, through ros_gz_bridge.
/**:
  ros__parameters:
    game: quadrotor_landing
    enable_stamped_cmd_vel: false
    command_frame: body
    drone_twist_frame: body
    adversary_twist_frame: body
    odometry_reliability: reliable
    # Gazebo reports poses in the world, although it names the frame <model>/odom.
    drone_origin: [0.0, 0.0, 0.0]
    adversary_origin: [0.0, 0.0, 0.0]
    # The model's mass over its velocityGain, and half a step for which each command is held.
    velocity_time_constant: 0.395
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
    land: true
    ground_level: 0.06
/**/adversary:
  ros__parameters:
    altitude: 2.3
