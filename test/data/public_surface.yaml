# What the releases up to e7eec00 made public. A release adds to this, and nothing leaves it.
# In a list of parameters, * marks one that is given by keyword only, and = one that is optional.
names:
  lq_game_planner.Game:
    parameters: [name, time_step, steps, type_names, prior, state, A, B1, B2, noise_covariance, R,
      S, Q, q, c, homing, document]
    members:
      A: null
      B: null
      B1: null
      B2: null
      Q: null
      R: null
      S: null
      c: null
      centred: null
      document: null
      final_costs: [state]
      homing: null
      limited_by: [limits]
      limits: null
      name: null
      noise_covariance: null
      origin: null
      prior: null
      q: null
      reacting_in: [steps]
      reaction_steps: null
      require_homing: []
      signed_effort: null
      state: null
      steps: null
      time_step: null
      type_index: [name]
      type_names: null
  lq_game_planner.GameError:
    bases: [InputError, ValueError]
  lq_game_planner.InputError:
    bases: [ValueError]
  lq_game_planner.Interceptor:
    parameters: [game]
    members:
      act: [state, '*step=', '*deadline=']
      reset: []
  lq_game_planner.Plan:
    parameters: [game, step, state, belief, value, status, solve_ms, tree]
    members:
      belief: null
      branches: null
      game: null
      paths: null
      require_valid: []
      sketch: []
      solve_ms: null
      state: null
      status: null
      step: null
      trajectories: []
      tree: null
      value: null
      violations: null
  lq_game_planner.Status:
    values: {CONVERGED: converged, DEADLINE: deadline, WORK_LIMIT: work_limit, EVALUATED: evaluated,
      FAILED: failed}
  lq_game_planner.Tree:
    parameters: [forks, mass, routes=]
    members:
      beliefs: [steps]
      below: [branch, steps_taken=]
      branch_labels: [steps]
      checked: [game]
      delayed: [lag, step, steps]
      dense: [mass, step, steps]
      forks: null
      guided_by: [known]
      hidden: [belief, step=]
      mass: null
      revealed: [belief, step=, at=]
      rooted: [step, belief]
      routes: null
  lq_game_planner.evaluate:
    parameters: [game, tree, '*state=']
  lq_game_planner.load_game:
    parameters: [source]
  lq_game_planner.parse_game:
    parameters: [document, name=]
  lq_game_planner.solve:
    parameters: [game, '*solver=', '*step=', '*state=', '*belief=', '*inherited=', '*deadline=', '*seed=']
  lq_game_planner.analysis.Duel:
    parameters: [plan, guarantee, drones, adversaries, costs, odometry_noise=]
    members:
      adversaries: null
      cell: [drone, adversary]
      costs: null
      drones: null
      entry: [drone, adversary]
      gains: []
      guarantee: null
      number: [cost, sign=]
      odometry_noise: null
      plan: null
      runs: null
      summary: []
      verdict: []
  lq_game_planner.analysis.Move:
    parameters: [acceleration, belief]
    members: {acceleration: null, belief: null}
    fields: [acceleration, belief]
  lq_game_planner.analysis.Study:
    parameters: [plan, true_types, costs, resolve_ms, landed=]
    members:
      costs: null
      landed: null
      plan: null
      resolve_ms: null
      summary: []
      true_types: null
  lq_game_planner.analysis.duel:
    parameters: [game, runs=, '*seed=', '*feints=', '*odometry_noise=', '*drones=', '*adversaries=',
      '*executor=', '*progress=']
  lq_game_planner.analysis.study:
    parameters: [game, runs, '*seed=', '*adversary=', '*solver=', '*learned=', '*executor=', '*progress=']
  lq_game_planner.differentiable.LearnedPolicy:
    parameters: [steps, types, centre, layers]
    members:
      centre: null
      layers: null
      steps: null
      tree: [game, state=]
      types: null
  lq_game_planner.differentiable.Parameters:
    parameters: [state, prior, R, S, Q, q, c, A, B1, B2, noise_covariance]
    members: {A: null, B1: null, B2: null, Q: null, R: null, S: null, c: null, noise_covariance: null,
      prior: null, q: null, state: null}
    fields: [state, prior, R, S, Q, q, c, A, B1, B2, noise_covariance]
  lq_game_planner.differentiable.load_policy:
    parameters: [path]
  lq_game_planner.differentiable.optimal_value:
    parameters: [game, parameters]
  lq_game_planner.differentiable.parameters_of:
    parameters: [game]
  lq_game_planner.differentiable.plan_value:
    parameters: [plan, parameters]
  lq_game_planner.differentiable.save_policy:
    parameters: [policy, path, '*overwrite=']
  lq_game_planner.differentiable.train_policy:
    parameters: [game, '*iterations=', '*spread=', '*seed=', '*progress=']
  lq_game_planner.differentiable.with_targets:
    parameters: [game, parameters, targets]
  lq_game_planner.lower_bound:
    parameters: [game]
