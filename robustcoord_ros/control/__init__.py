"""The control law, what surrounds it on a real network, and the offline simulator."""

from robustcoord_ros.control.simulator import count_steps, simulate
from robustcoord_ros.control.trajectory import Trajectory

__all__ = ["Trajectory", "count_steps", "simulate"]
