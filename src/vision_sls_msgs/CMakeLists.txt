cmake_minimum_required(VERSION 3.16)
project(vision_sls_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/BoundedObservation.msg
  msg/Command.msg
  msg/ControllerStatus.msg
  msg/ExtendedPlan.msg
  msg/Observation.msg
  msg/Plan.msg
  msg/PlanOutcome.msg
  msg/PosePrior.msg
  srv/GetHandover.srv
  srv/GetStart.srv
  action/Navigate.action
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
