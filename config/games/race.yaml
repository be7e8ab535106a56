# The adversary sprints, and starts between the pads. It catches every drone that dashes, so the
# drone must keep it guessing. The wall's radius includes the drone's own.
format: 1
drone: {position: [-4, 0], max_speed: 1.5, max_acceleration: 1.2}
adversary:
  position: [1.5, 0]
  max_speed: 0.7
  max_acceleration: 0.7
  velocity_weight: 0
  capture_radius: 0.5
landing: {distance: 0.15, speed: 0.15, time: free}
obstacles:
  - {corners: [[-2.4, -3], [-2.4, 0.7]], radius: 0.5, top: 1.9}
types:
  - {name: north, target: [0.5, 3], radius: 0.5}
  - {name: south, target: [0.5, -3], radius: 0.5}
