# Parameters of the simulated graph, for both `ros2 launch` and `vision-sls run --ros`.
/**:
  ros__parameters:
    use_sim_time: true
/**/controller:
  ros__parameters:
    accept_linearised: true
    accept_fixed_start: true
/**/planner:
  ros__parameters:
    search_seconds: 20.0  # The simulator shares this computer.
