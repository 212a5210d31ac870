"""From a recording to landmarks: tracks, triangulation and bundle adjustment. None of it runs on the robot."""
