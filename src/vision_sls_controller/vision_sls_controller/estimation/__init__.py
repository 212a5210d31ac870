"""What the controller knows of the time and of the robot's pose."""
