"""Running the stack against the simulator, in one process or through ROS."""
