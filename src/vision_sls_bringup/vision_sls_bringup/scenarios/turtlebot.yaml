# A stock TurtleBot 4 crosses the simulated room: round the planter, and past the pouf.
# State: x, y, heading, speed, turn rate. Input: acceleration, angular acceleration.
model: turtlebot
dt: 0.2
horizon: 100
start: [-1.6, -0.4, 0.0, 0.0, 0.0]
goal: [1.45, 0.4, 0.0, 0.0, 0.0]
limits:
  # Speed and turn rate together keep each wheel under its 0.306 m/s. Only feedback needs to reverse.
  state:
    lower: [-2.4, -1.65, -1.7, -0.05, -0.55]
    upper: [2.35, 1.75, 1.7, 0.24, 0.55]
  input:
    lower: [-0.15, -0.4]
    upper: [0.15, 0.4]
  terminal:
    lower: [0.95, -0.1, -0.6, -0.05, -0.2]
    upper: [1.95, 0.9, 0.6, 0.05, 0.2]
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
  process_rate: [0.012, 0.012, 0.03, 0.0001, 0.0001]
cost:
  trajectory:
    state: [0.02, 0.02, 0.0, 1.0, 0.5]
    input: [10.0, 5.0]
    terminal: [100.0, 100.0, 10.0, 100.0, 100.0]
  tube:
    state: [10000, 10000, 30000, 300000, 10000]
    input: [30000, 10000]
    terminal: [10000, 10000, 30000, 300000, 10000]
observation: turtlebot
