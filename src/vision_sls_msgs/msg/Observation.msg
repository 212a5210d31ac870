# What one frame shows of the state: C x, give or take the perception model's error bound.

# The frame's own header. Its stamp is when the frame was taken, not when it was processed.
std_msgs/Header header

float64[] values

# The model does not trust this frame: its error bound says nothing of these values.
bool flagged

# Identifies the perception model and its calibration. A plan holds only for the model that it was made with.
string fingerprint
