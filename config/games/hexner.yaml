# Hexner's game. The drone heads midway between the zones, then reveals its own at 0.5 s.
format: 1
time_step: 0.1
steps: 10
drone: {position: [-1, 0], effort: [0.05, 0.025]}
adversary: {position: [1, 0], effort: [0.05, 0.1]}
types:
  - {name: south, prior: 0.5, target: [0, -1], position_weight: 1}
  - {name: north, prior: 0.5, target: [0, 1], position_weight: 1}
