# An observation, with the bound that its own frame states.

Observation observation

# For each value, the most that it is wrong by when the frame was taken. It says nothing of a frame that is flagged.
float64[] error_bound
