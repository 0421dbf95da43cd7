"""Goals that move: trajectories, the steps of a mission, and where they take a fleet."""
