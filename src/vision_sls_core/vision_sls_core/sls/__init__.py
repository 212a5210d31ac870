"""System level synthesis: the closed loop's response to noise, its tubes, and the constraints on them."""
