# A supervisor's sign of life, on heartbeat, five times a second and at each change. An agent moves
# only while its own supervisor is heard and has it in `released`.

builtin_interfaces/Time stamp
uint32 run           # the identity that the launcher gave to this host's nodes; 0 if started by hand
uint32 fleet_size    # the number of agents in the scenario
uint32[] agents      # those that this supervisor is responsible for
uint32[] released    # those of them that are recorded, and whose start is checked
uint64 revision      # of the stop state under which they were released
float64 running_for  # real seconds since it first released one, or 0; the later of two runs ends
bool ended           # whether this host's run is over
