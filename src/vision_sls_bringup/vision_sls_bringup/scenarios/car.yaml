# The paper's parking lot, seen from above. A canopy all but hides the straight way to the goal.
# State: x, y, heading, speed. Input: turn rate, acceleration.
model: car
dt: 0.15
horizon: 30
start: [-2.6, -1.3, 1.5708, 0.0]
goal: [0.35, 0.5, 0.0, 0.0]
start_region: {lower: [-0.5, -0.5, -0.3, 0], upper: [0.5, 0.5, 0.3, 0]}
limits:
  state:
    lower: [-3.4, -2.2, -1.9, -1.0]
    upper: [1.0, 2.2, 2.6, 2.0]
  input:
    lower: [-3.1416, -4.0]
    upper: [3.1416, 4.0]
  terminal:
    lower: [0.0, 0.15, -1.9, -1.0]
    upper: [0.7, 0.85, 2.6, 1.0]
obstacles:
  - {center: [-3.55, 0.7], radius: 0.4}
  - {center: [-0.6, 1.15], radius: 0.35}
  - {center: [-1.2, -1.2], radius: 0.4}
uncertainty: {initial: 0.01, process_rate: 0.01}
cost:
  trajectory:
    state: [1.0, 1.0, 0.0, 0.0]
    input: 0.5
    terminal: [100.0, 100.0, 0.0, 10.0]
  tube: {state: 1.0e+5, input: 1.0e+5, terminal: 3.0e+6}
observation: car
timing: {frame_gap: 0, stamp_error: 0, command_delay: 0}
