# The drone must round a wall and land on one of two pads, with a slower adversary on its trail.
# The wall's radius includes the drone's own.
format: 1
drone: {position: [-4, 0], max_speed: 1.5, max_acceleration: 1.2}
adversary: {position: [4, 0], max_speed: 0.6, max_acceleration: 0.6}
landing: {distance: 0.15, speed: 0.15}
obstacles:
  - {corners: [[-2.4, -3], [-2.4, 0.7]], radius: 0.5, top: 1.9}
types:
  - {name: north, target: [-0.5, 3], radius: 0.5}
  - {name: south, target: [-0.5, -3], radius: 0.5}
