"""What the command line needs of ROS."""
