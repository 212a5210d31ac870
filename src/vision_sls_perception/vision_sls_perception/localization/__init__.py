"""What runs on the robot: a frame in, an observation out."""
