# For ArduCopter in guided mode, through its own DDS topics. It has flown only on a stand-in.
# Two vehicles need DDS_USE_NS, and so ArduPilot 4.7.
# Copy this file, and set the origins and the limits.
/**:
  ros__parameters:
    game: quadrotor_landing
    enable_stamped_cmd_vel: true
    # The frame_id picks the frame: map is east, north, up. ArduPilot ignores unknown names, and
    # its base_link has y to the right, against the ROS convention.
    command_frame: world
    world_frame_id: map
    drone_odometry_type: pose_and_twist
    adversary_odometry_type: pose_and_twist
    # The twist is east, north, up, although its frame_id says base_link.
    drone_twist_frame: world
    adversary_twist_frame: world
    odometry_reliability: best_effort
    odometry_timeout: 0.3
    # Each autopilot measures from its home: here, on the ground under the game's starts.
    drone_origin: [-4.0, 0.0, 0.0]
    adversary_origin: [4.0, 0.0, 0.0]
    # Guided mode smooths a command over its acceleration limit divided by its jerk limit: by
    # default 2.5 / 5 s when level, and 1 / 5 s in a climb. Half a step is added to each.
    # `lq-game calibrate` measures the constants on your airframe.
    velocity_time_constant: [0.525, 0.525, 0.225]
    # Any velocity setpoint, even zero, cancels a Guided take-off.
    idle_stream: false
    # ArduCopter stops by itself after GUID_TIMEOUT (3 s) without a setpoint.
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
