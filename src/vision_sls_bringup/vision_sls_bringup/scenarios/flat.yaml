# A stock TurtleBot 4 in the simulated flat, from the lounge to the bedroom.
robot: turtlebot4
map: ../models/flat/map.yaml
observation: flat
start: [6.3, 1.9, 1.57, 0.0, 0.0]
goal: [10.2, 4.9, 1.57, 0.0, 0.0]
