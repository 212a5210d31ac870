# An F1TENTH car takes a hallway's corner from its LiDAR. The paper gives no values, so all of these are ours.
# State: x, y, heading. Input: speed, steering angle.
model: f1tenth
dt: 0.1
horizon: 55
start: [1.5, 1.0, 0.0]
goal: [7.0, 5.0, 1.5708]
start_region: {lower: [-0.625, -0.4, -0.3], upper: [0.625, 0.4, 0.3]}
limits:
  state:
    lower: [0.5, 0.0, -0.8]
    upper: [8.0, 6.0, 2.4]
  input:
    lower: [0.0, -0.41]
    upper: [2.5, 0.41]
  terminal:
    lower: [6.6, 4.6, 1.27]
    upper: [7.4, 5.4, 1.87]
robot_radius: 0.25
obstacles:
  - vertices: [[-0.3, -0.3], [8.3, -0.3], [8.3, 0.0], [-0.3, 0.0]]  # the south wall
  - vertices: [[8.0, -0.3], [8.3, -0.3], [8.3, 7.3], [8.0, 7.3]]  # the east wall
  - vertices: [[-0.3, 2.0], [6.0, 2.0], [6.0, 7.3], [-0.3, 7.3]]  # the inside of the corner
uncertainty: {initial: 0.02, process_rate: 0.02}
cost:
  trajectory:
    state: 0.0
    input: [1.0, 5.0]
    terminal: [300.0, 300.0, 100.0]
  tube: {state: 1.0e+3, input: 1.0e+3, terminal: 1.0e+4}
observation: f1tenth
timing: {frame_gap: 0, stamp_error: 0, command_delay: 0}
