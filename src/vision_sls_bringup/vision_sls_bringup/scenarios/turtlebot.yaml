# A stock TurtleBot 4 crosses the simulated room: round the planter, and past the pouf.
# State: x, y, heading, speed, turn rate. Input: acceleration, angular acceleration.
model: turtlebot
dt: 0.2
horizon: 95
start: [-1.6, -0.4, 0.0, 0.0, 0.0]
goal: [1.45, 0.4, 0.0, 0.0, 0.0]
start_region: {lower: [-0.5, -0.1, -0.3, 0, 0], upper: [0.5, 0.9, 0.3, 0, 0]}
limits:
  # Speed and turn rate together keep each wheel under its 0.306 m/s. Only feedback needs to reverse.
  state:
    lower: [-2.4, -1.65, -6.3, -0.05, -0.55]
    upper: [2.35, 1.75, 6.3, 0.24, 0.55]
  input:
    lower: [-0.15, -0.4]
    upper: [0.15, 0.4]
  terminal:
    lower: [0.8, -0.25, -0.6, -0.05, -0.2]
    upper: [2.1, 1.05, 0.6, 0.05, 0.2]
robot_radius: 0.175
obstacle_check: segments
obstacles:
  - {center: [-0.1, -0.3], radius: 0.2}  # the planter
  - {center: [0.55, 1.45], radius: 0.22}  # the pouf
uncertainty:
  set: box
  linearization: bounded
  initial: [0.025, 0.025, 0.05, 0.0001, 0.0001]
  # Wheel slip, the base's ramp from one command to the next, and commands that leave up to 20 ms late.
  process_rate: [0.015, 0.015, 0.03, 0.0001, 0.0001]
# Room for a stop from any step, and for the tubes to widen when frames are missed.
reserve: {stop: true, distance: 0.02, share: 0.02}
cost:
  # A steady speed, since a robot that creeps cannot correct a sideways drift.
  trajectory:
    state: [0.0, 0.0, 0.0, 5.0, 0.5]
    input: [1.0, 1.0]
    terminal: [1000.0, 1000.0, 100.0, 1000.0, 1000.0]
  # Speed feedback is dear: times the heading's error, it is what the linearisation misses.
  # The gap between planter and pouf is in y, so the steering is not spent on x.
  tube:
    state: [1.0e+2, 1.0e+4, 1.2e+4, 3.0e+6, 3.0e+3]
    input: [1.0e+4, 2.0e+2]
    terminal: [1.0e+3, 1.0e+4, 1.2e+4, 3.0e+6, 3.0e+3]
observation: turtlebot
