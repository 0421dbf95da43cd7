"""From a scenario to running processes, for `robustcoord run` and the launch files."""
