# What an agent tells its neighbours each period, on agent_<i>/state.

uint8 LIVE=0     # the edge takes part in the protocol
uint8 DROPPED=1  # it does not: the neighbour is holding, is not heard yet, or does not hear us
uint8 LOST=2     # the neighbour has been silent for longer than the link timeout

builtin_interfaces/Time stamp
uint64 instance      # random, new each time the sender starts
uint64 step          # counts this instance's messages from 0
uint32 agent         # numbered from 1
uint32 gain_id       # checksum of K and the two scalings; neighbours must agree on it
bool active          # false: the agent is holding, and neighbours drop its edges
float64[] x          # the output as measured, less the formation offset
float64[] v          # the protocol's v; it sums to zero over the fleet
uint32[] neighbours
uint8[] links        # for each neighbour: LIVE, DROPPED or LOST
uint64[] heard       # for each neighbour: the newest step heard from it
float64[] flows      # for each neighbour: n running totals of the half-flow towards it.
                     # Under tracking: the round's number, its q, and the q before (1 + 2n numbers).
                     # In a mission, the numbers of that follow: see docs/reference/nodes.md
