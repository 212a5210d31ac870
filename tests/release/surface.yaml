names: [AnalyticModel, Certificate, CertificateError, Encoder, InputError, NoSafePlanError, Observation, Options,
  Plan, Policy, RobotModel, Scenario, Solution, Solver, Variable, VisionSlsError, load_encoder, load_plan, load_scenario,
  solve, verify]
calls:
  load_scenario: (name, *, model=None)
  load_plan: (path)
  load_encoder: (model)
  solve: (scenario, options=None)
  verify: (plan)
  Options: (method='sls', feedback='exact', qp_solver='piqp')
  Solver: (scenario, options=None)
  Solver.solve: (*, start=None, goal=None, obstacles=None, initial_error=None, deadline=None)
  Plan.save: (path)
  Policy: (plan)
  Policy.step: (observation=None)
  Encoder.observe: (frame)
  Variable: (name, unit)
  RobotModel: (dt, integrator='rk4')
  RobotModel.step: (point)
  RobotModel.jacobian: (point)
  AnalyticModel.vector_field: (x, u)
attributes:
  Scenario: [dt, horizon, start, goal]
  Solution: [plan, min_margin, trajectory_cost, tube_cost, iterations, solve_seconds]
  Plan: [scenario, guarantee, states, inputs, gains, state_tube, input_tube]
  Certificate: [min_margin, tightest]
  Encoder: [frame_shape]
  Observation: [values, is_flagged]
  RobotModel: [states, inputs, angles]
flags:
  run: [scenario, --ros, --seed, --fault, --out, --json]
  plan: [scenario, --output, -o, --method, --feedback, --qp-solver, --deadline, --json]
  verify: [plan, --json]
  evaluate: [scenario, --starts, --rollouts, --seed, --method, --corners, --out, --json]
  doctor: [scenario, --model, --namespace, --camera, --seconds, --json]
  collect: [scenario, --output, -o, --frames, --everywhere, --seed, --json]
  survey: [scenario, --output, -o, --minutes, --seed, --json]
  import: [bags, --output, -o, --images, --poses, --base-frame, --max-gap, --rate, --json]
  train: [scenario, dataset, --output, -o, --coverage, --head, --field-of-view, --epochs, --degree, --learn-matrix,
    --backbone, --json]
  calibrate: [model, dataset, --output, -o, --coverage, --json]
launch_arguments:
  record.launch.py: [camera, domain_id, namespace, output, poses, sim]
  sim.launch.py: [domain_id, fault, scenario, seed]
  turtlebot4.launch.py: [camera, controller, domain_id, model, namespace, perception, planner, rviz, scenario, sim,
    twist, use_sim_time]
messages:
  Navigate.action: [geometry_msgs/PoseStamped pose, '---', string reason, '---', geometry_msgs/PoseStamped pose,
    float64 distance_remaining, float64 seconds_remaining]
  Command.msg: [std_msgs/Header header, 'float64[] values']
  ControllerStatus.msg: [uint8 IDLE=0, uint8 WAITING=1, uint8 DRIVING=2, uint8 FINISHED=3, uint8 STOPPED=4, std_msgs/Header
      header, uint8 phase, uint32 step, 'float64[] input', string reason, 'float64[] observation', uint32 ticket,
    uint32 epoch, uint32 dropped_ticket, string dropped_reason]
  Observation.msg: [std_msgs/Header header, 'float64[] values', bool flagged, string fingerprint]
  Plan.msg: [std_msgs/Header header, uint32 ticket, string scenario, string guarantee, uint32 horizon, uint32 state_size,
    uint32 input_size, uint32 output_size, 'float64[] states', 'float64[] inputs', 'float64[] gains', 'float64[]
      state_tube', 'float64[] input_tube']
  GetStart.srv: [uint32 epoch, bool commit, '---', uint8 GIVEN=0, uint8 NOT_READY=1, uint8 REFUSED=2, uint8 answer,
    string reason, 'float64[] state', 'float64[] error', bool is_moving, uint32 ticket]
nodes:
  turtlebot4:
    parameters: [base_clock_offset, camera_clock_offset, frame_rate, heading, reliable, seed, stamped, use_sim_time,
      x, y]
    publishes:
      ground_truth: geometry_msgs/msg/PoseStamped
      oakd/rgb/preview/camera_info: sensor_msgs/msg/CameraInfo
      oakd/rgb/preview/image_raw: sensor_msgs/msg/Image
      odom: nav_msgs/msg/Odometry
    takes:
      cmd_vel: geometry_msgs/msg/TwistStamped
    serves: {}
  perception:
    parameters: [autostart, model, topic, use_sim_time]
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      observation: vision_sls_msgs/msg/Observation
      perception/alive: std_msgs/msg/Empty
    takes:
      oakd/rgb/preview/image_raw: sensor_msgs/msg/Image
    serves: {}
  planner:
    parameters: [autostart, fixed_start, frame, model, model_library, scenario, search_seconds, use_sim_time]
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      controller/withdraw: std_msgs/msg/UInt32
      estimated_pose: geometry_msgs/msg/PoseStamped
      plan: vision_sls_msgs/msg/Plan
      plan/obstacles: visualization_msgs/msg/MarkerArray
      plan/path: nav_msgs/msg/Path
      plan/refusal: visualization_msgs/msg/MarkerArray
      plan/tubes: visualization_msgs/msg/MarkerArray
    takes:
      controller/status: vision_sls_msgs/msg/ControllerStatus
      goal_pose: geometry_msgs/msg/PoseStamped
    serves:
      navigate/_action/send_goal: vision_sls_msgs/action/Navigate_SendGoal
  controller:
    parameters: [accept_fixed_start, accept_linearised, autostart, model, model_library, scenario, twist, use_sim_time]
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      cmd_vel: geometry_msgs/msg/TwistStamped
      controller/status: vision_sls_msgs/msg/ControllerStatus
    takes:
      controller/withdraw: std_msgs/msg/UInt32
      observation: vision_sls_msgs/msg/Observation
      perception/alive: std_msgs/msg/Empty
      plan: vision_sls_msgs/msg/Plan
    serves:
      controller/get_start: vision_sls_msgs/srv/GetStart
      controller/stop: std_srvs/srv/Trigger
  simulator:
    parameters: [fault, model, model_library, record, scenario, seed, use_sim_time]
    publishes:
      ground_truth: geometry_msgs/msg/PoseStamped
      oakd/rgb/preview/camera_info: sensor_msgs/msg/CameraInfo
      oakd/rgb/preview/image_raw: sensor_msgs/msg/Image
      odom: nav_msgs/msg/Odometry
    takes:
      cmd_vel: geometry_msgs/msg/TwistStamped
      controller/status: vision_sls_msgs/msg/ControllerStatus
      observation: vision_sls_msgs/msg/Observation
      plan: vision_sls_msgs/msg/Plan
    serves: {}
