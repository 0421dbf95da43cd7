# The fleet-wide stop, latched on stop_state. Every process repeats the newest one that it has
# heard, so the latch outlives any one of them. The highest revision wins; on a tie, stopped wins.

builtin_interfaces/Time stamp
uint64 revision
bool stopped
string reason
