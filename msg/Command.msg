# An input for one agent, on agent_<i>/command. On a bench with only an actuator,
# agent_<i>/applied carries the input that the board really applied.

builtin_interfaces/Time stamp
uint64 instance  # random, new each time the sender starts
uint64 step      # the step of the measurement that this answers
bool active      # false: the sender is holding, and u is zero
float64[] u
