# The drone leaves a side room by its door, and lands on one of two pads in the hall. The map's
# radius is the drone's own, and the adversary flies round the same walls.
format: 1
drone: {position: [-4.6, -1.5], max_speed: 1.5, max_acceleration: 1.2}
adversary: {position: [4.8, 0.6], max_speed: 0.6, max_acceleration: 0.6, avoids_obstacles: true}
landing: {distance: 0.15, speed: 0.15}
map: {file: ../maps/workshop.yaml, radius: 0.35}
types:
  - {name: bench, target: [0.6, 2.7], radius: 0.5}
  - {name: gate, target: [0.6, -2.7], radius: 0.5}
