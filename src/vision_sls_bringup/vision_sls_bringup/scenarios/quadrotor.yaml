# The paper's quadrotor, flying past a pillar from its onboard camera.
# State: x, y, z, their velocities, two tilts, their rates. Input: two tilt commands, thrust.
model: quadrotor
dt: 0.1
horizon: 45
start: [-1.7, 0.0, 1.25, 0, 0, 0, 0, 0, 0, 0]
goal: [1.1, 0.2, 1.35, 0, 0, 0, 0, 0, 0, 0]
start_region: {lower: [-0.5, -0.5, 0, 0, 0, 0, 0, 0, 0, 0], upper: [0.5, 0.5, 0, 0, 0, 0, 0, 0, 0, 0]}
limits:
  state:
    lower: [-2.4, -1.1, 1.0, -5, -5, -5, -0.4, -0.4, -4, -4]
    upper: [1.6, 1.1, 1.7, 5, 5, 5, 0.4, 0.4, 4, 4]
  # A larger jump of a tilt command would take the robot further from one RK4 step than the process noise allows.
  input:
    lower: [-0.1, -0.1, 0.0]
    upper: [0.1, 0.1, 40.0]
  terminal:
    lower: [0.75, -0.15, 1.05, -0.3, -0.3, -0.3, -0.1, -0.1, -1, -1]
    upper: [1.45, 0.55, 1.65, 0.3, 0.3, 0.3, 0.1, 0.1, 1, 1]
robot_radius: 0.1
obstacles:
  - {center: [-0.3, 0.1], radius: 0.12}
  - {center: [0.6, -1.25], radius: 0.12}
  - {center: [1.2, 1.45], radius: 0.12}
uncertainty: {initial: 0.01, process_rate: 0.025}
cost:
  trajectory:
    state: [1, 1, 1, 1, 1, 1, 1, 0, 0, 0]
    input: [1.0, 1.0, 0.1]
    terminal: [50, 50, 50, 5, 5, 5, 5, 1, 1, 1]
  tube: {state: 5.0e+5, input: 5.0e+5, terminal: 5.0e+5}
observation: quadrotor
timing: {frame_gap: 0, stamp_error: 0, command_delay: 0}
