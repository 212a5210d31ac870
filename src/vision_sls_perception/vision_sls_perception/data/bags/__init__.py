"""From recordings to a dataset. None of this needs ROS."""
