# What the controller decided at one tick.

uint8 WAITING=0
uint8 DRIVING=1
uint8 FINISHED=2
uint8 STOPPED=3

std_msgs/Header header

uint8 phase

# While driving, the step of the plan and the input that the policy chose for it.
uint32 step
float64[] input

# Why it is waiting, or why it stopped.
string reason