commands:
  solve: [game, --solver, --deadline, --seed, --certify, --profile, --max-speed, --max-acceleration,
    --min-separation, --picture, --overwrite, --json]
  demo: [game, --default-game, --profile, --true-type, --seed, --solver, --adversary, --plant, --record,
    --picture, --overwrite, --plant-drag, --wind, --wind-onset, --velocity-bias, --estimator-error,
    --hidden-delay, --json]
  study: [game, --runs, --seed, --adversary, --learned, --workers, --baseline, --csv, --picture, --overwrite,
    --json]
  duel: [game, --runs, --feints, --seed, --reaction-steps, --odometry-noise, --workers, --picture,
    --overwrite, --json]
  replay: [bags, --clock-offset, --drone-topic, --adversary-topic, --only, --report, --csv, --animation,
    --overwrite, --game, --profile, --true-type, --start, --json]
  calibrate: [bags, --clock-offset, --player, --command-topic, --odometry-topic, --profile, --game,
    --picture, --overwrite, --json]
  paper: [folder, --runs, --seed, --learned, --overwrite, --json]
  train: [game, policy, --iterations, --spread, --seed, --overwrite, --json]
  world: [game, --json]
  warm-cache: [--json]
nodes:
  planner: [game, seed, auto_activate, velocity_time_constant, drag, push_compensation, feedforward_gain,
    enable_stamped_cmd_vel, command_frame, drone_odometry_type, adversary_odometry_type, drone_twist_frame,
    adversary_twist_frame, drone_origin, adversary_origin, drone_odometry_delay, adversary_odometry_delay,
    odometry_reliability, odometry_timeout, odometry_max_step, odometry_freeze_time, odometry_twist_tolerance,
    follow_tolerance, idle_stream, setpoint_rate, max_speed, max_acceleration, min_separation, geofence_min,
    geofence_max, approach, altitude, world_frame_id, body_frame_id, true_type, prior, autostart,
    solver, solve_budget, obstacle_margin, land, ground_level, shadow]
  adversary: [game, seed, auto_activate, velocity_time_constant, drag, push_compensation, feedforward_gain,
    enable_stamped_cmd_vel, command_frame, drone_odometry_type, adversary_odometry_type, drone_twist_frame,
    adversary_twist_frame, drone_origin, adversary_origin, drone_odometry_delay, adversary_odometry_delay,
    odometry_reliability, odometry_timeout, odometry_max_step, odometry_freeze_time, odometry_twist_tolerance,
    follow_tolerance, idle_stream, setpoint_rate, max_speed, max_acceleration, min_separation, geofence_min,
    geofence_max, approach, altitude, world_frame_id, body_frame_id, policy, solve_budget, self_start,
    start_radius, start_speed]
  simulator: [game, seed, plant, plant_time_constant, plant_drag, wind, wind_onset, velocity_bias,
    estimator_error, hidden_delay, odometry_rate, odometry_delay, position_noise, velocity_noise,
    wait_for_commands, lockstep, world_frame_id, enable_stamped_cmd_vel, command_frame, drone_origin,
    adversary_origin]
  recorder: [directory]
launch:
  gazebo: [game, true_type, seed, policy, autostart, profile, headless, record, rviz]
  mission: [profile, game, true_type, games, field_origin, namespace, record, rviz]
  shadow: [game, true_type, autostart, profile, drone_odom, adversary_odom, drone_twist, adversary_twist,
    namespace, rviz]
  simulation: [game, true_type, seed, solver, policy, plant, odometry_rate, plant_drag, wind, wind_onset,
    velocity_bias, estimator_error, hidden_delay, autostart, profile, namespace, record, rviz]
  vehicle: [role, profile, game, true_type, policy, self_start, field_origin, drone_odom, adversary_odom,
    drone_twist, adversary_twist, cmd_vel, namespace, use_sim_time, record]
profiles: [ardupilot, ardupilot_dds, ardupilot_mavros, gazebo, mocap, point_mass, px4, px4_dds, px4_mavros,
  rotorpy]
games: [contested_pads, drone_landing, hexner, quadrotor_landing, quadrotor_landing_3d, three_zones,
  walled_pads]
