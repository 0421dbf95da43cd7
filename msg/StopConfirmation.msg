# What the plant nodes of one process know of their inputs, latched on stop_confirmation.

builtin_interfaces/Time stamp
uint64 instance    # random, new each time the sender starts
uint32 fleet_size  # the number of agents in the scenario; 0 if started by hand
uint32[] agents    # those whose machines this process drives
uint64 revision    # of the newest stop state that it has heard
uint32[] zero      # if that is a stop, the agents whose input is known to be zero
