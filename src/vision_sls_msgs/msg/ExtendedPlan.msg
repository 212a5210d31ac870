# A plan with parts that Plan has no field for. Without them its tubes do not hold, so it is never sent as a Plan.

Plan plan

# Row-major, (T, ny). The tubes hold for any error up to this in the observation of each step. A frame that states a
# greater bound is missed. Infinite: that step's frame is not used.
float64[] observation_bound
