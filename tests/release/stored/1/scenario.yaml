model: turtlebot
dt: 0.2
horizon: 40
start: [-1.8, 0.5, 0, 0, 0]
goal: [-0.9, 0.5, 0, 0, 0]
start_region:
  lower: [-0.5, -0.1, -0.3, 0, 0]
  upper: [0.5, 0.9, 0.3, 0, 0]
limits:
  state:
    lower: [-2.4, -1.65, -6.3, -0.05, -0.55]
    upper: [2.35, 1.75, 6.3, 0.24, 0.55]
  input:
    lower: [-0.15, -0.4]
    upper: [0.15, 0.4]
  terminal:
    lower: [-1.5, -0.1, -0.6, -0.05, -0.2]
    upper: [-0.3, 1.1, 0.6, 0.05, 0.2]
robot_radius: 0.175
obstacle_check: segments
obstacles:
- center: [-0.1, -0.3]
  radius: 0.2
- center: [0.55, 1.45]
  radius: 0.22
uncertainty:
  set: box
  linearization: bounded
  initial: [0.025, 0.025, 0.05, 0.0001, 0.0001]
  process_rate: [0.015, 0.015, 0.03, 0.0001, 0.0001]
reserve: {stop: true, distance: 0.02, share: 0.02}
cost:
  trajectory:
    state: [0.0, 0.0, 0.0, 5.0, 0.5]
    input: [1.0, 1.0]
    terminal: [1000.0, 1000.0, 100.0, 1000.0, 1000.0]
  tube:
    state: [100.0, 10000.0, 12000.0, 3000000.0, 3000.0]
    input: [10000.0, 200.0]
    terminal: [1000.0, 10000.0, 12000.0, 3000000.0, 3000.0]
observation: model
format: 1
