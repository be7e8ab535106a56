# For the built-in point masses. There are no limits, so the paper's games fly as planned.
/**:
  ros__parameters:
    game: drone_landing
    command_frame: body
    drone_twist_frame: body
    adversary_twist_frame: body
