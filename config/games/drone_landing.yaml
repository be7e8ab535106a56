# The paper's "drone landing under attack". It lasts one second: for point masses, not real drones.
format: 1
time_step: 0.1
steps: 10
drone: {position: [-1, 0], effort: [0.05, 0.025]}
adversary: {position: [1, 0], effort: [0.02, 0.04], velocity_noise: 0.25}
types:
  - {name: south_west, prior: 0.5, target: [-1, -1], position_weight: [1, 20]}
  - {name: north_east, prior: 0.5, target: [1, 1], position_weight: [20, 1]}
