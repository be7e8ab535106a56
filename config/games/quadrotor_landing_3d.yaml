# Three zones, with the height in play: the drone ends in a hover above its zone, then lands.
format: 1
time_step: 0.05
steps: 160
drone: {position: [-4, 0, 2.5], effort: 2}
adversary: {position: [4, 0, 3], effort: 300}
types:
  - {name: south, prior: 0.35, target: [0, -1.5, 0.8], position_weight: 14, velocity_weight: 14}
  - {name: north, prior: 0.35, target: [0, 1.5, 0.8], position_weight: 14, velocity_weight: 14}
  - {name: west, prior: 0.3, target: [-1.5, 0, 1.4], position_weight: 14, velocity_weight: 14}
