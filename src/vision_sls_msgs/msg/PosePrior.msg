# Where the robot is proved to be, at a few times about now. With no times, the controller does not know.

# Its stamp is on the clock of the camera's frames.
std_msgs/Header header

# Rising, from the stamp. The prior says nothing of a frame before the first or after the last.
float64[] seconds

# Row-major, (n, 3): x, y and heading at each of those times, and the most that the truth differs from them.
float64[] poses
float64[] half_widths
