# Two quadrotors with real limits, equally cheap to steer. The adversary is the slower one, and
# flies over the obstacles. Each obstacle's radius includes the drone's own.
format: 1
time_step: 0.05
steps: 120
drone: {position: [-4, 0], effort: 0.3, max_speed: 1.5, max_acceleration: 1.5}
adversary: {position: [4, 0], effort: 0.3, max_speed: 0.8, max_acceleration: 0.6}
bounds: {min: [-5, -3.5], max: [5, 3.5]}
obstacles:
  - {centre: [-3.1, 0.2], radius: 0.5, top: 1.9}
  - {centre: [-0.9, 0], radius: 0.7, top: 1.9}
  - {centre: [-2.6, -1.7], radius: 0.6, top: 1.9}
types:
  - {name: south, prior: 0.5, target: [-1, -2], radius: 0.5, position_weight: 50, velocity_weight: 60}
  - {name: north, prior: 0.5, target: [-1, 2], radius: 0.5, position_weight: 50, velocity_weight: 60}
