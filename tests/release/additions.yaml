# What was added to surface.yaml since. A list here goes on where that one ends, or is sorted into it.
calls:
  Encoder.observe: near=None, half_widths=None, *, searches_everywhere=False
attributes:
  Observation: [error_bound]
flags:
  run: [--start, --goal]
  collect: [--lens]
  survey: [--perfect, --wander, --lens]
messages:
  PlanOutcome.msg: [uint8 FINISHED=0, uint8 INTERRUPTED=1, uint8 STOPPED=2, std_msgs/Header header, uint32 ticket,
    uint8 ending, string reason, 'float64[] pose', 'float64[] error']
nodes:
  planner:
    takes:
      controller/outcome: vision_sls_msgs/msg/PlanOutcome
  controller:
    publishes:
      controller/outcome: vision_sls_msgs/msg/PlanOutcome
    takes:
      odom: nav_msgs/msg/Odometry
  turtlebot4:
    parameters: [lens]
  simulator:
    parameters: [goals, start]
