# The landing game with a third zone, which is round where the others are long, and with no noise.
format: 1
time_step: 0.1
steps: 10
drone: {position: [-1, 0], effort: [0.05, 0.025]}
adversary: {position: [1, 0], effort: [0.02, 0.04]}
types:
  - {name: south_west, prior: 0.3, target: [-1, -1], position_weight: [1, 20]}
  - {name: north_east, prior: 0.3, target: [1, 1], position_weight: [20, 1]}
  - {name: north_west, prior: 0.4, target: [-1, 1], position_weight: 5}
