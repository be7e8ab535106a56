# Eight seconds at 20 Hz, gentle enough for a real quadrotor. The drone holds its altitude.
format: 1
time_step: 0.05
steps: 160
drone: {position: [-4, 0], effort: 2}
adversary: {position: [4, 0], effort: 200}
types:
  - {name: south, prior: 0.5, target: [0, -1.5], position_weight: 14, velocity_weight: 14}
  - {name: north, prior: 0.5, target: [0, 1.5], position_weight: 14, velocity_weight: 14}
