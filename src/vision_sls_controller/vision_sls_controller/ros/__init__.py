"""The part of this package that knows ROS."""
