# The inputs of a robot that is not driven by cmd_vel, in the order and the units of its model.

std_msgs/Header header

float64[] values
