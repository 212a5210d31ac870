# The backflip of `humanoid`, within the torques and joint rates that the G1's URDF gives for its motors.
# The reference asks more of the shoulders than their 25 N m, so the plan lies on that limit, and feedback needs room there.
# A leg is hip pitch, roll and yaw, knee, ankle pitch and roll. An arm is shoulder pitch, roll and yaw, elbow, wrist roll.
# Velocity and spin are in the body's frame. Input: the 23 torques.
model: humanoid
dt: 0.01
horizon: 60
reference: backflip.npz
start_region:  # The take-off varies.
  lower: [
    0, 0, 0,  # position
    0, 0, 0, 0,  # quaternion
    0, 0, 0, 0, 0, 0,  # left leg
    0, 0, 0, 0, 0, 0,  # right leg
    0,  # waist
    0, 0, 0, 0, 0,  # left arm
    0, 0, 0, 0, 0,  # right arm
    -0.1, -0.05, -0.1, -0.05, -0.2, -0.05,  # velocity and spin
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,  # rates of the legs
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,  # rates of the waist and arms
  ]
  upper: [
    0, 0, 0,  # position
    0, 0, 0, 0,  # quaternion
    0, 0, 0, 0, 0, 0,  # left leg
    0, 0, 0, 0, 0, 0,  # right leg
    0,  # waist
    0, 0, 0, 0, 0,  # left arm
    0, 0, 0, 0, 0,  # right arm
    0.1, 0.05, 0.1, 0.05, 0.2, 0.05,  # velocity and spin
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,  # rates of the legs
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,  # rates of the waist and arms
  ]
limits:
  state:
    lower: [
      -10, -10, -10,  # position
      -.inf, -.inf, -.inf, -.inf,  # quaternion
      -2.53, -0.52, -2.75, -0.08, -0.87, -0.26,  # left leg
      -2.53, -2.96, -2.75, -0.08, -0.87, -0.26,  # right leg
      -2.61,  # waist
      -3.08, -1.58, -2.61, -1.04, -0.5,  # left arm
      -3.08, -2.25, -2.61, -1.04, -0.5,  # right arm
      -30, -30, -30, -125.6, -125.6, -125.6,  # velocity and spin
      -32, -20, -32, -20, -30, -30, -32, -20, -32, -20, -30, -30,  # rates of the legs
      -32, -37, -37, -37, -37, -37, -37, -37, -37, -37, -37,  # rates of the waist and arms
    ]
    upper: [
      10, 10, 10,  # position
      .inf, .inf, .inf, .inf,  # quaternion
      2.87, 2.96, 2.75, 2.87, 0.52, 0.26,  # left leg
      2.87, 0.52, 2.75, 2.87, 0.52, 0.26,  # right leg
      2.61,  # waist
      2.67, 2.25, 2.61, 2.09, 0.5,  # left arm
      2.67, 1.58, 2.61, 2.09, 0.5,  # right arm
      30, 30, 30, 125.6, 125.6, 125.6,  # velocity and spin
      32, 20, 32, 20, 30, 30, 32, 20, 32, 20, 30, 30,  # rates of the legs
      32, 37, 37, 37, 37, 37, 37, 37, 37, 37, 37,  # rates of the waist and arms
    ]
  input:
    lower: [
      -88, -139, -88, -139, -35, -35, -88, -139, -88, -139, -35, -35,  # legs
      -88, -25, -25, -25, -25, -25, -25, -25, -25, -25, -25,  # waist and arms
    ]
    upper: [
      88, 139, 88, 139, 35, 35, 88, 139, 88, 139, 35, 35,  # legs
      88, 25, 25, 25, 25, 25, 25, 25, 25, 25, 25,  # waist and arms
    ]
  terminal:  # Legs ready to land, near the place of landing.
    lower: [
      -0.35, -0.2, 0.5,  # position
      -.inf, -.inf, -.inf, -.inf,  # quaternion
      -1.4, -0.3, -0.3, 0.7, -0.7, -0.2,  # left leg
      -1.4, -0.3, -0.3, 0.7, -0.7, -0.2,  # right leg
      -0.3,  # waist
      -.inf, -.inf, -.inf, -.inf, -.inf,  # left arm
      -.inf, -.inf, -.inf, -.inf, -.inf,  # right arm
      -.inf, -.inf, -.inf, -.inf, -.inf, -.inf,  # velocity and spin
      -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf,  # rates of the legs
      -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf, -.inf,  # rates of the waist and arms
    ]
    upper: [
      0.05, 0.2, 0.9,  # position
      .inf, .inf, .inf, .inf,  # quaternion
      -0.6, 0.3, 0.3, 1.5, 0.1, 0.2,  # left leg
      -0.6, 0.3, 0.3, 1.5, 0.1, 0.2,  # right leg
      0.3,  # waist
      .inf, .inf, .inf, .inf, .inf,  # left arm
      .inf, .inf, .inf, .inf, .inf,  # right arm
      .inf, .inf, .inf, .inf, .inf, .inf,  # velocity and spin
      .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf,  # rates of the legs
      .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf, .inf,  # rates of the waist and arms
    ]
uncertainty: {initial: 0.0005, process_rate: 0.05, linearization: ignored}
cost:
  trajectory:
    state: [
      0, 100, 0,  # position
      10, 100, 10, 100,  # quaternion
      75, 75, 75, 75, 75, 75,  # left leg
      75, 75, 75, 75, 75, 75,  # right leg
      75,  # waist
      75, 75, 75, 75, 75,  # left arm
      75, 75, 75, 75, 75,  # right arm
      0, 100, 0, 100, 100, 100,  # velocity and spin
      0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5,  # rates of the legs
      0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5,  # rates of the waist and arms
    ]
    input: 0.001
    terminal: [
      0, 100, 50,  # position
      100, 100, 100, 100,  # quaternion
      100, 100, 100, 100, 100, 100,  # left leg
      100, 100, 100, 100, 100, 100,  # right leg
      100,  # waist
      100, 100, 100, 100, 100,  # left arm
      100, 100, 100, 100, 100,  # right arm
      0, 100, 50, 100, 100, 100,  # velocity and spin
      0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,  # rates of the legs
      0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,  # rates of the waist and arms
    ]
  tube: {state: 1.0e+4, input: 1.0e+4, terminal: 1.0e+4}
observation:
  selects: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29]
  error_bound: 0.001
timing: {frame_gap: 0, stamp_error: 0, command_delay: 0}
